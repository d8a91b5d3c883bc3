"""Switching from SLSQP is a one-word edit: the same call gives the same answer."""

import warnings

import models
import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeWarning, minimize, rosen, rosen_der

import pynag


def distance(x, centre):
    return np.sum((x - centre) ** 2)


WEDGE = [{"type": "ineq", "fun": lambda x, a, b: a @ x + b, "args": (np.array(a), 2)} for a in ([1, -2], [-1, 2])]
CALLS = {
    "objects": models.hs71(),
    "differences": models.hs71(False, jac="3-point"),
    "paired": models.hs71(fun=lambda x: (models.hs71_fun(x), models.hs71_jac(x)), jac=True),
    "dicts": {
        "fun": distance,
        "x0": (2, 0),
        "args": ([1, 2.5],),
        "bounds": ((0, None), (0, None)),
        "constraints": WEDGE,
    },
    "scalar": {"fun": distance, "x0": 3, "args": 1.5, "bounds": [(2, 5)]},
    "shapes": {
        "fun": distance,
        "x0": np.zeros(4),
        "args": 2.0,
        "bounds": [(np.array([-1.0]), np.array([0.5]))] + [(None, np.array(5))] * 3,
    },
    "unconstrained": {"fun": rosen, "x0": [-1.2, 1], "jac": rosen_der},
    "mixed": {
        "fun": distance,
        "x0": np.zeros(4),
        "args": 2.0,
        "bounds": Bounds(-5, 5, keep_feasible=True),
        "constraints": (
            NonlinearConstraint(lambda x: x[:2] ** 3 + x[:2], [-1, 2], [1, 2]),
            LinearConstraint(np.eye(4)[2:], [3, -np.inf], [4, 1]),
        ),
    },
}


@pytest.mark.parametrize("name", CALLS)
def test_agrees_with_slsqp(name):
    call = CALLS[name] | {"options": {"maxiter": 200, "ftol": 1e-12, "disp": False, "iprint": 1, "eps": 1e-8}}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # SLSQP's remarks on what it cannot use
        theirs = minimize(**call, method="SLSQP")
    ours = minimize(**call, method=pynag.scipy_method)
    assert ours.success
    assert ours.x == pytest.approx(theirs.x, abs=1e-4)
    assert ours.keys() >= theirs.keys()
    assert ours.multipliers == pytest.approx(theirs.get("multipliers", ours.multipliers), abs=1e-3)


@pytest.mark.parametrize("derivatives", [True, False])
@pytest.mark.parametrize("tol", [1e-9, 1e-15, 0])
def test_tolerance_beyond_reach_still_succeeds(tol, derivatives):
    result = minimize(**models.hs71(derivatives), method=pynag.scipy_method, tol=tol)
    assert result.success
    assert result.stationarity < 1e-7


def test_tolerance_decides_the_effort():
    loose, usual, tight = (
        minimize(lambda x: np.sum(x**4), [1, 2], jac=lambda x: 4 * x**3, method=pynag.scipy_method, tol=tol)
        for tol in (1e-2, None, 1e-10)
    )
    assert loose.fun > usual.fun > tight.fun
    assert loose.nit < usual.nit < tight.nit


@pytest.mark.parametrize("step", [1e-3, [1e-3]])
@pytest.mark.parametrize("option", ["eps", "finite_diff_rel_step"])
def test_difference_interval(option, step):
    points = []
    options = {option: step, "maxiter": 0}
    minimize(lambda x: points.append(x[0]) or np.cosh(x[0] - 1), [0.0], method=pynag.scipy_method, options=options)
    assert abs(points[1] - points[0]) == pytest.approx(1e-3)


def test_both_callback_signatures():
    points, iterates = [], []
    result = minimize(**models.hs71(), method=pynag.scipy_method, callback=points.append)
    minimize(
        **models.hs71(),
        method=pynag.scipy_method,
        callback=lambda intermediate_result: iterates.append(intermediate_result),
    )
    assert [iterate.nit for iterate in iterates] == list(range(1, result.nit + 1))
    assert np.array_equal(points, [iterate.x for iterate in iterates])
    assert [iterate.fun for iterate in iterates] == list(map(models.hs71_fun, points))
    assert np.array_equal(points[-1], result.x)
    assert models.same_bits(result, pynag.minimize(**models.hs71()))


def test_stop_iteration_ends_the_solve():
    def callback(intermediate_result):
        if intermediate_result.nit == 3:
            raise StopIteration

    result = minimize(rosen, [-1.2, 1], method=pynag.scipy_method, callback=callback)
    assert (result.success, result.status, result.nit) == (False, pynag.Status.STOPPED, 3)


def test_serves_a_global_method_of_scipy():
    local = {"method": pynag.scipy_method, "bounds": models.CAMEL_BOUNDS}
    found = scipy.optimize.basinhopping(models.camel, [1.7, -0.8], 20, stepsize=1.5, minimizer_kwargs=local, seed=0)
    assert found.fun == pytest.approx(models.CAMEL_MINIMA[0])


def test_hessian_product_is_warned_of():
    with pytest.warns(OptimizeWarning, match="hessp is not used"):
        minimize(rosen, [1, 1], method=pynag.scipy_method, hessp=lambda x, p: p)
