"""Seeded problems of the kinds that defeat a plain SQP method, with default options and independent answers."""

import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import NonlinearConstraint

import pynag

SEEDS = pytest.mark.parametrize("seed", range(6))


def check_first_order(result, gradient, jacobian, tolerance=1e-4):
    """For equalities and free variables: the gradient is a combination of the rows."""
    assert result.success, result.message
    multipliers = np.linalg.lstsq(jacobian.T, gradient, rcond=None)[0]
    assert abs(gradient - jacobian.T @ multipliers).max() <= tolerance * max(1, abs(gradient).max())


def complex_step(function):
    return lambda x: np.transpose([function(x + 1e-30j * unit).imag * 1e30 for unit in np.eye(x.size)])


@SEEDS
def test_sharply_curved_equalities_do_not_make_it_crawl(seed):
    """The orthogonal fit of a quartic curve, whose rows bend far within one step."""
    rng = np.random.default_rng(seed)
    angles = np.linspace(0, 2 * np.pi, 10, endpoint=False)
    data = ((3.9 + np.cos(angles)) * np.exp(1j * angles) * (1 + 0.2 * rng.uniform(-1, 1, 10))).view(float)

    def rows(x):
        squares = (x[3::2] - x[0]) ** 2 + (x[4::2] - x[1]) ** 2
        return squares**2 - squares * (1 + x[2] ** 2) ** 2

    def distance(x):
        return np.sum((x[3:] - data) ** 2)

    gradient, jacobian = complex_step(distance), complex_step(rows)
    curve = NonlinearConstraint(rows, 0, 0, jac=jacobian)
    result = pynag.minimize(distance, np.r_[1, 0, 1, data], jac=gradient, constraints=curve)
    check_first_order(result, gradient(result.x), jacobian(result.x))
    assert abs(rows(result.x)).max() < 1e-4
    assert result.nit < 400


@SEEDS
def test_cancellation_in_the_objective_does_not_cost_the_claim(seed):
    """Small residuals of large data leave the sum of squares with about ten digits."""
    rng = np.random.default_rng(seed)
    design = np.vander(np.linspace(0.5, 2, 25), 5)
    data = design @ rng.uniform(-300, 300, 5) + 0.05 * rng.standard_normal(25)
    result = pynag.minimize(
        lambda x: np.sum((design @ x - data) ** 2), np.ones(5), jac=lambda x: 2 * design.T @ (design @ x - data)
    )
    assert result.success, result.message
    assert result.fun == pytest.approx(np.linalg.lstsq(design, data, rcond=None)[1][0], rel=1e-7)


@SEEDS
def test_a_singular_jacobian_is_not_taken_for_a_ray(seed):
    """A sum of squares is bounded below, however flat its constraints are at the start."""
    rng = np.random.default_rng(seed)
    target = rng.uniform(-2, 2, 9)

    def rows(x):
        return np.r_[x[0::3] ** 2 + 3 * x[1::3] - 4, x[1::3] ** 3 - x[2::3] ** 2]

    jacobian = complex_step(rows)
    result = pynag.minimize(
        lambda x: np.sum((x - target) ** 2),
        1e-9 * rng.standard_normal(9),
        jac=lambda x: 2 * (x - target),
        constraints=NonlinearConstraint(rows, 0, 0, jac=jacobian),
    )
    assert result.success, result.message
    assert abs(rows(result.x)).max() < 1e-6


@SEEDS
def test_rescaling_rows_and_objective_changes_no_answer(seed):
    """The nearest point to a target on the unit sphere and within a half space that it does not touch."""
    rng = np.random.default_rng(seed)
    target, start = rng.standard_normal((2, 6))
    nearest = target / np.linalg.norm(target)
    factor, *scales = 10.0 ** rng.integers(-8, 9, 3)
    rows = NonlinearConstraint(
        lambda x: scales * np.array([x @ x - 1, x @ nearest]),
        0,
        [0, np.inf],
        jac=lambda x: np.c_[scales] * [2 * x, nearest],
    )
    result = pynag.minimize(
        lambda x: factor * np.sum((x - target) ** 2), start, jac=lambda x: 2 * factor * (x - target), constraints=rows
    )
    assert result.success, result.message
    np.testing.assert_allclose(result.x, nearest, atol=1e-5)


def test_a_huge_multiplier_does_not_hide_a_long_gentle_edge():
    """Minimise 1e6 x1 - 1e-3 x2 with x1 >= 1 as a row, and x2 <= 1e6 as another."""
    a = scipy.sparse.csc_array([[1, 0], [0, 1], [1e6, -1e-3]])
    lower, upper = [0, 0, 1, -np.inf, -np.inf], [np.inf, np.inf, np.inf, 1e6, np.inf]
    result = pynag.e04ugf(None, None, 2, 3, 0, 0, 0, 3, 4, a.data, a.indices + 1, a.indptr + 1, lower, upper)
    assert result.ifail == 0
    assert result.obj == pytest.approx(1e6 - 1e3, rel=1e-12)
