"""Decide from the returned point alone whether a problem was solved."""

import numpy as np
import scipy.optimize as so
import scipy.sparse as sp
from problems import Problem

FEASIBILITY = 1e-6  # a row's violation, relative to max(1, sum of |J_ij x_j|)
OBJECTIVE = 1e-6  # distance above the best known value, relative to max(1, |best|)
CRITICALITY = 1e-5  # see criticality()


def measure(p: Problem, x: np.ndarray, *, first_order: bool = True, slack: float = 1) -> tuple[float, float, float]:
    """Objective, violation and criticality at x. Without first_order the last is infinite, which is stricter."""
    f, g = p.objective()
    c, jac = p.constraints(np.arange(p.cl.size))
    value, gradient = f(x), g(x)
    rows, jacobian = (c(x), jac(x)) if p.cl.size else (np.zeros(0), sp.csc_array((0, x.size)))
    if not np.isfinite(np.r_[x, value, rows]).all():
        return np.nan, np.inf, np.inf
    size = np.maximum(1, np.nan_to_num(np.r_[abs(x), abs(jacobian) @ abs(x)], posinf=1))
    below, above = np.r_[p.xl - x, p.cl - rows], np.r_[p.xu - x, p.cu - rows]
    violation = float(np.max(np.maximum(below, -above) / size, initial=0))
    if not first_order or violation > slack * FEASIBILITY or not np.isfinite(np.r_[gradient, jacobian.data]).all():
        return value, violation, np.inf
    return value, violation, criticality(value, gradient, jacobian, np.minimum(below, 0), np.maximum(above, 0))


def criticality(
    value: float, gradient: np.ndarray, jacobian: sp.csc_array, below: np.ndarray, above: np.ndarray
) -> float:
    """The most that the linearised problem can gain in the unit box, relative to max(1, |f|).

    It is zero exactly at a first-order point, and needs no multipliers from the solver.
    """
    n = gradient.size
    step = so.milp(
        gradient,
        bounds=so.Bounds(np.maximum(below[:n], -1), np.minimum(above[:n], 1)),
        constraints=so.LinearConstraint(jacobian, below[n:], above[n:]) if jacobian.shape[0] else None,
        options={"time_limit": 10},
    )
    return max(0.0, -step.fun) / max(1, abs(value)) if step.success else np.inf


def is_solved(value: float, violation: float, critical: float, best: float, slack: float = 1) -> bool:
    """Feasible, and either as good as the best known value or a first-order point of its own."""
    as_good = value <= best + slack * OBJECTIVE * max(1, abs(best))
    return violation <= slack * FEASIBILITY and (as_good or critical <= slack * CRITICALITY)
