"""pynag.least_squares."""

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from dense_answers import CHLORINE, PUBLISHED, decay

import pynag

TIMES = np.linspace(0, 4, 30)
NOISY = 2 * np.exp(-0.7 * TIMES) + 0.5 + 0.02 * np.random.default_rng(0).standard_normal(30) + (np.arange(30) % 11 == 3)
TIGHT = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15}


def residuals(b, t=TIMES, *, y=NOISY):
    return b[0] * np.exp(-b[1] * t) + b[2] - y


def jacobian(b, t=TIMES, *, y=None):
    return np.column_stack([np.exp(-b[1] * t), -b[0] * t * np.exp(-b[1] * t), np.ones(t.size)])


@pytest.mark.parametrize("jac", [jacobian, lambda b: scipy.sparse.csr_array(jacobian(b)), "2-point", "3-point", "cs"])
def test_the_fields_agree_with_scipy(jac):
    bounds = ([0, 0, 0], [5, 0.6, np.inf])
    ours = pynag.least_squares(residuals, [1, 0.1, 1], jac, bounds)
    theirs = scipy.optimize.least_squares(residuals, [1, 0.1, 1], jacobian, bounds, method="dogbox", **TIGHT)
    assert (ours.success, ours.status, ours.outcome) == (True, 1, pynag.Status.OPTIMAL)
    theirs.grad = theirs.jac.T @ theirs.fun  # dogbox alone blanks the entries of variables on their bounds
    for name in ("x", "cost", "fun", "jac", "grad", "active_mask", "optimality"):
        np.testing.assert_allclose(ours[name], theirs[name], atol=2e-5, err_msg=name)


@pytest.mark.parametrize("jac", [jacobian, "2-point"])
@pytest.mark.parametrize(
    "loss", ["soft_l1", "huber", "cauchy", "arctan", lambda z: np.array([np.tanh(z), *[np.cosh(z) ** -2] * 2])]
)
def test_robust_losses_agree_with_scipy(loss, jac):
    given = {"x0": [2, 0.6, 0.5], "loss": loss, "f_scale": 0.3}
    ours = pynag.least_squares(residuals, jac=jac, **given)
    theirs = scipy.optimize.least_squares(residuals, jac=jacobian, **given, **TIGHT)
    for name in ("x", "cost", "fun"):
        np.testing.assert_allclose(ours[name], theirs[name], atol=1e-5, err_msg=name)


def test_an_ill_conditioned_fit_keeps_its_digits():
    """The condition number is 1e8, so forming J'J would leave none."""
    a = np.vander(np.linspace(0, 1, 40), 12)
    result = pynag.least_squares(lambda x: a @ (x - 1), np.zeros(12), lambda x: a)
    np.testing.assert_allclose(result.x, 1, rtol=1e-6)


def test_linear_and_nonlinear_constraints():
    constraints = [
        scipy.optimize.LinearConstraint([[1, 1]], 1),
        scipy.optimize.NonlinearConstraint(lambda x: (0.49 - x[0]) * x[1], 0.09, np.inf),
    ]
    result = pynag.least_squares(
        lambda x: decay(x)[0] - CHLORINE, [0.4, 0], bounds=([0.4, -4], np.inf), constraints=constraints
    )
    published = PUBLISHED["hs57"]
    np.testing.assert_allclose([*result.x, result.cost], [*published.x, published.objf], rtol=5e-6)
    np.testing.assert_allclose(
        np.concatenate(result.constraint_multipliers), published.clamda[2:], rtol=1e-4, atol=1e-9
    )


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("units", [[1e-7, 1e5, 1], [1e8, 1e-7, 1e-4]])
def test_the_units_of_the_variables_do_not_matter(units, exact):
    start, units = np.array([9, 3, 0.1]), np.array(units)
    plain = pynag.least_squares(residuals, start, jacobian)
    jac = (lambda b: jacobian(b / units) / units) if exact else "2-point"
    scaled = pynag.least_squares(lambda b: residuals(b / units), start * units, jac)
    assert scaled.success
    np.testing.assert_allclose(scaled.x / units, plain.x, rtol=1e-6)
    assert scaled.nit <= plain.nit + 4


