"""`least_squares`: SciPy's conventions, with constraints."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult

from .. import _kernel
from .._core.arguments import LARGEST_INDEX, Function, Reals, matrix, reals, required, vector
from .._core.errors import InputError
from .._core.loop import GRADIENT, OBJECTIVE
from .._core.options import OptionSource
from .._results.result import Result
from .._results.status import Status
from .controls import Controls
from .forms import NonlinearBlock, split_constraints
from .functions import Functions
from .model import Model
from .run import Run
from .watcher import takes_result

# rho(z) and rho'(z), written so that nothing cancels for small z.
_LOSSES: dict[str, Callable[[Reals], Any]] = {
    "soft_l1": lambda z: (2 * z / (1 + np.sqrt(1 + z)), 1 / np.sqrt(1 + z)),
    "huber": lambda z: (np.where(z <= 1, z, 2 * np.sqrt(z) - 1), 1 / np.sqrt(np.maximum(z, 1))),
    "cauchy": lambda z: (np.log1p(z), 1 / (1 + z)),
    "arctan": lambda z: (np.arctan(z), 1 / (1 + z**2)),
}
_SCIPY_STATUSES = {Status.OPTIMAL: 1, Status.STOPPED: -2} | {s: 0 for s in Status if s.name.endswith("LIMIT")}
_KEPT = (
    "x",
    "success",
    "message",
    "nit",
    "nfev",
    "njev",
    "maxcv",
    "violated",
    "history",
    "bound_multipliers",
    "precision",
)
_KEPT_LISTS = ("constraint_values", "constraint_multipliers", "active_constraints")
_VERBOSE_LEVELS = (None, 1, 5)
_DEFAULT_TOLERANCE = 1e-8


def least_squares(
    fun: Function,
    x0: ArrayLike,
    jac: Function | str = "2-point",
    bounds: Any = (-math.inf, math.inf),
    method: str | None = None,
    ftol: float | None = None,
    xtol: float | None = None,
    gtol: float | None = None,
    x_scale: Any = None,
    loss: str | Function = "linear",
    f_scale: float = 1.0,
    diff_step: ArrayLike | None = None,
    tr_solver: str | None = None,
    tr_options: Mapping[str, Any] | None = None,
    jac_sparsity: Any = None,
    max_nfev: int | None = None,
    verbose: int = 0,
    args: Any = (),
    kwargs: Mapping[str, Any] | None = None,
    callback: Function | None = None,
    *,
    constraints: Any = (),
    options: OptionSource = None,
    **keywords: Any,
) -> OptimizeResult:
    """Minimise half a sum of squares subject to bounds and to linear and nonlinear constraints.

    The arguments follow `scipy.optimize.least_squares`. The Jacobian of the residuals is held as a dense matrix.

    Parameters
    ----------
    fun : callable
        The residuals, ``fun(x, *args, **kwargs) -> array of shape (m,)``.
    x0 : array_like, shape (n,)
        The start. It need not be feasible.
    jac : callable, "2-point", "3-point" or "cs"
        Their Jacobian, of shape (m, n).
    bounds : (lower, upper) or scipy.optimize.Bounds
    ftol, xtol, gtol : float, optional
        There is one convergence test, and the least of these is its tolerance: see ``tol`` of `minimize`.
    x_scale : array_like or "jac", optional
        The size of a typical change in each variable. By default, and with "jac", it is estimated.
    loss : {"linear", "soft_l1", "huber", "cauchy", "arctan"} or callable
        The cost is ``sum(f_scale**2 * loss((r / f_scale)**2)) / 2``. A callable returns the loss and its first
        derivative as its first two rows.
    diff_step : float, optional
        The relative step of differences.
    max_nfev : int, optional
        The limit on evaluations of `fun`, differences included.
    verbose : {0, 1, 2}
        Print nothing, the outcome, or each iteration too.
    callback : callable, optional
        As for `minimize`; an ``intermediate_result`` has the fields of the result.
    method, tr_solver, tr_options, jac_sparsity
        These choose among SciPy's algorithms. They are accepted so that a call carries over, and have no effect.
    constraints, options, **keywords
        As for `minimize`.

    Returns
    -------
    scipy.optimize.OptimizeResult
        SciPy's ``x``, ``cost``, ``fun``, ``jac``, ``grad``, ``optimality``, ``active_mask``, ``nfev``, ``njev``,
        ``success`` and ``message``. Its ``status`` is 1 for a success, 0 at a limit, -2 if a callback stopped the solve
        and otherwise -1; ``outcome`` is the `Status`. With a robust loss, ``jac`` is scaled so that ``jac.T @ jac``
        approximates the Hessian of the cost. ``nit``, ``maxcv``, ``precision`` and the fields for constraints are
        those of `Result`.
    """
    if not isinstance(bounds, Bounds):
        if not hasattr(bounds, "__len__") or len(bounds) != 2:
            raise InputError("bounds must be a Bounds, or a pair of lower and upper bounds")
        lower, upper = vector(bounds[0], "the lower bounds"), vector(bounds[1], "the upper bounds")
        if lower.size != upper.size and 1 not in (lower.size, upper.size):
            raise InputError(f"bounds has {lower.size} lower and {upper.size} upper limits")
        bounds = Bounds(lower, upper)
    if verbose not in range(len(_VERBOSE_LEVELS)):
        raise InputError(f"verbose must be 0, 1 or 2, not {verbose!r}")
    tolerances = {name: t for name, t in (("ftol", ftol), ("xtol", xtol), ("gtol", gtol)) if t is not None}
    for name, tolerance in tolerances.items():
        if not (isinstance(tolerance, Real) and 0 <= float(tolerance) < math.inf):
            raise InputError(f"{name} must be a number that is not negative, not {tolerance!r}")
    controls = Controls(min(tolerances.values(), default=_DEFAULT_TOLERANCE), options, keywords)
    if x_scale is not None:
        controls.x_scale = x_scale
    controls.options.set("evaluation_limit", max_nfev, "max_nfev")
    controls.options.set("major_print_level", _VERBOSE_LEVELS[verbose], "verbose")
    if diff_step is not None:
        controls.set_interval(float(reals(diff_step, "diff_step").max()), "diff_step")

    required(fun, "fun")
    if kwargs:
        fun, jac = partial(fun, **kwargs), partial(jac, **kwargs) if callable(jac) else jac
    linear, nonlinear = split_constraints(constraints)
    functions = _Residuals(fun, tuple(args), jac, nonlinear, _loss_function(loss, f_scale))

    def with_residuals(intermediate_result: Result) -> None:
        assert callback is not None
        callback(intermediate_result=functions.translate(run.model, intermediate_result))

    wants_result = callback is not None and takes_result(callback)
    run = Run(x0, bounds, linear, functions, with_residuals if wants_result else callback, controls)
    try:
        _kernel.put_residuals(run.model.address, False, np.zeros(0))
        return functions.translate(run.model, run.complete())
    finally:
        run.close()


def _loss_function(loss: Any, f_scale: float) -> Callable[[Reals], tuple[Reals, Reals]] | None:
    """From residuals r to those, s, whose plain sum of squares is the robust cost, and ds/dr."""
    if not callable(loss) and loss not in ("linear", *_LOSSES):
        raise InputError(f"loss must be callable or one of 'linear', {', '.join(map(repr, _LOSSES))}, not {loss!r}")
    if not (isinstance(f_scale, Real) and 0 < f_scale < math.inf):
        raise InputError(f"f_scale must be a positive number, not {f_scale!r}")
    if loss == "linear":
        return None
    rho = loss if callable(loss) else _LOSSES[loss]

    def soften(r: Reals) -> tuple[Reals, Reals]:
        with np.errstate(all="ignore"):
            z = (r / f_scale) ** 2
            value, slope = (vector(row, "the value of loss", r.size) for row in rho(z)[:2])
            ratio = np.sqrt(np.where(value > 0, value / z, slope))  # s / r, whose limit at 0 is sqrt(rho'(0))
            return ratio * r, np.where(ratio > 0, slope / ratio, 0)

    return soften


class _Residuals(Functions):
    """The constraints are answered as for `minimize`, and the objective by residuals."""

    def __init__(self, fun: Function, args: Any, jac: Any, blocks: list[NonlinearBlock], soften: Any) -> None:
        if jac is True:
            raise InputError("jac must be callable, '2-point', '3-point' or 'cs', not True")
        super().__init__(fun, args, jac, None, blocks)
        self.soften = soften
        self.m: int | None = None
        self.latest = (b"", np.zeros(0))  # a point and its residuals

    def values_at(self, x: Reals) -> Reals:
        values = vector(self.fun(x.copy()), "the value of fun", self.m)
        if not 0 < values.size <= LARGEST_INDEX // x.size:
            raise InputError(
                f"fun returned {values.size} residuals, but it must be from 1 to {LARGEST_INDEX // x.size}"
            )
        self.m = values.size
        return values

    def softened_at(self, x: Reals) -> Any:
        if self.latest[0] != x.tobytes():
            self.latest = (x.tobytes(), self.values_at(x).copy())
        return self.soften(self.latest[1])

    def answer(self, model: Model, request: int) -> None:
        super().answer(model, request & ~(OBJECTIVE | GRADIENT))
        if request & OBJECTIVE:
            values = self.softened_at(model.x)[0] if self.soften else self.values_at(model.x)
            _kernel.put_residuals(model.address, False, values)
        if request & GRADIENT and self.jac is not None:
            assert self.m is not None
            given = self.jac(model.x.copy())
            jacobian = matrix(
                given.toarray() if scipy.sparse.issparse(given) else given, "the Jacobian", self.m, model.n
            )
            if self.soften:
                jacobian = jacobian * self.softened_at(model.x)[1][:, None]
            _kernel.put_residuals(model.address, True, jacobian.ravel(order="F"))

    def translate(self, model: Model, result: Result) -> OptimizeResult:
        m = self.m or 0
        residuals, jacobian = np.full(m, np.nan), np.full(m * model.n, np.nan)
        if m:
            _kernel.read_residuals(model.address, residuals, jacobian)
        if self.soften and np.isfinite(result.fun):
            self.softened_at(result.x)
            residuals = self.latest[1].copy()
        return OptimizeResult(
            {name: result[name] for name in _KEPT + _KEPT_LISTS},
            cost=result.fun,
            fun=residuals,
            jac=jacobian.reshape((m, model.n), order="F"),
            grad=result.jac,
            optimality=result.stationarity,
            active_mask=result.active_bounds.astype(int),
            status=_SCIPY_STATUSES.get(result.status, -1),
            outcome=result.status,
        )
