"""The options of `minimize`: SciPy's names for the solver's options, and those that only Python knows."""

import math
import os
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._core.arguments import Reals, vector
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
    _steps: tuple[str, Any] | None = None  # of differences: the argument's name, and its value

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
        return _positive(self.x_scale, "x_scale", n)

    def set_interval(self, step: Any, name: str, literal: bool = False) -> None:
        """The steps of differences, unless some have been given.

        A number is the interval of forward differences, with the central one that goes with it. An array, or any
        literal step, has SciPy's meaning: see `steps`.
        """
        if step is None or self._steps is not None or self.options.get("forward_difference_interval") is not None:
            return
        if literal or isinstance(step, list | tuple | np.ndarray):
            self._steps = name, step
            return
        self.options.set("forward_difference_interval", step, name)
        if self.options.get("central_difference_interval") is None:
            self.options.set("central_difference_interval", float(step) ** (2 / 3), name)

    def steps(self, n: int) -> tuple[Reals, Reals] | None:
        """The absolute step of each variable, and the step relative to its value. Only eps is absolute."""
        if self._steps is None:
            return None
        name, given = self._steps
        steps = _positive(given, name, n)
        return (steps, np.zeros(n)) if name == "eps" else (np.zeros(n), steps)


_NAMES = frozenset(Controls.__annotations__) - {"_steps"}
_ALL_NAMES = (*sorted(_NAMES), *_ALIASES)


def _positive(given: Any, name: str, n: int) -> Reals:
    """One number for each variable."""
    try:
        values = vector(given, name)
    except InputError as error:
        raise OptionError(str(error)) from None
    if values.size not in (1, n):
        raise OptionError(f"{name} must have 1 or {n} elements, but has {values.size}")
    if (bad := np.flatnonzero(~(np.isfinite(values) & (values > 0)))).size:
        raise OptionError(f"{name}[{bad[0]}] is {values[bad[0]]}, but it must be positive and finite")
    return np.resize(values, n)


def _whole(value: Any, name: str, lowest: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < lowest:
        raise OptionError(f"{name} must be a whole number of at least {lowest}, not {value!r}")
    return int(value)
