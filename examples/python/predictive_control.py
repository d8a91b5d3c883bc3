"""Model-predictive control of a pendulum with a weak motor. Each solve starts warm from the one before.

The Jacobian of the dynamics is not written out: its pattern is, so that differences take a few calls and not n.
"""

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.optimize import Bounds, NonlinearConstraint

import pynag

Vector = NDArray[np.float64]

HORIZON, STEP, TORQUE = 20, 0.1, 0.8
weights = np.tile([10.0, 1.0, 0.1], HORIZON + 1)  # of the angle from upright, its rate and the torque at each time


def advance(stages: Vector) -> Vector:
    """The angle and the rate one step later, by the semi-implicit Euler method."""
    angle, rate, torque = stages.T
    rate = rate + STEP * (np.sin(angle) + torque)
    return np.array([angle + STEP * rate, rate]).T


def defects(x: Vector) -> Vector:
    stages = x.reshape(-1, 3)
    return (stages[1:, :2] - advance(stages[:-1])).ravel()


neighbours = scipy.sparse.eye(HORIZON, HORIZON + 1) + scipy.sparse.eye(HORIZON, HORIZON + 1, 1)
dynamics = NonlinearConstraint(defects, 0, 0, finite_diff_jac_sparsity=scipy.sparse.kron(neighbours, np.ones((2, 3))))


def plan(state: Vector, previous: pynag.Result | None) -> pynag.Result:
    upper = np.tile([np.inf, np.inf, TORQUE], HORIZON + 1)
    lower = -upper
    lower[:2] = upper[:2] = state
    result = pynag.minimize(
        lambda x: weights @ x**2,
        np.zeros(weights.size),
        jac=lambda x: 2 * weights * x,
        bounds=Bounds(lower, upper),
        constraints=dynamics,
        warm_start=previous,
    )
    result.raise_for_status()
    return result


state, result = np.array([0.6, 0.0]), None
warm_iterations = cold_iterations = 0
for _ in range(50):
    cold_iterations += plan(state, None).nit  # only for comparison
    result = plan(state, result)
    warm_iterations += result.nit
    state = advance(np.append(state, result.x[2]))
    result.x = np.append(result.x[3:], result.x[-3:])  # the plan, one step on, is the next start

print(f"Angle after 5 s: {state[0]:.4f}")
print(f"Major iterations: {warm_iterations} warm, {cold_iterations} cold")
