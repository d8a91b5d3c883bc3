"""A trajectory by trapezoidal collocation: bring a Van der Pol oscillator to rest.

    minimise the integral of p^2 + v^2 + u^2 over 10 s,  where  p' = v,  v' = (1 - p^2) v - p + u,
    p(0) = 1,  v(0) = 0,  v >= -0.25  and  |u| <= 1.

The variables are p, v and u at 1,001 times. Only the rows of v' are nonlinear, and their Jacobian is sparse.
"""

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import pynag

Vector = NDArray[np.float64]

STEPS = 1000
h = 10 / STEPS
before, after = (scipy.sparse.csr_array(scipy.sparse.eye(STEPS, STEPS + 1, k)) for k in (0, 1))
change, integral = after - before, h / 2 * (after + before)  # over each step
weights = np.tile(integral.sum(axis=0), 3)


def defects(x: Vector) -> Vector:
    p, v, u = x.reshape(3, -1)
    return change @ v - integral @ ((1 - p**2) * v - p + u)


def defects_jacobian(x: Vector) -> scipy.sparse.csr_array:
    p, v, _ = x.reshape(3, -1)
    return scipy.sparse.hstack([integral * (2 * p * v + 1), change - integral * (1 - p**2), -integral], "csr")


lower, upper = np.repeat([[-np.inf, -0.25, -1], [np.inf, np.inf, 1]], STEPS + 1, axis=1).reshape(2, 3, -1)
lower[:2, 0] = upper[:2, 0] = 1, 0
result = pynag.minimize(
    lambda x: weights @ x**2,
    np.zeros(3 * (STEPS + 1)),
    jac=lambda x: 2 * weights * x,
    bounds=Bounds(lower.ravel(), upper.ravel()),
    constraints=[
        LinearConstraint(scipy.sparse.hstack([change, -integral, scipy.sparse.csr_array(change.shape)]), 0, 0),
        NonlinearConstraint(defects, 0, 0, jac=defects_jacobian),
    ],
)
result.raise_for_status()
print(f"Optimal control, {result.x.size} variables and {2 * STEPS} constraints:")
print(result)
held = h * np.flatnonzero(result.active_bounds.reshape(3, -1)[1, 1:]) + h
print(f"The speed is on its limit from {held[0]:.2f} s to {held[-1]:.2f} s.")
