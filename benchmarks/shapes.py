"""Shapes of problem that the lists lack.

shapes.py minimax    time over SLSQP's for a fit of 7 variables, as its rows multiply
shapes.py grid       factorisations and time for a convex quadratic on a cubic grid
shapes.py lateness   how long after its time limit a solve of a million variables ends
"""

import argparse
import os
import time
from collections.abc import Callable
from functools import partial

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import families
import numpy as np
import scipy.optimize as so
from huge import laplacian
from solvers import scipy_style

import pynag


def best_time(solve: Callable[[], so.OptimizeResult]) -> tuple[float, so.OptimizeResult]:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        result = solve()
        times.append(time.perf_counter() - start)
    assert result.success, result.message
    return min(times), result


def minimax_fit(rows: int, linear: bool) -> dict:
    """exp(2t) + |t|^3 by a polynomial of degree 5, or by the exponential of one."""
    t = np.linspace(-1, 1, rows // 2)
    basis, target, ones = np.polynomial.chebyshev.chebvander(t, 5), np.exp(2 * t) + abs(t) ** 3, np.ones((t.size, 1))

    def margins(x: np.ndarray) -> np.ndarray:
        error = np.exp(basis @ x[:-1]) - target
        return np.r_[x[-1] + error, x[-1] - error]

    def slopes(x: np.ndarray) -> np.ndarray:
        of_error = np.exp(basis @ x[:-1])[:, None] * basis
        return np.block([[of_error, ones], [-of_error, ones]])

    flat = so.LinearConstraint(np.block([[basis, ones], [-basis, ones]]), np.r_[target, -target])
    constraints = flat if linear else so.NonlinearConstraint(margins, 0, np.inf, jac=slopes)
    return {"fun": lambda x: x[-1], "x0": np.zeros(7), "jac": lambda x: np.eye(7)[-1], "constraints": constraints}


def minimax() -> None:
    print("| rows | count | seconds | over SLSQP | difference in the error |\n" + "|---" * 5 + "|")
    for kind in ("linear", "nonlinear"):
        for rows in (2000, 20_000, 200_000):
            problem = minimax_fit(rows, kind == "linear")
            ours, found = best_time(partial(pynag.minimize, **problem))
            theirs, peer = best_time(partial(so.minimize, **problem, method="SLSQP", options={"ftol": 1e-9}))
            print(f"| {kind} | {rows} | {ours:.3g} | {ours / theirs:.2f} | {found.fun - peer.fun:.0e} |", flush=True)


def grid(side: int = 40) -> None:
    a = laplacian(side, 3)
    result = pynag.minimize(
        lambda x: x @ (a @ x) / 2 - x.sum(), np.zeros(side**3), jac=lambda x: a @ x - 1, hess=lambda x: a
    )
    error = abs(a @ result.x - 1).max()
    print(f"{result.status.name}: {result.minor_nit} factorisations, {result.time:.3g} s, residual {error:.0e}")


def lateness() -> None:
    """Ctrl-C acts at the same pauses. A call of the model is not interrupted, and counts here."""

    def minimize(*arguments: object, **keywords: object) -> so.OptimizeResult:
        return pynag.minimize(*arguments, **keywords, time_limit=limit)

    solve = scipy_style(minimize, families.load("CONTROL:1000000"), True, hessians=True)
    print("| time limit | late by | status |\n" + "|---" * 3 + "|")
    for limit in (0.1, 1, 2, 3, 4, 5, 6, 7, 8, 9):
        start = time.perf_counter()
        ended = solve()
        print(f"| {limit} | {time.perf_counter() - start - limit:.2f} | {ended.status} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    shapes = {shape.__name__: shape for shape in (minimax, grid, lateness)}
    parser.add_argument("shape", choices=shapes)
    shapes[parser.parse_args().shape]()
