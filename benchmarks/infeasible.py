"""Problems that are certainly infeasible: one of CUTEst with further rows that contradict each other.

A name is ``HS71+discs``. The new rows are in z, the distance from the start in units of max(1, |start|).
"""

import casadi as ca
import numpy as np
import problems
from problems import Problem


def _rows(kind: str, z: ca.SX) -> list[tuple[ca.SX, float, float]]:
    """Each row with its lower and upper limit."""
    ball, mean = ca.sumsqr(z), ca.sum1(z) / np.sqrt(z.numel())
    wave = ca.sum1(ca.sin(z)) + ball / 10
    return {
        "discs": [(ball, -np.inf, 1), (ball - 6 * z[0] + 9, -np.inf, 1)],  # whose centres are 3 apart
        "void": [(ball, -np.inf, -1)],
        "cut": [(ball, -np.inf, 1), (mean, 2, np.inf)],
        "waves": [(wave, 1, np.inf), (2 * wave, -np.inf, 1)],
        "planes": [(mean, 1, np.inf), (2 * mean, -np.inf, 1)],
    }[kind]


def load(name: str) -> Problem:
    base, kind = name.split("+")
    p = problems.load(base)
    x, f, c = p.symbols
    start = np.clip(p.x0, p.xl, p.xu)
    rows, lower, upper = zip(*_rows(kind, (x - start) / np.maximum(1, abs(start))), strict=True)
    model = ca.Function("model", [x], [f, ca.vertcat(c, *rows)])
    return Problem(name, model, p.x0, p.xl, p.xu, np.r_[p.cl, lower], np.r_[p.cu, upper])
