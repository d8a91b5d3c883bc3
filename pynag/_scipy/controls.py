"""The options of `minimize`: SciPy's names for the solver's options, and those that only Python knows."""

import math
import os
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._core.arguments import Reals, reals, vector
from .._core.errors import InputError, OptionError
from .._core.options import Options, OptionSource

_ALIASES = {"maxiter": "major_iteration_limit", "maxfev": "evaluation_limit", "maxfun": "evaluation_limit"}
_LOG_LEVEL = 5
_USUAL_TOLERANCE, _TIGHTEST_TOLERANCE = 1e-6, 1e-12


class Controls:
    """The solver's options, and an attribute for each of the others."""

    tol: float | None = None
    ftol: float | None = None
    eps: float | None = None
    finite_diff_rel_step: float | None = None
    disp: Any = False
    iprint: int | None = None
    history: Any = False
    progress: Any = False
    x_scale: Any = None
    warm_start: Any = None
    checkpoint: Any = None
    checkpoint_every: int = 1
    workers: Any = 1

    acceptable = 0.0  # a feasible solve that stalls with an optimality up to this has succeeded
    brief = False  # the log leaves out the table of parameters
    summary = False  # the result is printed

    def __init__(self, tol: float | None, source: OptionSource, keywords: Mapping[str, Any]) -> None:
        self.options = options = Options()
        if type(source) is dict or isinstance(source, Mapping):
            keywords = {**source, **keywords} if keywords else source
        elif source is not None:
            options.update(source)
        if tol is not None:
            self.tol = tol
        for name, value in keywords.items():
            if name not in _NAMES:
                options.set(_ALIASES.get(name, name), value, name, _ALL_NAMES)
            elif value is not None:
                setattr(self, name, value)
        if len(self.__dict__) > 1:
            self._translate()

    def _translate(self) -> None:
        name = "tol" if self.ftol is None else "ftol"
        tolerance = getattr(self, name)
        if tolerance is not None and self.options.get("major_optimality_tolerance") is None:
            if not (isinstance(tolerance, Real) and 0 <= float(tolerance) < math.inf):
                raise OptionError(f"{name} must be a number that is not negative, not {tolerance!r}")
            aim = max(float(tolerance), _TIGHTEST_TOLERANCE)
            self.options.set("major_optimality_tolerance", aim, name)
            # SLSQP's tolerance bounds the error of the objective, which is about the square of that of the gradient.
            self.acceptable = min(_USUAL_TOLERANCE, math.sqrt(aim))

        self.set_interval(self.finite_diff_rel_step, "finite_diff_rel_step")
        self.set_interval(self.eps, "eps")
        iprint = 2 if self.iprint is None else _whole(self.iprint, "iprint", -1)
        if self.disp and iprint > 0 and self.options.get("major_print_level") is None:
            self.summary, self.brief = iprint == 1, True
            self.options.set("major_print_level", None if self.summary else _LOG_LEVEL, "disp")

        _whole(self.checkpoint_every, "checkpoint_every", 1)
        if self.checkpoint is not None:
            if not isinstance(self.checkpoint, str | os.PathLike):
                raise OptionError(f"checkpoint must be a path, not {self.checkpoint!r}")
            self.checkpoint = os.path.abspath(self.checkpoint)  # a model may change the working directory
            if os.path.isdir(self.checkpoint) or not os.path.isdir(os.path.dirname(self.checkpoint)):
                raise OptionError(f"checkpoint must be a file in a folder that exists, not {self.checkpoint}")
        elif "checkpoint_every" in self.__dict__:
            raise OptionError("checkpoint_every needs checkpoint, the path of the file")
        if not callable(self.workers) and _whole(self.workers, "workers", -1) == 0:
            raise OptionError("workers must be a count, -1 for every processor, or a callable like map")

    def units(self, n: int) -> Reals | None:
        """x_scale for each variable, unless the solver is to find the scales."""
        if self.x_scale is None or (isinstance(self.x_scale, str) and self.x_scale == "jac"):
            return None
        try:
            units = vector(self.x_scale, "x_scale")
        except InputError as error:
            raise OptionError(str(error)) from None
        if units.size not in (1, n):
            raise OptionError(f"x_scale must have 1 or {n} elements, but has {units.size}")
        if (bad := np.flatnonzero(~(np.isfinite(units) & (units > 0)))).size:
            raise OptionError(f"x_scale[{bad[0]}] is {units[bad[0]]}, but it must be positive and finite")
        return np.resize(units, n)

    def set_interval(self, step: Any, name: str) -> None:
        """The interval of forward differences, unless one has been given, and the central one that goes with it."""
        if step is not None and self.options.get("forward_difference_interval") is None:
            if isinstance(step, list | tuple | np.ndarray):  # SciPy allows one for each variable
                step = float(reals(step, name).max(initial=0))
            self.options.set("forward_difference_interval", step, name)
            if self.options.get("central_difference_interval") is None:
                self.options.set("central_difference_interval", float(step) ** (2 / 3), name)


_NAMES = frozenset(Controls.__annotations__)
_ALL_NAMES = (*sorted(_NAMES), *_ALIASES)


def _whole(value: Any, name: str, lowest: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < lowest:
        raise OptionError(f"{name} must be a whole number of at least {lowest}, not {value!r}")
    return int(value)
