"""Small problems of the kinds on which solvers fail their users, with default options and closed-form answers."""

import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from pynag import Status, minimize


def check(res, x, fun, x_tol=2e-3, fun_tol=1e-4):
    """Assert success at a known minimiser; tolerances are relative above 1."""
    assert res.success, f"no success: {res.message}"
    x = np.asarray(x, dtype=float)
    assert np.shape(res.x) == x.shape, f"x has shape {np.shape(res.x)}"
    x_error = np.max(np.abs(res.x - x) / np.maximum(1, np.abs(x)))
    assert x_error <= x_tol, f"success claimed, x off by {x_error:.1e}"
    fun_error = abs(res.fun - fun) / max(1, abs(fun))
    assert fun_error <= fun_tol, f"success claimed, fun off by {fun_error:.1e}"


def test_flat_objective():
    """False success: large variables make the gradient look small at the start."""
    share = np.array([0.5, 1.0, 1.5])

    def fun(x):
        return -share @ np.log(x / 2000)

    res = minimize(
        fun,
        [2000.0, 2000.0, 2000.0],
        bounds=[(1, None)] * 3,
        constraints={"type": "eq", "fun": lambda x: x.sum() - 6000},
    )
    best = 6000 * share / share.sum()
    check(res, best, fun(best), x_tol=2e-2, fun_tol=1e-3)


def test_large_least_squares():
    """Bad scaling: a large objective gives 'positive directional derivative'."""
    design = 60 * np.vander(np.linspace(0, 3, 8), 3)
    exact = np.array([1.0, 2.0, 3.0])

    def fun(x):
        return np.sum((design @ (x - exact)) ** 2)

    res = minimize(
        fun,
        [0.5, 0.5, 0.5],
        jac=lambda x: 2 * design.T @ (design @ (x - exact)),
        bounds=Bounds(0, 5),
        constraints=LinearConstraint(np.ones((1, 3)), -np.inf, 5),
    )
    direction = np.linalg.solve(design.T @ design, np.ones(3))
    best = exact - direction / direction.sum()
    check(res, best, fun(best))


def test_pipe_sizing():
    """'Inequality constraints incompatible' from a feasible start, in SI units."""

    def cost(x):
        bore, length = x
        return length * (3e9 * bore**2 + 0.0384 / bore**4)

    res = minimize(
        cost,
        [0.05, 4.0],
        bounds=[(0.005, 0.1), (0.5, 10)],
        constraints={"type": "ineq", "fun": lambda x: x[0] * x[1] - 0.05},
    )
    # On the active constraint the cost is 1.5e8 * bore + 1.92e-3 / bore**5.
    check(res, [0.02, 2.5], 3.6e6)


def test_dependent_balances():
    """Redundant equalities: row and column totals give 'singular matrix C'."""
    supply, demand = np.array([9.0, 15.0]), np.array([6.0, 8.0, 10.0])
    rows = np.vstack([np.kron(np.eye(2), np.ones(3)), np.tile(np.eye(3), 2)])
    totals = np.concatenate([supply, demand])
    res = minimize(
        lambda x: x @ x,
        np.ones(6),
        jac=lambda x: 2 * x,
        bounds=Bounds(0, np.inf),
        constraints=LinearConstraint(rows, totals, totals),
    )
    best = (supply[:, None] / 3 + demand / 2 - supply.sum() / 6).ravel()
    check(res, best, best @ best)


def test_three_ranges_two_unknowns():
    """More equalities than variables: nonlinear, consistent, one solution."""
    beacons = np.array([[0.0, 0.0], [5.0, 0.0], [0.0, 4.0]])
    place = np.array([2.0, 1.0])

    def ranges(x):
        return np.sum((beacons - x) ** 2, axis=1)

    res = minimize(
        lambda x: x @ x,
        [1.0, 2.0],
        constraints=NonlinearConstraint(ranges, ranges(place), ranges(place)),
    )
    check(res, place, 5.0)


def test_fixed_variable():
    """Fixed variables: equal bounds, with derivatives left to the solver."""
    res = minimize(
        lambda x: (x[0] - 2) ** 2 + (x[2] - 3) ** 2 + 2 * x[0] * x[1],
        [0.0, 0.5, 0.0],
        bounds=[(None, None), (0.5, 0.5), (0, None)],
        constraints={"type": "ineq", "fun": lambda x: 3 - x.sum()},
    )
    check(res, [0.5, 0.5, 2.0], 3.75)
    assert abs(res.x[1] - 0.5) <= 1e-8, "the fixed variable moved"


def test_ellipsoid_from_centre():
    """Zero Jacobian at the start: the constraint is violated and flat there."""
    axes = np.array([1.0, 2.0, 3.0])
    slope = np.array([2.0, -1.5, 2.0])
    surface = {
        "type": "eq",
        "fun": lambda x: np.sum((x / axes) ** 2) - 1,
        "jac": lambda x: 2 * x / axes**2,
    }
    res = minimize(lambda x: slope @ x, [0, 0, 0], jac=lambda x: slope.copy(), constraints=surface)
    # The norm of axes * slope is 7.
    check(res, -(axes**2) * slope / 7, -7.0)


