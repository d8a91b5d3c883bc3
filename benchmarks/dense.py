"""pynag.e04ucf and pynag.minimize beside SciPy's SLSQP on seeded problems in which every matrix is full.

    python benchmarks/dense.py [--sizes 50 200 800] [--seeds 3]

A problem has n bounded variables, n/10 linear equalities, n/5 linear inequalities and n/5 convex nonlinear
inequalities, and a convex objective that is not quadratic. Its solution is planted, with a fifth of the bounds and half
of the inequalities active. Solver time is wall time less the time in the problem's functions. A run is right if it ends
within 1e-6 of feasibility and of the planted objective, relatively.
"""

import argparse
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.optimize

import pynag

TOLERANCE = 1e-6


class Problem:
    """f = d'Hd/2 + sum(log cosh(Md)) + g'd and c_i = J_i d + (P_i d)^2/2 <= limit_i, where d = x - solution."""

    def __init__(self, n: int, seed: int) -> None:
        rng = np.random.default_rng([n, seed])
        self.n, self.equalities, self.seconds = n, n // 10, 0.0
        rows, curved = n // 10 + n // 5, n // 5
        root, self.mixing, self.a, self.slopes, self.curves = (
            rng.standard_normal((count, n)) / np.sqrt(n) for count in (n, n, rows, curved, curved)
        )
        self.hessian = root.T @ root + 0.1 * np.eye(n)
        sides = rng.choice([-1, 0, 1], n, p=[0.1, 0.8, 0.1])
        self.solution = np.where(sides, sides, rng.uniform(-0.8, 0.8, n))
        active = rng.random(rows + curved) < 0.5
        active[: self.equalities] = True
        multipliers, slacks = rng.uniform(0.2, 1, (2, rows + curved)) * [active, ~active]
        self.g = -multipliers @ np.vstack([self.a, self.slopes]) - sides * rng.uniform(0.2, 1, n)
        self.linear_upper, self.limits = self.a @ self.solution + slacks[:rows], slacks[rows:]
        self.linear_lower = np.where(np.arange(rows) < self.equalities, self.linear_upper, -np.inf)
        self.start = np.zeros(n)
        self.objective, self.gradient, self.rows, self.jacobian = map(
            self._timed, (self._objective, self._gradient, self._rows, self._jacobian)
        )

    def _timed(self, function: Callable[[Any], Any]) -> Callable[[Any], Any]:
        def timed(x: Any) -> Any:
            started = time.perf_counter()
            value = function(x - self.solution)
            self.seconds += time.perf_counter() - started
            return value

        return timed

    def _objective(self, d: Any) -> float:
        return d @ self.hessian @ d / 2 + np.log(np.cosh(self.mixing @ d)).sum() + self.g @ d

    def _gradient(self, d: Any) -> Any:
        return self.hessian @ d + np.tanh(self.mixing @ d) @ self.mixing + self.g

    def _rows(self, d: Any) -> Any:
        return self.slopes @ d + (self.curves @ d) ** 2 / 2

    def _jacobian(self, d: Any) -> Any:
        return self.slopes + (self.curves @ d)[:, None] * self.curves

    def is_solved_by(self, x: Any) -> bool:
        linear = self.a @ x
        violations = (abs(x) - 1, linear - self.linear_upper, self.linear_lower - linear, self.rows(x) - self.limits)
        scale = 1 + abs(self.objective(self.start))
        return max(map(np.max, violations)) <= TOLERANCE and abs(self.objective(x)) <= TOLERANCE * scale


def by_e04ucf(p: Problem) -> tuple[Any, int]:
    def confun(mode: int, needc: Any, x: Any, cjac: Any, nstate: int) -> Any:
        cjac[:] = p.jacobian(x)
        return p.rows(x)

    def objfun(mode: int, x: Any, objgrd: Any, nstate: int) -> float:
        objgrd[:] = p.gradient(x)
        return p.objective(x)

    lower = np.concatenate([-np.ones(p.n), p.linear_lower, np.full(p.limits.size, -np.inf)])
    upper = np.concatenate([np.ones(p.n), p.linear_upper, p.limits])
    result = pynag.e04ucf(p.n, len(p.a), p.limits.size, p.a, lower, upper, confun, objfun, p.start)
    return result.x, result.iter


def by_scipy_form(p: Problem, minimize: Callable[..., Any], **keywords: Any) -> tuple[Any, int]:
    constraints = [
        scipy.optimize.LinearConstraint(p.a[rows], p.linear_lower[rows], p.linear_upper[rows])
        for rows in (slice(p.equalities), slice(p.equalities, None))
    ]
    constraints.append(scipy.optimize.NonlinearConstraint(p.rows, -np.inf, p.limits, p.jacobian))
    bounds = scipy.optimize.Bounds(-np.ones(p.n), np.ones(p.n))
    result = minimize(p.objective, p.start, jac=p.gradient, bounds=bounds, constraints=constraints, **keywords)
    return result.x, result.nit


SOLVERS: dict[str, Callable[[Problem], tuple[Any, int]]] = {
    "SLSQP": lambda p: by_scipy_form(p, scipy.optimize.minimize, method="SLSQP", options={"maxiter": 1000}),
    "e04ucf": by_e04ucf,
    "minimize": lambda p: by_scipy_form(p, pynag.minimize),
}


def measure(solver: Callable[[Problem], tuple[Any, int]], problem: Problem) -> tuple[float, int, bool]:
    """The least solver time of as many as five runs that fit in a second."""
    times: list[float] = []
    while len(times) < 5 and sum(times) < 1:
        problem.seconds, started = 0.0, time.perf_counter()
        x, iterations = solver(problem)
        times.append(time.perf_counter() - started - problem.seconds)
    return min(times), iterations, problem.is_solved_by(x)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sizes", type=int, nargs="+", default=[50, 200, 800])
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    print(f"{'n':>5} {'solver':>9} {'right':>6} {'iterations':>11} {'seconds':>9} {'ratio to SLSQP':>15}  (medians)")
    for n in arguments.sizes:
        problems = [Problem(n, seed) for seed in range(arguments.seeds)]
        runs = np.array([[measure(solver, problem) for solver in SOLVERS.values()] for problem in problems])
        for name, (seconds, iterations, right) in zip(SOLVERS, runs.transpose(1, 2, 0), strict=True):
            print(
                f"{n:5} {name:>9} {right.sum():4.0f}/{right.size} {np.median(iterations):11.0f}"
                f" {np.median(seconds):9.4f} {np.median(seconds / runs[:, 0, 0]):15.2f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
