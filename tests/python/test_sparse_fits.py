"""least_squares with a sparse Jacobian, and the arguments that have SciPy's meaning."""

import numpy as np
import pytest
import scipy.optimize as so
import scipy.sparse as sp

import pynag


def counted(function):
    def wrapper(x):
        wrapper.points.append(x.copy())
        return function(x)

    wrapper.points = []
    return wrapper


def chain(x):
    """Broyden's tridiagonal system."""
    return (3 - x) * x + 1 - np.r_[0, x[:-1]] - 2 * np.r_[x[1:], 0]


def chain_slopes(x):
    return sp.csr_array(sp.diags([-np.ones(x.size - 1), 3 - 2 * x, np.full(x.size - 1, -2.0)], [-1, 0, 1]))


@pytest.mark.parametrize("n", [30, 400, 100_000])
@pytest.mark.parametrize("jac", ["2-point", "3-point", "cs"])
def test_a_pattern_groups_the_differences(n, jac):
    fun = counted(chain)
    found = pynag.least_squares(fun, -np.ones(n), jac, jac_sparsity=chain_slopes(np.ones(n)))
    assert found.success
    assert abs(found.fun).max() < 1e-11
    assert len(fun.points) < 60
    assert found.jac.nnz == 3 * n - 2
    assert abs(found.jac - chain_slopes(found.x)).max() < 1e-5


def smoothing(n, seed):
    """Data of exp(x) with outliers, and a penalty on differences: the residuals stay large."""
    rng = np.random.default_rng(seed)
    data = np.exp(np.sin(np.linspace(0, 6, n))) + rng.standard_t(2, n) / 5
    differences = sp.csr_array(sp.diags([-3.0, 3.0], [0, 1], shape=(n - 1, n)))

    def residuals(x):
        return np.r_[np.exp(x) - data, differences @ x, x.sum() / 10 - 1]

    def slopes(x):
        return sp.csr_array(sp.vstack([sp.diags(np.exp(x)), differences, np.full((1, n), 0.1)]))

    return residuals, slopes


@pytest.mark.parametrize("loss", ["linear", "soft_l1"])
@pytest.mark.parametrize("n", [20, 600])
def test_sparse_and_dense_agree_with_bounds_a_loss_and_a_long_row(n, loss):
    residuals, slopes = smoothing(n, 0)
    common = {"x0": np.zeros(n), "bounds": (-0.8, 0.9), "loss": loss}
    dense = pynag.least_squares(residuals, jac=lambda x: slopes(x).toarray(), **common)
    sparse = pynag.least_squares(residuals, jac=slopes, jac_sparsity=slopes(np.zeros(n)), **common)
    assert sparse.success
    assert sparse.x == pytest.approx(dense.x, abs=1e-6)
    assert sparse.jac.toarray() == pytest.approx(dense.jac, abs=1e-5)
    assert sparse.nit <= dense.nit + 2


