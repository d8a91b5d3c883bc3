"""Seeded convex problems whose solution is planted, and a check of the first-order conditions in plain NumPy.

    minimise  c'x + x'Qx / 2 + w' sqrt(1 + x^2)   subject to   lower <= (x, A x + D x^2) <= upper

The first `curved` rows have D >= 0 and only an upper limit. A point, its active set and its multipliers are drawn,
and c is then what makes the point stationary.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import pynag

KINDS = ["lp", "qp", "nlp"]
SOLVABLE = ["plain", "degenerate", "rank-deficient", "badly scaled"]


@dataclass
class Planted:
    """The solver sees the variables x * column_scale, the rows times row_scale and the objective times weight."""

    c: np.ndarray
    q: np.ndarray
    w: np.ndarray
    a: np.ndarray
    d: np.ndarray
    curved: int
    lower: np.ndarray
    upper: np.ndarray
    start: np.ndarray
    solution: np.ndarray
    column_scale: np.ndarray
    row_scale: np.ndarray
    weight: float

    def smooth(self, x):
        return x @ self.q @ x / 2 + self.w @ np.sqrt(1 + x**2)

    def smooth_gradient(self, x):
        return self.q @ x + self.w * x / np.sqrt(1 + x**2)

    def rows(self, x):
        return self.a @ x + self.d @ x**2

    def jacobian(self, x):
        return self.a + 2 * self.d * x

    def check_optimal(self, scaled_x, scaled_multipliers):
        n, scales = self.c.size, np.append(self.column_scale, self.row_scale)
        x, multipliers = scaled_x / self.column_scale, scaled_multipliers * scales / self.weight
        values, gradient = np.append(x, self.rows(x)), self.c + self.smooth_gradient(x)
        assert np.all(x >= self.lower[:n] - 1e-5)
        assert np.all((values >= self.lower - 1e-5) & (values <= self.upper + 1e-5))
        size = 1 + abs(gradient).max()
        assert abs(gradient - multipliers[:n] - self.jacobian(x).T @ multipliers[n:]).max() <= 1e-4 * size
        room = np.where(multipliers > 0, values - self.lower, self.upper - values)
        assert (abs(multipliers) * np.minimum(room, 1)).max() <= 1e-4 * size
        best = self.c @ self.solution + self.smooth(self.solution)
        assert abs(self.c @ x + self.smooth(x) - best) <= 1e-5 * (1 + abs(best))

    def by_minimize(self, hessians=False):
        """The result, then x and the multipliers."""
        n, k, column, row = self.c.size, self.curved, self.column_scale, self.row_scale
        lower, upper = (limit * np.append(column, row) for limit in (self.lower, self.upper))

        def hess(y):
            curvature = self.q + np.diag(self.w / (1 + (y / column) ** 2) ** 1.5)
            return self.weight * curvature / np.outer(column, column)

        constraints = [
            NonlinearConstraint(
                lambda y: (row * self.rows(y / column))[:k],
                lower[n : n + k],
                upper[n : n + k],
                jac=lambda y: scipy.sparse.csr_array((row[:, None] * self.jacobian(y / column) / column)[:k]),
                hess=lambda y, v: np.diag(2 * (v * row[:k]) @ self.d[:k] / column**2),
            ),
            LinearConstraint(
                scipy.sparse.csc_array((row[:, None] * self.a / column)[k:]), lower[n + k :], upper[n + k :]
            ),
        ]
        result = pynag.minimize(
            lambda y: self.weight * (self.c @ (y / column) + self.smooth(y / column)),
            self.start * column,
            jac=lambda y: self.weight * (self.c + self.smooth_gradient(y / column)) / column,
            hess=hess if hessians else None,
            bounds=Bounds(lower[:n], upper[:n]),
            constraints=constraints if k else constraints[1:],
        )
        return result, result.x, np.concatenate([result.bound_multipliers, *result.constraint_multipliers])

    def by_e04ugf(self):
        """Likewise. The linear part of the objective is the last row."""
        n, k, column, row = self.c.size, self.curved, self.column_scale, self.row_scale
        pattern = (self.a != 0) | (self.d != 0)
        entries = np.vstack([row[:, None] * self.a, self.weight * self.c]) / column
        columns, rows = np.nonzero(np.vstack([pattern, np.ones(n, bool)]).T)
        curved = rows < k

        def confun(mode, y, fjac, nstate):
            fjac[:] = (row[:, None] * self.jacobian(y / column) / column)[rows[curved], columns[curved]]
            return (row * self.rows(y / column))[:k]

        def objfun(mode, y, objgrd, nstate):
            objgrd[:] = self.weight * self.smooth_gradient(y / column) / column
            return self.weight * self.smooth(y / column)

        scales, m = np.append(column, row), row.size + 1
        result = pynag.e04ugf(
            *(confun, objfun, n, m, k, n if self.q.any() or self.w.any() else 0, n if k else 0, m, rows.size),
            *(entries[rows, columns], rows + 1, np.searchsorted(columns, np.arange(n + 1)) + 1),
            *(np.append(self.lower * scales, -np.inf), np.append(self.upper * scales, np.inf)),
            xs=self.start * column,
        )
        return result, result.xs[:n], result.clamda[:-1]


def generate(kind, flaw, seed):
    rng = np.random.default_rng([KINDS.index(kind), len(flaw), seed])
    n = int(rng.integers(6, 25))
    m = int(rng.integers(6, n + 4))
    curved = m // 3 if kind == "nlp" else 0

    def sparse(rows):
        return rng.normal(size=(rows, n)) * (rng.random((rows, n)) < 0.4)

    a, d, x = sparse(m), np.zeros((m, n)), rng.uniform(-2, 2, n)
    a[np.arange(m), rng.integers(n, size=m)] = rng.uniform(0.5, 2, m)
    d[:curved] = abs(sparse(curved)) / 2
    factor = sparse(n // 3 if flaw == "rank-deficient" else n) * (kind != "lp")
    w = rng.random(n) * (kind == "nlp")

    # The side that is active: -1 lower, 1 upper, 0 neither, 2 both.
    share = 0.9 if flaw == "degenerate" else 0.4
    sides = rng.choice([-1, 1, 2, 0], n + m, p=[0.45 * share, 0.45 * share, 0.1 * share, 1 - share])
    sides[n : n + curved] = abs(sides[n : n + curved]).clip(0, 1)
    if flaw == "rank-deficient":
        a[-2:] = a[-3] + a[-4], 2 * a[-3]
        sides[-4:] = 2
    values = np.append(x, a @ x + d @ x**2)
    lower = values - rng.uniform(0.5, 3, n + m) * np.isin(sides, [0, 1])
    upper = values + rng.uniform(0.5, 3, n + m) * np.isin(sides, [0, -1])
    lower[n : n + curved] = -np.inf
    lower[(sides == 1) & (rng.random(n + m) < 0.5)] = -np.inf
    upper[(sides == -1) & (rng.random(n + m) < 0.5)] = np.inf
    multipliers = rng.uniform(0.1, 2, n + m) * np.where(sides == 2, rng.choice([-1, 1], n + m), -sides)
    if flaw == "degenerate":
        multipliers *= rng.random(n + m) < 0.5

    decades = 3 * (flaw == "badly scaled")
    problem = Planted(
        *(np.zeros(n), factor.T @ factor, w, a, d, curved, lower, upper, x + rng.normal(size=n), x),
        *(10 ** rng.uniform(-decades, decades, size) for size in (n, m, None)),
    )
    problem.c = multipliers[:n] + problem.jacobian(x).T @ multipliers[n:] - problem.smooth_gradient(x)
    if flaw == "infeasible":
        _contradict(problem, rng)
    elif flaw == "unbounded":
        _open_a_ray(problem)
    return problem


def _contradict(problem, rng):
    """A convex row lies above its tangent, so the last row asks for more than two upper limits allow."""
    n, x, chosen = problem.c.size, problem.solution, [0, problem.curved + 1]
    problem.upper[n:][chosen] = problem.rows(x)[chosen]
    problem.a[-1] = rng.uniform(0.5, 2, 2) @ problem.jacobian(x)[chosen]
    problem.lower[-1], problem.upper[-1] = problem.a[-1] @ x + 0.1, np.inf


def _open_a_ray(problem):
    """The first two variables become linear, with opposite columns and a net gain when both grow."""
    problem.q[:2] = problem.q[:, :2] = problem.w[:2] = problem.d[:, :2] = problem.c[1] = 0
    problem.c[0] = -1
    problem.a[:, 1] = -problem.a[:, 0]
    n, values = problem.c.size, problem.rows(problem.solution)
    problem.upper[:2] = np.inf
    problem.lower[n:], problem.upper[n:] = np.minimum(problem.lower[n:], values), np.maximum(problem.upper[n:], values)
