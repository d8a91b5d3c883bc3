"""The shape of a hanging chain, with sparse first and second derivatives from CasADi (pip install casadi)."""

from collections.abc import Callable
from typing import Any

import casadi
import numpy as np
from scipy.optimize import NonlinearConstraint

import pynag

LINKS, LENGTH = 40, 2 * np.sinh(1)  # so long that a smooth chain from (-1, 0) to (1, 0) is cosh(t) - cosh(1)

x = casadi.SX.sym("x", 2 * (LINKS - 1))
joints = casadi.horzcat(casadi.DM([-1, 0]), casadi.reshape(x, 2, -1), casadi.DM([1, 0]))
height = casadi.sum2(joints[1, :]) / LINKS
stretch = (casadi.sum1(casadi.diff(joints, 1, 1) ** 2) * (LINKS / LENGTH) ** 2).T
weights = casadi.SX.sym("weights", LINKS)


def compiled(expression: casadi.SX, *inputs: casadi.SX, sparse: bool = False) -> Callable[..., Any]:
    function = casadi.Function("function", list(inputs), [expression])
    return lambda *values: function(*values).sparse() if sparse else function(*values).full()


across = np.linspace(-1, 1, LINKS + 1)[1:-1]
result = pynag.minimize(
    compiled(height, x),
    np.column_stack([across, (across**2 - 1) / 2]).ravel(),
    jac=compiled(casadi.gradient(height, x), x),
    hess=compiled(casadi.hessian(height, x)[0], x, sparse=True),
    constraints=NonlinearConstraint(
        compiled(stretch, x),
        1,
        1,
        jac=compiled(casadi.jacobian(stretch, x), x, sparse=True),
        hess=compiled(casadi.hessian(casadi.dot(weights, stretch), x)[0], x, weights, sparse=True),
    ),
)
result.raise_for_status()
print(f"Sag {-result.x[1::2].min():.3f} after {result.nit} iterations; a smooth chain's is {np.cosh(1) - 1:.3f}")
