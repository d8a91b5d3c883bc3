"""`multistart`: local solves from many starts, on any executor."""

import inspect
from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.arguments import Function, Reals, reals, vector
from .._core.errors import InputError, OptionError
from .._core.extras import progress_bar
from .._results.result import Result
from .controls import Controls
from .forms import as_list, split_bounds
from .minimize import minimize

_ARGUMENTS = frozenset(inspect.signature(minimize).parameters) - {"x0", "keywords"}


@dataclass(frozen=True, eq=False, repr=False)
class MultistartResult:
    """What `multistart` found.

    Attributes
    ----------
    solutions : list of Result
        The distinct local solutions, best first. It is empty if no start succeeded.
    found_by : list of list of int
        For each solution, the starts that led to it.
    starts : ndarray, shape (k, n)
    outcomes : list of Result or exception
        For each start, its result, successful or not, or what it raised.
    """

    solutions: list[Result]
    found_by: list[list[int]]
    starts: Reals
    outcomes: list[Result | BaseException]

    def __repr__(self) -> str:
        raised = sum(isinstance(outcome, BaseException) for outcome in self.outcomes)
        solved = sum(map(len, self.found_by))
        head = (
            f"{len(self.solutions)} distinct solutions from {len(self.outcomes)} starts "
            f"({len(self.outcomes) - solved - raised} did not succeed, {raised} raised an exception)"
        )
        rows = [
            f"  fun {result.fun:<16.10g} {len(starts):3} starts  x {np.array2string(result.x, 200, 5, threshold=6)}"
            for result, starts in zip(self.solutions[:10], self.found_by, strict=False)
        ]
        return "\n".join([head, *rows])


def multistart(
    fun: Function,
    starts: int | ArrayLike = 32,
    *,
    bounds: Any = None,
    seed: int = 0,
    executor: Executor | None = None,
    distance: float = 1e-3,
    progress: bool = False,
    **arguments: Any,
) -> MultistartResult:
    """Run `minimize` from many starts and gather the distinct local solutions.

    The answer does not depend on the executor, or on the order in which the solves end.

    Parameters
    ----------
    fun : callable
    starts : int or array_like, shape (k, n)
        A number of scrambled Sobol points within `bounds`, or the points themselves.
    bounds : scipy.optimize.Bounds or sequence of (lower, upper)
        For Sobol points they must be finite, and give every variable.
    seed : int
        Of the scrambling.
    executor : concurrent.futures.Executor, optional
        A pool of threads or processes, or a Dask client's ``get_executor()``. It is left open.
        By default the solves run here, one after another.
    distance : float
        Two solutions are the same if no variable differs by more than ``distance * (1 + abs(x))``.
    progress : bool
        Show a progress bar of the starts.
    **arguments
        The other arguments and options of `minimize`.

    Returns
    -------
    MultistartResult

    Raises
    ------
    Exception
        That of the first start, if every start raised one. Otherwise exceptions are among the ``outcomes``.
    """
    options = {name: value for name, value in arguments.items() if name not in _ARGUMENTS}
    controls = Controls(arguments.get("tol"), arguments.get("options"), options)
    if controls.checkpoint is not None or controls.warm_start is not None or controls.options.files:
        raise OptionError("checkpoint, warm_start, print_file and monitoring_file serve one solve, not many")
    if not distance >= 0:
        raise InputError(f"distance must not be negative, but is {distance}")
    arguments["constraints"] = as_list(arguments.get("constraints"))
    points = _sobol(int(starts), bounds, seed) if isinstance(starts, Integral) else reals(starts, "starts").copy()
    if points.ndim != 2 or points.size == 0:
        raise InputError(f"starts must be a count, or an array with one start in each row, not shape {points.shape}")

    solve = partial(minimize, fun, bounds=bounds, **arguments)
    outcomes = []
    with closing(_outcomes(solve, points, executor)) as pending:
        bar = progress_bar(len(points), " starts") if progress else None
        try:
            for outcome in pending:
                outcomes.append(outcome)
                if bar is not None:
                    bar.update()
        finally:
            if bar is not None:
                bar.close()
    if all(isinstance(outcome, BaseException) for outcome in outcomes):
        raise outcomes[0]

    solved = {k: result for k, result in enumerate(outcomes) if isinstance(result, Result) and result.success}
    found_by = _group(solved, -1 if controls.options.selects("maximize") else 1, distance)
    return MultistartResult([solved[group[0]] for group in found_by], list(map(sorted, found_by)), points, outcomes)


def _sobol(count: int, bounds: Any, seed: int) -> Reals:
    from scipy.stats import qmc  # it takes longer to import than all the rest

    if count < 1:
        raise InputError(f"starts must be at least 1, not {count}")
    lower, upper = split_bounds(bounds, len(bounds) if hasattr(bounds, "__len__") else 1)
    lower, upper = np.broadcast_arrays(vector(lower, "the lower bounds"), vector(upper, "the upper bounds"))
    if (unbounded := np.flatnonzero(~(np.isfinite(lower) & np.isfinite(upper)))).size:
        raise InputError(f"Sobol starts need finite bounds, which variable {unbounded[0]} lacks: give starts as points")
    keyword = "rng" if "rng" in inspect.signature(qmc.Sobol).parameters else "seed"
    sequence = qmc.Sobol(lower.size, **{keyword: np.random.default_rng(seed)})
    points: Reals = lower + (upper - lower) * sequence.random_base2((count - 1).bit_length())[:count]
    return points


def _outcomes(solve: Function, points: Reals, executor: Executor | None) -> Generator[Any, None, None]:
    """The outcome of each start in turn. Closing the generator cancels those that have not begun."""
    futures: list[Future[Result]] = []
    try:
        if executor is None:
            calls: Iterator[Function] = (partial(solve, point) for point in points)
        else:
            futures.extend(_submitted(executor, solve, point) for point in points)
            calls = (future.result for future in futures)
        for call in calls:
            try:
                yield call()
            except Exception as error:
                yield error
    finally:
        for future in futures:
            future.cancel()


def _submitted(executor: Executor, solve: Function, point: Reals) -> Future[Result]:
    try:
        return executor.submit(solve, point)
    except BrokenExecutor as error:  # a worker died under an earlier start
        failed: Future[Result] = Future()
        failed.set_exception(error)
        return failed


def _group(solved: dict[int, Result], sense: int, distance: float) -> list[list[int]]:
    """The starts by the solution that they reached: the best solution first, and its best start first."""
    groups: list[list[int]] = []
    for k in sorted(solved, key=lambda k: sense * solved[k].fun):
        x = solved[k].x
        same = (group for group in groups if (abs(x - solved[group[0]].x) <= distance * (1 + abs(x))).all())
        if (group := next(same, None)) is None:
            groups.append([k])
        else:
            group.append(k)
    return groups