@pytest.mark.parametrize("seed", range(10))
def test_a_far_start_does_not_fly_to_a_plateau(seed):
    """An undamped step sends the rate so high that the model no longer depends on it."""
    rng = np.random.default_rng(seed)
    t, truth = np.arange(1.0, 11), np.array([200, 0.5]) * rng.uniform(0.5, 1.5, 2)

    def model(b):
        return b[0] * -np.expm1(-b[1] * t)

    result = pynag.least_squares(lambda b: model(b) - model(truth), rng.uniform(0.5, 2, 2))
    np.testing.assert_allclose(result.x, truth, rtol=1e-8)


def test_large_residuals_converge_fast():
    """Gauss-Newton alone converges to x = 0 at the rate 0.95."""
    result = pynag.least_squares(
        lambda x: [x[0] + 1, 0.95 * x[0] ** 2 + x[0] - 1], 1, lambda x: [[1], [1.9 * x[0] + 1]]
    )
    assert result.success
    assert abs(result.x[0]) < 1e-6
    assert result.nit < 30


@pytest.mark.parametrize("scatter", [0, 1])
def test_noise_in_the_model_does_not_hide_success(scatter):
    rng, y = np.random.default_rng(2), residuals([2, 0.7, 0.5], y=0) + scatter * NOISY / 10
    noisy = pynag.least_squares(lambda b: residuals(b, y=y) + 1e-9 * rng.standard_normal(30), [1, 1, 1], jacobian)
    assert noisy.success
    np.testing.assert_allclose(noisy.x, pynag.least_squares(residuals, [1, 1, 1], kwargs={"y": y}).x, rtol=1e-4)


def test_a_wrong_jacobian_is_no_success():
    assert not pynag.least_squares(residuals, [1, 1, 1], lambda b: -jacobian(b)).success


def test_fewer_residuals_than_variables():
    result = pynag.least_squares(lambda x: x @ x - 1, [1.0, 2, 3])
    assert result.success
    assert result.cost < 1e-16


def test_args_kwargs_and_scipys_choices_of_algorithm():
    t = np.linspace(0, 2, 9)
    y = residuals([3, 2, 1], t, y=0)
    result = pynag.least_squares(residuals, [1, 1, 0], jacobian, method="lm", x_scale="jac", args=(t,), kwargs={"y": y})
    np.testing.assert_allclose(result.x, [3, 2, 1], rtol=1e-8)


def test_callback_limit_and_printing(capsys):
    def watch(intermediate_result):
        np.testing.assert_allclose(intermediate_result.fun, residuals(intermediate_result.x))
        if intermediate_result.nit == 2:
            raise StopIteration

    assert pynag.least_squares(residuals, [9, 3, 0], callback=watch).status == -2
    limited = pynag.least_squares(residuals, [9, 3, 0], jacobian, max_nfev=2, verbose=1)
    assert (limited.status, limited.success, limited.nfev) == (0, False, 2)
    assert "Evaluation Limit" in capsys.readouterr().out


def test_infeasible_constraints_evaluate_nothing():
    result = pynag.least_squares(
        pytest.fail, [0, 0], bounds=(0, 1), constraints=scipy.optimize.LinearConstraint([1, 1], 3)
    )
    assert (result.status, result.outcome, result.fun.size) == (-1, pynag.Status.LINEAR_INFEASIBLE, 0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bounds": [(0, 1)] * 3}, "bounds must be"),
        ({"bounds": (1, 0)}, "lower limit exceeds"),
        ({"bounds": ([0, 0], [1, 1, 1])}, "bounds"),
        ({"loss": "l2"}, "loss must be"),
        ({"f_scale": 0}, "f_scale"),
        ({"xtol": -1}, "xtol"),
        ({"verbose": 3}, "verbose"),
        ({"max_nfev": 0}, "max_nfev"),
        ({"jac": lambda b: jacobian(b).T}, r"shape \(30, 3\)"),
        ({"fun": lambda b: np.ones((2, 2))}, "one-dimensional"),
        ({"fun": lambda b: []}, "0 residuals"),
        ({"fun": lambda b: np.ones(2 + (b[0] != 1))}, "must have 2 elements"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(pynag.InputError, match=message):
        pynag.least_squares(**{"fun": residuals, "x0": [1, 1, 1]} | changes)
