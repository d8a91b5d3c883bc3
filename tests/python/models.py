"""Small problems with published or closed-form solutions, at module level so that processes can import them."""

import numpy as np
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

# Hock and Schittkowski's problem 71. The multipliers follow from the gradients at their solution.
HS71_X = np.array([1.0, 4.7429996, 3.8211500, 1.3794083])
HS71_FUN = 17.0140173
HS71_MULTIPLIERS = {"product": 0.55229366, "sphere": -0.16146857, "bound": 1.08787121}


def hs71_fun(x):
    return x[0] * x[3] * x[:3].sum() + x[2]


def hs71_jac(x):
    return np.array([x[3] * (x[0] + x[:3].sum()), x[0] * x[3], x[0] * x[3] + 1, x[0] * x[:3].sum()])


def hs71_rows(x):
    return np.array([x.prod(), x @ x])


def hs71_rows_jac(x):
    return np.array([x.prod() / x, 2 * x])


def hs71(derivatives=True, wrap=lambda function: function, **changes):
    """The arguments of minimize. Each function passes through wrap."""
    jacobian = wrap(hs71_rows_jac) if derivatives else "2-point"
    return {
        "fun": wrap(hs71_fun),
        "x0": [1.0, 5, 5, 1],
        "jac": wrap(hs71_jac) if derivatives else None,
        "bounds": Bounds(1, 5),
        "constraints": NonlinearConstraint(wrap(hs71_rows), [25, 40], [np.inf, 40], jac=jacobian),
    } | changes


def hs71_sparse(wrap=lambda function: function, **changes):
    """The same problem as the arguments of e04ugf."""
    rows, rows_jac, fun, jac = map(wrap, (hs71_rows, hs71_rows_jac, hs71_fun, hs71_jac))

    def confun(mode, x, fjac, nstate):
        if mode > 0:
            fjac[:] = np.ravel(rows_jac(x), order="F")
        return rows(x)

    def objfun(mode, x, objgrd, nstate):
        if mode > 0:
            objgrd[:] = jac(x)
        return fun(x)

    sizes = {"n": 4, "m": 2, "ncnln": 2, "nonln": 4, "njnln": 4, "iobj": 0, "nnz": 8}
    matrix = {"a": np.zeros(8), "ha": [1, 2] * 4, "ka": [1, 3, 5, 7, 9]}
    limits = {"bl": [1, 1, 1, 1, 25, 40], "bu": [5, 5, 5, 5, np.inf, 40], "xs": [1, 5, 5, 1]}
    return {"confun": confun, "objfun": objfun} | sizes | matrix | limits | changes


def circles(pairs, **changes):
    """The nearest point with each pair of variables on a circle, and its closed form. The Jacobian is sparse."""
    target = np.random.default_rng(pairs).uniform(1, 3, (pairs, 2))
    pattern = (np.arange(2 * pairs), np.arange(0, 2 * pairs + 1, 2))
    rows = NonlinearConstraint(
        lambda x: x[::2] ** 2 + x[1::2] ** 2, 1, 1, jac=lambda x: scipy.sparse.csr_array((2 * x, *pattern))
    )
    arguments = {
        "fun": lambda x: np.sum((x - target.ravel()) ** 2),
        "x0": np.full(2 * pairs, 0.7),
        "jac": lambda x: 2 * (x - target.ravel()),
        "constraints": rows,
    }
    return arguments | changes, (target / np.linalg.norm(target, axis=1, keepdims=True)).ravel()


def transport(size, **changes):
    """An assignment problem as a linear program, and its costs."""
    costs = np.random.default_rng(size).uniform(1, 10, (size, size))
    ones, identity = np.ones((1, size)), scipy.sparse.eye(size)
    rows = scipy.sparse.vstack([scipy.sparse.kron(identity, ones), scipy.sparse.kron(ones, identity)])
    arguments = {
        "fun": lambda x: costs.ravel() @ x,
        "x0": np.zeros(size**2),
        "jac": lambda x: costs.ravel(),
        "bounds": Bounds(0, np.inf),
        "constraints": LinearConstraint(rows, 1, 1),
    }
    return arguments | changes, costs


def camel(x):
    """The six-hump camel has six local minima, with the values CAMEL_MINIMA, each twice."""
    return (4 - 2.1 * x[0] ** 2 + x[0] ** 4 / 3) * x[0] ** 2 + x[0] * x[1] + 4 * (x[1] ** 2 - 1) * x[1] ** 2


CAMEL_MINIMA = [-1.0316285, -0.2154638, 2.1042503]
CAMEL_BOUNDS = [(-2, 2), (-1, 1)]


def same_bits(first, second):
    return all(np.array_equal(first[name], second[name]) for name in ("x", "fun", "nit", "nfev"))
