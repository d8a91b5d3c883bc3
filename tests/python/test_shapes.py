"""Shapes that have a method of their own: many rows, redundant rows, meshes, and long Newton steps."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse.linalg import spsolve

import pynag
from pynag import Status

DEGREE = 6


def chebyshev_fit(points):
    """t^6 by a polynomial of lower degree, in the maximum norm. The least error is 2^-5."""
    t = np.cos(np.linspace(0, np.pi, DEGREE * points + 1))
    basis, ones = np.polynomial.chebyshev.chebvander(t, DEGREE - 1), np.ones((t.size, 1))
    return np.block([[basis, ones], [-basis, ones]]), np.r_[t**DEGREE, -(t**DEGREE)]


def least_last(constraints, **options):
    last = np.eye(DEGREE + 1)[-1]
    return pynag.minimize(lambda x: x[-1], 0 * last, jac=lambda x: last, constraints=constraints, **options)


@pytest.mark.parametrize("kind", ["linear", "nonlinear", "with Hessians"])
@pytest.mark.parametrize("points", [100, 2000])
def test_minor_iterations_do_not_grow_with_the_rows(kind, points):
    a, floor = chebyshev_fit(points)
    flat = (lambda *_: np.zeros((DEGREE + 1, DEGREE + 1))) if kind == "with Hessians" else None
    rows = NonlinearConstraint(lambda x: a @ x, floor, np.inf, jac=lambda x: a, hess=flat)
    result = least_last(LinearConstraint(a, floor) if kind == "linear" else rows, hess=flat)
    (multipliers,) = result.constraint_multipliers
    assert result.status == Status.OPTIMAL
    assert result.fun == pytest.approx(2.0 ** (1 - DEGREE), abs=1e-8)
    assert multipliers.min() >= 0
    assert a.T @ multipliers == pytest.approx(result.jac, abs=1e-6)
    assert result.minor_nit < 500


def test_many_rows_that_conflict():
    a, floor = chebyshev_fit(100)
    result = least_last(LinearConstraint(a, floor), bounds=[(None, None)] * DEGREE + [(0, 2.0**-DEGREE)])
    assert result.status == Status.LINEAR_INFEASIBLE


@pytest.mark.parametrize("sign", [1, -1])
def test_linear_program_with_many_rows(sign):
    a, floor = chebyshev_fit(200)
    m, n = a.shape[0] + 1, a.shape[1]
    matrix = sp.csc_array(np.vstack([a, sign * np.eye(n)[-1]]))
    lower, upper = np.r_[np.full(n, -np.inf), floor, -np.inf], np.full(n + m, np.inf)
    result = pynag.e04ugf(
        None, None, n, m, 0, 0, 0, m, matrix.nnz, matrix.data, matrix.indices + 1, matrix.indptr + 1, lower, upper
    )
    if sign < 0:
        assert result.ifail == pynag.E04ugfIfail.UNBOUNDED
    else:
        assert (result.ifail, result.obj) == (0, pytest.approx(2.0 ** (1 - DEGREE)))
        assert np.count_nonzero(result.istate == 3) == m


@pytest.mark.parametrize("seed", range(6))
def test_redundant_rows_get_their_own_multipliers(seed):
    """Bounds, singleton rows and multiples of rows compete, with either sign. Only the tightest may hold."""
    rng, n = np.random.default_rng(seed), 300
    target, inside = 3 * rng.normal(size=n), rng.normal(size=n)
    base = sp.vstack([sp.eye(n), sp.random(n // 3, n, 0.02, random_state=seed)], format="csr")
    picked = rng.integers(base.shape[0], size=2 * n)
    a = sp.diags(rng.choice([-3, -1, 0.1, 1], picked.size)) @ base[picked]
    lower, upper = (a @ inside + side * rng.choice([0, 0.3, 1, np.inf], picked.size) for side in (-1, 1))
    bounds = Bounds(*(inside + side * rng.choice([0, 0.5, np.inf], n) for side in (-1, 1)))
    problem = {
        "fun": lambda x: np.sum(np.cosh((x - target) / 2)),
        "x0": np.zeros(n),
        "jac": lambda x: np.sinh((x - target) / 2) / 2,
        "hess": lambda x: sp.diags(np.cosh((x - target) / 2) / 4),
        "bounds": bounds,
        "tol": 1e-10,
        "constraints": LinearConstraint(a, lower, upper),
    }
    result = pynag.minimize(**problem)
    assert result.status == Status.OPTIMAL
    (of_rows,), (row_sides,) = result.constraint_multipliers, result.active_constraints
    assert a.T @ of_rows + result.bound_multipliers == pytest.approx(result.jac, abs=1e-5)
    for value, low, high, multipliers, sides in (
        (a @ result.x, lower, upper, of_rows, row_sides),
        (result.x, bounds.lb, bounds.ub, result.bound_multipliers, result.active_bounds),
    ):
        assert np.all((low - 1e-8 <= value) & (value <= high + 1e-8))
        assert value[multipliers > 1e-5] == pytest.approx(low[multipliers > 1e-5], abs=1e-8)
        assert value[multipliers < -1e-5] == pytest.approx(high[multipliers < -1e-5], abs=1e-8)
        assert np.all(sides[abs(multipliers) > 1e-5] != 0)
    assert pynag.minimize(**problem, warm_start=result).nit == 0


def test_quadratic_with_a_far_minimiser_takes_one_factorisation():
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(12, 12))
    a = sp.csc_array(sp.kronsum(sp.kronsum(line, line), line))
    load = np.full(a.shape[0], 10.0)
    result = pynag.minimize(lambda x: x @ (a @ x / 2 - load), 0 * load, jac=lambda x: a @ x - load, hess=lambda x: a)
    assert (result.status, result.nit, result.minor_nit) == (Status.OPTIMAL, 1, 1)
    assert result.x == pytest.approx(spsolve(a, load))


@pytest.mark.parametrize("points", [200, 3000])
def test_least_time_on_any_mesh(points):
    """From rest to rest over a unit distance, with |acceleration| <= 1, takes a time of 2."""
    difference, mean = (sp.diags(d, [0, 1], shape=(points, points + 1)) for d in ([-1.0, 1.0], [0.5 / points] * 2))
    gaps = sp.hstack([sp.block_diag([difference] * 2), sp.csr_array((2 * points, points + 1))])
    rates = sp.hstack([sp.csr_array((2 * points, points + 1)), sp.block_diag([mean] * 2)], format="csr")
    n = 3 * points + 4

    def rows_hess(v, weights):
        return sp.coo_array((-(rates.T @ weights), (np.full(n - 1, n - 1), np.arange(n - 1))), shape=(n, n))

    lower = np.r_[np.repeat([-np.inf, -np.inf, -1], points + 1), 0]
    upper = np.r_[np.repeat([np.inf, np.inf, 1], points + 1), np.inf]
    ends = [0, points, points + 1, 2 * points + 1]
    lower[ends] = upper[ends] = [0, 1, 0, 0]
    last = np.r_[np.zeros(n - 1), 1]
    result = pynag.minimize(
        lambda v: v[-1],
        np.r_[np.linspace(0, 1, points + 1), np.full(points + 1, 0.5), np.zeros(points + 1), 3],
        jac=lambda v: last,
        hess=lambda v: sp.csr_array((n, n)),
        bounds=Bounds(lower, upper),
        constraints=NonlinearConstraint(
            lambda v: gaps @ v[:-1] - v[-1] * (rates @ v[:-1]),
            0,
            0,
            jac=lambda v: sp.hstack([gaps - v[-1] * rates, -(rates @ v[:-1])[:, None]]),
            hess=rows_hess,
        ),
    )
    assert (result.status, result.fun) == (Status.OPTIMAL, pytest.approx(2, abs=1e-3))
    assert np.count_nonzero(result.active_bounds) > 0.99 * points
    assert (result.nit <= 12, result.minor_nit <= 80) == (True, True)