def test_constraints_share_the_groups():
    n = 500
    fun = counted(lambda x: x - 2)
    pairs = sp.csr_array(sp.kron(sp.eye(n // 2), [[1, 1]]))
    discs = so.NonlinearConstraint(lambda x: pairs @ x**2, -np.inf, 2, finite_diff_jac_sparsity=pairs)
    found = pynag.least_squares(fun, np.linspace(0, 1, n), jac_sparsity=sp.eye(n), constraints=discs)
    assert found.success
    assert found.x == pytest.approx(1, abs=1e-6)
    assert len(fun.points) < 150


def test_the_pattern_of_a_large_sparse_jacobian_may_grow():
    n = 1000
    goal = np.linspace(1, 3, n)

    def slopes(x):
        return sp.csr_array(sp.vstack([sp.eye(n), sp.csr_array(np.diag(2.0 * np.maximum(x - 1, 0)))]))

    found = pynag.least_squares(lambda x: np.r_[x - goal, np.maximum(x - 1, 0) ** 2], np.zeros(n), slopes)
    assert found.success
    assert sp.issparse(found.jac)
    assert found.x - goal + 2 * (found.x - 1) ** 3 == pytest.approx(0, abs=1e-6)


def test_a_singular_jacobian():
    """Only differences of the variables matter, and some variables appear nowhere."""
    n = 1000
    differences = sp.csr_array(sp.diags([-1.0, 1.0], [0, 1], shape=(n - 10, n)))
    found = pynag.least_squares(lambda x: np.exp(differences @ x) - 1.01, np.ones(n), jac_sparsity=differences)
    assert found.success
    assert found.cost < 1e-20
    assert abs(found.x).max() < 20


def test_a_pattern_of_the_wrong_shape():
    with pytest.raises(pynag.InputError, match=r"jac_sparsity must have shape \(5, 5\)"):
        pynag.least_squares(chain, np.ones(5), jac_sparsity=sp.eye(4))


@pytest.mark.parametrize("limit", [1, 2, 3])
def test_max_nfev_leaves_out_the_differences(limit):
    exact = counted(chain)
    pynag.least_squares(exact, -np.ones(30), chain_slopes, max_nfev=limit)
    found = pynag.least_squares(chain, -np.ones(30), max_nfev=limit)
    assert len(exact.points) == limit
    assert (found.status, found.nit) == (0, limit - 1)
    assert found.jac == pytest.approx(chain_slopes(found.x).toarray(), abs=1e-5)
    assert "max_nfev" in found.message


@pytest.mark.parametrize("pattern", [None, np.ones((30, 30))])
def test_a_jacobian_that_was_never_evaluated_is_nan(pattern):
    found = pynag.least_squares(chain, -np.ones(30), jac_sparsity=pattern, evaluation_limit=5)
    assert found.fun.tolist() == chain(-np.ones(30)).tolist()
    assert np.isnan(sp.csr_array(found.jac).toarray()).all()
    assert np.isnan(found.grad).all()


def test_diff_step_is_relative_to_each_variable():
    t = np.linspace(0, 4, 20)
    fun = counted(lambda b: b[0] * np.exp(-1e6 * b[1] * t) + b[2] - 2 * np.exp(-t))
    found = pynag.least_squares(fun, [1, 5e-7, 0], diff_step=[1e-3, 1e-5, 1e-4])
    *relative, at_zero = np.diag(fun.points[1:4] - fun.points[0])
    assert relative == pytest.approx([1e-3, 5e-12], abs=0, rel=1e-6)
    assert 0 < at_zero <= 1e-4
    assert found.success
    assert found.x * [1, 1e6, 1] == pytest.approx([2, 1, 0], abs=1e-6)


@pytest.mark.parametrize(("name", "steps"), [("eps", [1e-4, 1e-6]), ("finite_diff_rel_step", [3e-4, 5e-5])])
def test_minimize_takes_a_step_for_each_variable(name, steps):
    fun = counted(lambda x: (x - 1) @ (x - 1))
    assert pynag.minimize(fun, [3, 50], **{name: [1e-4, 1e-6]}).x == pytest.approx(1, abs=1e-4)
    assert np.diag(fun.points[1:3] - fun.points[0]) == pytest.approx(steps)
    with pytest.raises(pynag.OptionError, match=f"{name} must have 1 or 2 elements"):
        pynag.minimize(fun, [3, 50], **{name: [1e-4] * 3})


def test_an_option_without_effect_warns():
    with pytest.warns(so.OptimizeWarning, match="hessian_differences is ignored"):
        pynag.least_squares(chain, -np.ones(3), hessian_differences=True)


def test_shgo():
    found = so.shgo(
        lambda x: (x[0] ** 2 - 1) ** 2 + x[0] / 4 + x[1] ** 2,
        [(-2, 2), (-2, 2)],
        constraints={"type": "ineq", "fun": lambda x: x[1] - 0.5},
        minimizer_kwargs={"method": pynag.scipy_method},
        sampling_method="sobol",
    )
    assert found.x == pytest.approx([-1.0299, 0.5], abs=1e-3)
