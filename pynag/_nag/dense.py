"""`e04ucf`, `e04uff` and `e04usf`: the input arguments of NAG's dense routines, in the manuals' order."""

from collections.abc import Callable, Iterator
from typing import Any, Self

from numpy.typing import ArrayLike

from .._core.arguments import Function, Integers, Reals, matrix, required, scalar, vector
from .._core.errors import InputError
from .._core.loop import STOP
from .._core.options import DENSE_TABLE, LEAST_SQUARES_TABLE, OptionSource, gather_options
from .dense_solve import E04UCF, E04UFF, E04USF, DenseResult, DenseSolve


def _constraints(confun: Any, solve: DenseSolve) -> Callable[..., Any]:
    if solve.needc.size:
        required(confun, "confun")
    return lambda _, mode, nstate, x, cjac: confun(mode, solve.needc.copy(), x, cjac, nstate)


def e04ucf(
    n: int,
    nclin: int,
    ncnln: int,
    a: ArrayLike | None,
    bl: ArrayLike,
    bu: ArrayLike,
    confun: Function | None,
    objfun: Function,
    x: ArrayLike,
    istate: ArrayLike | None = None,
    cjac: ArrayLike | None = None,
    clamda: ArrayLike | None = None,
    r: ArrayLike | None = None,
    options: OptionSource = None,
    **keywords: Any,
) -> DenseResult:
    """Solve a dense nonlinear program stated as for NAG's E04UCF, with that routine's defaults.

    No argument is modified. A callback may raise `Undefined`, to ask for a shorter step, or `Stop`; any other
    exception reaches the caller.

    Parameters
    ----------
    n, nclin, ncnln : int
        The numbers of variables, of linear constraints and of nonlinear ones.
    a : array_like, shape (nclin, n), or None
    bl, bu : array_like, shape (n + nclin + ncnln,)
        The bounds on the variables, the linear constraints and the nonlinear ones.
    confun : callable or None
        ``confun(mode, needc, x, cjac, nstate) -> c``. Unless ``mode`` is 0, it fills the entries of ``cjac`` that it
        knows.
    objfun : callable
        ``objfun(mode, x, objgrd, nstate) -> objf``, likewise.
    x : array_like, shape (n,)
        The start.
    istate, clamda, r : array_like, optional
        With ``warm_start=True``, the working set, the multipliers, and the factor of the Hessian that
        ``hessian=True`` returns.
    cjac : array_like, shape (ncnln, n), optional
        Constant entries of the Jacobian; zero by default.
    options : mapping, str, sequence of str or path, optional
        Options in snake case, NAG option strings, or an options file.
    **keywords
        Options in snake case, such as ``major_iteration_limit=200``. They override `options`.

    Raises
    ------
    InputError
        If an argument, an option or the shape of a callback's value is invalid.
    """
    required(objfun, "objfun")
    given = {"a": a, "bl": bl, "bu": bu, "x": x, "istate": istate, "cjac": cjac, "clamda": clamda, "r": r}
    solve = DenseSolve(E04UCF, (n, nclin, ncnln, 0), gather_options(DENSE_TABLE, options, keywords), **given)
    return solve.answer_until_done(
        _constraints(confun, solve), lambda _, mode, nstate, point, objgrd: objfun(mode, point, objgrd, nstate)
    )


