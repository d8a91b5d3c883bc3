"""Bad arguments of minimize, and bad values from its functions, get an error that names the cause."""

import subprocess
import sys
from pathlib import Path

import models
import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeWarning
from scipy.sparse.linalg import aslinearoperator

import pynag


def rows(lower=0, upper=50, **keywords):
    return {"constraints": NonlinearConstraint(models.hs71_rows, lower, upper, **keywords)}


def linear(matrix):
    return {"constraints": LinearConstraint(matrix, 0, 1)}


def too_many_rows():
    constraint = LinearConstraint(np.ones(4))
    constraint.A = scipy.sparse.coo_array((2**31, 4))
    return {"constraints": constraint}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"x0": [1, np.nan, 1, 1]}, r"x0\[1\] is nan"),
        ({"x0": []}, "x0 must have from 1 to"),
        ({"x0": np.broadcast_to(0.0, 2**31)}, "x0 must have from 1 to 2147483646 elements"),
        ({"x0": np.ones((2, 2))}, r"x0 must be one-dimensional, but has shape \(2, 2\)"),
        ({"x0": ["1"] * 4}, "x0 must hold real numbers"),
        ({"x0": [1j] * 4}, "x0 must hold real numbers"),
        ({"bounds": [(0, 1)] * 3}, "bounds has 3 pairs for 4 variables"),
        ({"bounds": [0, 1, 2, 3]}, "one .lower, upper. pair for each"),
        ({"bounds": Bounds([0, 0, 0], 1)}, "bounds: 3 lower and 3 upper limits for 4 variables"),
        ({"bounds": Bounds([0, 0, 2, 0], 1)}, "variable 2 has the limits 2.0 and 1.0: the lower limit exceeds"),
        ({"bounds": Bounds(np.nan, 1)}, "a limit is NaN"),
        ({"bounds": Bounds(np.inf, np.inf)}, "no finite value"),
        ({"fun": None}, "fun must be callable"),
        ({"fun": lambda x: x}, "the value of fun must be one number"),
        ({"fun": lambda x: None}, "the value of fun must hold real numbers"),
        ({"fun": lambda x: (1.0, x), "jac": None}, "pass jac=True"),
        ({"jac": "4-point"}, "jac must be callable"),
        ({"jac": True}, "with jac=True, fun must return the value and the gradient"),
        ({"jac": lambda x: x[:3]}, "the gradient must have 4 elements, but has 3"),
        ({"jac": lambda x: 1.0}, "the gradient must have 4 elements, but has 1"),
        ({"hess": lambda x: np.eye(3), "constraints": ()}, r"the Hessian must have shape \(4, 4\)"),
        ({"hess": lambda x: aslinearoperator(np.eye(4)), "constraints": ()}, "not a LinearOperator"),
        ({"callback": 3}, "callback must be callable"),
        ({"constraints": [len]}, r"constraints\[0\] must be a LinearConstraint"),
        ({"constraints": {"type": "le", "fun": len}}, "must be 'eq' or 'ineq', not 'le'"),
        ({"constraints": {"type": "eq"}}, r"constraints\[0\]\['fun'\] must be callable"),
        ({"constraints": {"type": "eq", "fun": lambda x: x[x > 4.9]}}, "must have 2 elements"),
        (rows([0, 0, 0]), "3 lower and 1 upper limits for 2 rows"),
        (rows([0, 60]), r"constraints\[0\]: row 1 has the limits 60.0 and 50.0"),
        (rows(jac=lambda x: np.ones((4, 2))), r"Jacobian of constraints\[0\] must have shape \(2, 4\)"),
        (rows(finite_diff_jac_sparsity=np.ones((2, 3))), "finite_diff_jac_sparsity must have shape"),
        (linear(np.ones((2, 3))), r"constraints\[0\].A must have shape \(2, 4\)"),
        (linear([[1, 1, np.inf, 1]]), r"A\[0, 2\] is inf"),
        (linear(scipy.sparse.csr_array([[0, np.nan, 0, 1]])), r"A\[0, 1\] is nan"),
        (too_many_rows(), "more than 2147483646 variables and rows"),
    ],
)
def test_error_names_the_cause(changes, message):
    with pytest.raises(pynag.InputError, match=message):
        pynag.minimize(**models.hs71(**changes))


@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
def test_damaged_index_arrays_are_refused_or_read_as_scipy_would(layout):
    rng = np.random.default_rng(0)
    refused = 0
    for _ in range(100):
        matrix = scipy.sparse.csr_array(np.arange(1.0, 13).reshape(3, 4)).asformat(layout)
        indices = (matrix.row, matrix.col) if layout == "coo" else (matrix.indptr, matrix.indices)
        damaged = indices[rng.integers(2)]
        damaged[rng.integers(damaged.size)] = rng.choice([-1, 0, 1, 2, 3, 4, 13, 2**31 - 1, -(2**31)])
        try:
            result = pynag.minimize(lambda x: x @ x, np.ones(4), constraints=LinearConstraint(matrix, -1e3, 1e3))
        except pynag.InputError as error:
            refused += "malformed" in str(error)
        else:
            assert np.array_equal(result.constraint_jacobian().toarray(), matrix.toarray())
    assert 30 < refused < 100


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (rows(keep_feasible=True), "keep_feasible is ignored"),
        ({"constraints": {"type": "ineq", "fun": np.sum, "jacobian": np.ones_like}}, "'jacobian'. is ignored"),
    ],
)
def test_what_is_ignored_is_warned_of(changes, message):
    with pytest.warns(OptimizeWarning, match=message):
        assert pynag.minimize(**models.hs71(**changes)).success


def test_arguments_are_not_modified_and_may_be_strided_or_read_only():
    start = np.array([1.0, 0, 5, 0, 5, 0, 1, 0])[::2]
    start.flags.writeable = False
    options = {"disp": False, "maxiter": 50}
    result = pynag.minimize(**models.hs71(x0=start), options=options)
    assert models.same_bits(result, pynag.minimize(**models.hs71()))
    assert (start.tolist(), options) == ([1, 5, 5, 1], {"disp": False, "maxiter": 50})


def test_comparison_in_place_of_a_constraint_is_warned_of():
    with pytest.warns(OptimizeWarning, match=r"constraints\[0\] returns True or False"):
        pynag.minimize(lambda x: x @ x, [1.0], constraints={"type": "ineq", "fun": lambda x: x[0] > 2})


def test_source_folder_says_how_to_build():
    root = Path(__file__).parents[2]
    done = subprocess.run([sys.executable, "-B", "-c", "import pynag"], cwd=root, capture_output=True, text=True)
    assert "make install" in done.stderr