def test_differences_at_a_bound():
    """Evaluation outside the bounds: start and solution lie on an upper bound."""
    seen = []

    def wear(x):
        seen.append(np.array(x))
        return abs(1 - x[0]) ** 2.5

    res = minimize(
        lambda x: wear(x) - 2 * x[0] + (x[1] - 1) ** 2,
        [1.0, 0.0],
        bounds=Bounds(0, 1),
        constraints=NonlinearConstraint(lambda x: wear(x) + x[1], -np.inf, 0.5),
    )
    excess = max(-np.min(seen), np.max(seen) - 1)
    assert excess <= 0, f"evaluated {excess:.1e} outside the bounds"
    check(res, [1.0, 0.5], -1.75)


def test_nan_objective_region():
    """NaN region: the objective is undefined outside a disc nobody declared."""

    def fun(x):
        room = 1 - x @ x
        return -8 * x[0] - 7 * x[1] - np.log(room) if room > 0 else np.nan

    res = minimize(fun, [0.0, 0.0], constraints={"type": "ineq", "fun": lambda x: 0.4 - x[1]})
    # Convex; the gradient at the answer is (0, -3).
    check(res, [0.8, 0.4], -9.2 - np.log(0.2))


def test_infeasible_half_planes():
    """Infeasible model: any two of three half-planes meet, all three do not."""
    rows = [[1, -1], [1, 2], [-2, -1]]  # They sum to zero; their limits do not.
    res = minimize(
        lambda x: x[0] + x[1] ** 2,
        [2.0, 2.0],
        bounds=Bounds(-10, 10),
        constraints=LinearConstraint(rows, [1, 1, -1.99], np.inf),
    )
    assert res.status is Status.LINEAR_INFEASIBLE
    assert res.violated


def test_unbounded_linear():
    """Unbounded model: a linear objective falls for ever along (1, 1, 0)."""
    slope = np.array([1.0, -3.0, 2.0])
    res = minimize(
        lambda x: slope @ x,
        [1.0, 1.0, 1.0],
        jac=lambda x: slope.copy(),
        bounds=Bounds(0, np.inf),
        constraints=LinearConstraint([[-1, 1, -1], [1, 0, 1]], [-np.inf, 1], [2, np.inf]),
    )
    assert res.status in (Status.UNBOUNDED, Status.DIVERGING)


def test_float32_start():
    """Input types: a float32 start, and an objective that returns a size-1 array."""
    target = np.array([4.0, 4.0, 7.0])
    res = minimize(
        lambda x: np.array([np.sum((x - target) ** 2)]),
        np.array([0.3, 1.1, 0.7], dtype=np.float32),
        constraints={"type": "ineq", "fun": lambda x: 9 - x @ x},
    )
    check(res, target / 3, 36.0)


def test_functions_overwrite_x():
    """Mutation: the objective and the constraint use their argument as scratch."""

    def fun(x):
        x -= [3.0, 4.0]
        return x @ x

    def disc(x):
        x *= x
        return 1 - x.sum()

    start = np.array([0.2, 0.1])
    res = minimize(fun, start, constraints={"type": "ineq", "fun": disc})
    assert start.tolist() == [0.2, 0.1], "the caller's x0 was overwritten"
    check(res, [0.6, 0.8], 16.0)


def test_objective_raises():
    """Exceptions: one from the objective ends the solve and reaches the caller."""
    fault = FileNotFoundError("the model's input is missing")
    line = LinearConstraint([[1, 1]], 2, 2)
    calls = 0

    def fun(x):
        nonlocal calls
        calls += 1
        if calls == 3:
            raise fault
        return np.cosh(x).sum()

    with pytest.raises(FileNotFoundError) as caught:
        minimize(fun, [3.0, 0.0], constraints=line)
    assert caught.value is fault
    assert calls == 3, "the objective was called again after it raised"
    check(minimize(fun, [3.0, 0.0], constraints=line), [1, 1], 2 * np.cosh(1))


def test_nested_solve():
    """Re-entrancy: the objective runs a solve of another size."""
    plane = LinearConstraint(np.ones((1, 3)), 0, 0)

    def fun(x):
        point = np.append(x, 0.0)
        inner = minimize(
            lambda y: np.sum((y - point) ** 2),
            [1.0, -2.0, 4.0],
            jac=lambda y: 2 * (y - point),
            constraints=plane,
        )
        # The closed form is returned, so inner error is no noise to the outer solve.
        gap = x.sum() ** 2 / 3
        check(inner, point - point.mean(), gap)
        return gap + (x[0] - 4) ** 2 + (x[1] - 1) ** 2

    res = minimize(fun, [0.0, 0.0], constraints={"type": "eq", "fun": lambda x: x[0] - x[1] - 1})
    check(res, [2.0, 1.0], 7.0)


def test_sparsity_grows():
    """Sparse input: Jacobian entries that are zero at the start are not stored."""
    target = np.array([3.0, 4.0, 1.2, -1.6, -2.4, 1.8])
    pairs = np.kron(np.eye(3), np.ones(2))
    circles = NonlinearConstraint(
        lambda x: pairs @ x**2,
        1,
        1,
        jac=lambda x: scipy.sparse.csr_array(2 * pairs * x),
    )
    res = minimize(
        lambda x: np.sum((x - target) ** 2),
        [1.0, 0.0, 1.0, 0.0, 0.0, 1.0],
        jac=lambda x: 2 * (x - target),
        constraints=circles,
    )
    check(res, [0.6, 0.8, 0.6, -0.8, -0.8, 0.6], 21.0)
