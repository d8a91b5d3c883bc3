"""The Netlib LPs (collected by D. M. Gay) through pynag.e04ugf, beside HiGHS's simplex methods without presolve.

A problem is solved when success is claimed at a feasible point within a relative 1e-7 of HiGHS's optimum.
"""

import time
from functools import partial
from pathlib import Path

import highspy
import numpy as np
import scipy.sparse as sp
from jobs import Judge, Outcome, Solve, Verdict

import pynag

STRATEGIES = {"highs-dual": 1, "highs-primal": 4}
FEASIBILITY, OBJECTIVE = 1e-6, 1e-7


def _highs(path: Path, strategy: int) -> highspy.Highs:
    solver = highspy.Highs()
    options = {"output_flag": False, "presolve": "off", "solver": "simplex", "simplex_strategy": strategy}
    for option, value in options.items():
        solver.setOptionValue(option, value)
    solver.readModel(str(path))
    return solver


def _run_highs(path: Path, strategy: int) -> Outcome:
    solver = _highs(path, strategy)
    start = time.perf_counter()
    solver.run()
    seconds = time.perf_counter() - start
    status = solver.getModelStatus().name
    return Outcome(np.array(solver.getSolution().col_value), status == "kOptimal", status, 0, 0, seconds)


class Netlib:
    """The folder holds one gzipped MPS file for each problem."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.problems = sorted(path.name.removesuffix(".mps.gz") for path in folder.glob("*.mps.gz"))
        self.solvers = ["pynag", *STRATEGIES]

    def prepare(self, name: str, solver: str) -> tuple[Solve, Judge]:
        path = self.folder / f"{name}.mps.gz"
        reference = _highs(path, STRATEGIES["highs-dual"])
        reference.run()
        best, lp = reference.getInfo().objective_function_value, reference.getLp()
        columns = lp.a_matrix_
        rows = sp.csc_array((columns.value_, columns.index_, columns.start_), (lp.num_row_, lp.num_col_))
        a = sp.vstack([rows, sp.csc_array([lp.col_cost_])], format="csc")
        m, n = a.shape
        bl = np.maximum(np.r_[lp.col_lower_, lp.row_lower_, -np.inf], -1e25)
        bu = np.minimum(np.r_[lp.col_upper_, lp.row_upper_, np.inf], 1e25)

        def run_pynag() -> Outcome:
            start = time.perf_counter()
            result = pynag.e04ugf(
                None, None, n, m, 0, 0, 0, m, a.nnz, a.data, a.indices + 1, a.indptr + 1, bl, bu,
                iteration_limit=1_000_000,
            )  # fmt: skip
            seconds = time.perf_counter() - start
            x = result.xs[:n] if result.ifail == 0 else np.full(n, np.nan)
            return Outcome(x, result.ifail == 0, result.ifail.name, 0, 0, seconds)

        def verdict(x: np.ndarray) -> Verdict:
            values, size = np.r_[x, a @ x], np.maximum(1, np.r_[abs(x), abs(a) @ abs(x)])
            violation = float(np.max(np.maximum(bl - values, values - bu) / size, initial=0))
            value = float(values[-1] + lp.offset_)
            solved = violation <= FEASIBILITY and abs(value - best) <= OBJECTIVE * max(1, abs(best))
            return Verdict(solved, value, violation)

        return run_pynag if solver == "pynag" else partial(_run_highs, path, STRATEGIES[solver]), verdict
