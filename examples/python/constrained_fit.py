"""Fit two exponential decays to noisy data, given that their shares add up to 1 and the mean lifetime is at most 2."""

import numpy as np
import scipy.optimize
from numpy.typing import NDArray

import pynag

Vector = NDArray[np.float64]

times = np.linspace(0, 12, 60)


def signal(x: Vector) -> Vector:
    shares, lifetimes = x[:2], x[2:]
    return np.exp(-times[:, None] / lifetimes) @ shares


measured = signal(np.array([0.6, 0.4, 0.5, 4.5])) + np.random.default_rng(1).normal(0, 0.005, times.size)

result = scipy.optimize.minimize(
    lambda x: np.sum((signal(x) - measured) ** 2),
    [0.5, 0.5, 1, 2],
    method=pynag.scipy_method,  # in place of "SLSQP"
    bounds=[(0, 1), (0, 1), (0.01, 20), (0.01, 20)],
    constraints=[
        scipy.optimize.LinearConstraint([[1, 1, 0, 0]], 1, 1),
        {"type": "ineq", "fun": lambda x: 2 - x[:2] @ x[2:]},
    ],
)
result.raise_for_status()
print("Shares", result.x[:2].round(3), "and lifetimes", result.x[2:].round(3))
print(f"Sum of squares {result.fun:.5f}")
print(f"Allowing a mean lifetime of 2.01 would lower it by about {0.01 * result.constraint_multipliers[1][0]:.5f}")