def e04usf(
    m: int,
    n: int,
    nclin: int,
    ncnln: int,
    a: ArrayLike | None,
    bl: ArrayLike,
    bu: ArrayLike,
    y: ArrayLike,
    confun: Function | None,
    objfun: Function,
    x: ArrayLike,
    istate: ArrayLike | None = None,
    cjac: ArrayLike | None = None,
    fjac: ArrayLike | None = None,
    clamda: ArrayLike | None = None,
    r: ArrayLike | None = None,
    options: OptionSource = None,
    **keywords: Any,
) -> DenseResult:
    """Minimise ``|y - f(x)|**2 / 2`` under constraints, as NAG's E04USF does.

    ``objfun(mode, needfi, x, fjac, nstate) -> f`` gives the `m` subfunctions. Unless ``mode`` is 0, it fills the
    entries of ``fjac``, of shape (m, n), that it knows; the argument `fjac` preloads constant ones. ``needfi`` is
    always 0. The other arguments are those of `e04ucf`.
    """
    required(objfun, "objfun")
    given = {"a": a, "bl": bl, "bu": bu, "y": y, "x": x, "istate": istate, "cjac": cjac, "clamda": clamda, "r": r}
    solve = DenseSolve(
        E04USF, (n, nclin, ncnln, m), gather_options(LEAST_SQUARES_TABLE, options, keywords), fjac=fjac, **given
    )
    return solve.answer_until_done(
        _constraints(confun, solve), lambda _, mode, nstate, point, jacobian: objfun(mode, 0, point, jacobian, nstate)
    )


class ReverseSolve:
    """What `e04uff` returns. Iterating gives IREVCM; answer each request at ``x`` before taking the next.

    1 asks for ``objf``, 2 for ``objgrd`` and 3 for both; 4 asks for ``c``, 5 for ``cjac`` and 6 for both. The arrays
    may be filled in place or assigned. When the iteration has ended, ``result`` is the outcome.
    """

    __slots__ = ("_solve",)

    def __init__(self, solve: DenseSolve) -> None:
        self._solve = solve

    def __iter__(self) -> Iterator[int]:
        return self

    def __next__(self) -> int:
        return next(self._solve.requests)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """Releases the memory and files of an unfinished solve at once; otherwise garbage collection does."""
        self._solve.requests.close()

    def stop(self) -> None:
        """End the solve, in the place of answering the current request."""
        self._solve.reply = STOP

    @property
    def result(self) -> DenseResult:
        if self._solve.result is None:
            raise InputError("the solve has not ended: iterate until it has, after stop() if need be")
        return self._solve.result

    @property
    def x(self) -> Reals:
        return self._solve.arrays["x"].copy()

    @property
    def needc(self) -> Integers:
        return self._solve.needc.copy()

    @property
    def objf(self) -> float:
        return self._solve.arrays["objf"].item()

    @objf.setter
    def objf(self, value: float) -> None:
        self._solve.arrays["objf"][0] = scalar(value, "objf")

    @property
    def objgrd(self) -> Reals:
        return self._solve.arrays["fjac"].reshape(-1)

    @objgrd.setter
    def objgrd(self, value: ArrayLike) -> None:
        objgrd = self._solve.arrays["fjac"]
        objgrd[0] = vector(value, "objgrd", objgrd.size)

    @property
    def c(self) -> Reals:
        return self._solve.arrays["c"]

    @c.setter
    def c(self, value: ArrayLike) -> None:
        c = self._solve.arrays["c"]
        c[:] = vector(value, "c", c.size)

    @property
    def cjac(self) -> Reals:
        return self._solve.arrays["cjac"]

    @cjac.setter
    def cjac(self, value: ArrayLike) -> None:
        cjac = self._solve.arrays["cjac"]
        cjac[:] = matrix(value, "cjac", *cjac.shape)


def e04uff(
    n: int,
    nclin: int,
    ncnln: int,
    a: ArrayLike | None,
    bl: ArrayLike,
    bu: ArrayLike,
    x: ArrayLike,
    istate: ArrayLike | None = None,
    cjac: ArrayLike | None = None,
    clamda: ArrayLike | None = None,
    r: ArrayLike | None = None,
    options: OptionSource = None,
    **keywords: Any,
) -> ReverseSolve:
    """Begin the solve of `e04ucf` by reverse communication, as NAG's E04UFF does. See `ReverseSolve`."""
    given = {"a": a, "bl": bl, "bu": bu, "x": x, "istate": istate, "cjac": cjac, "clamda": clamda, "r": r}
    return ReverseSolve(
        DenseSolve(E04UFF, (n, nclin, ncnln, 0), gather_options(DENSE_TABLE, options, keywords), **given)
    )
