"""How the time and memory of a solve grow with the size of a family's problem.

    growth.py pynag pynag-hess ipopt ipopt-hess
    growth.py pynag ipopt --family PIPES --sizes 1000 10000

Time is the solver's own, on one thread, and the least of three solves. Memory is the rise of the resident set to its
peak during the first solve, the problem's functions included; it needs Linux.
"""

import argparse
import ctypes
import multiprocessing as mp
import os
import re
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import families
import judge
from solvers import SOLVERS


def megabytes(field: str) -> float:
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def measure(family: str, size: int, solver: str, repeats: int) -> tuple[float, float, str]:
    SOLVERS[solver](families.load(f"{family}:500"), True)()  # so that loading the libraries is not counted
    problem = families.load(f"{family}:{size}")
    solve = SOLVERS[solver](problem, True)
    ctypes.CDLL(None).malloc_trim(0)  # or the solver would reuse, unseen, what the set-up has freed
    Path("/proc/self/clear_refs").write_text("5")
    before = megabytes("VmRSS")
    outcome = solve()
    memory = megabytes("VmHWM") - before
    seconds = min([outcome.seconds, *(solve().seconds for _ in range(repeats - 1))])
    value, violation, _ = judge.measure(problem, outcome.x, first_order=False)
    return seconds, memory, f"{value:.8g} | {violation:.0e} | {outcome.status}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("solvers", nargs="+", choices=SOLVERS)
    parser.add_argument("--family", choices=families.FAMILIES, default="CONTROL")
    parser.add_argument("--sizes", type=int, nargs="+", default=[1000, 10_000, 100_000])
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    print("| solver | size | seconds | growth | MB | growth | objective | violation | status |\n" + "|---" * 9 + "|")
    with mp.get_context("fork").Pool(1, maxtasksperchild=1) as pool:
        for solver in args.solvers:
            last = (0.0, 0.0)
            for size in args.sizes:
                *costs, ending = pool.apply(measure, (args.family, size, solver, args.repeats))
                cells = (f"{c:.3g} | {f'{c / old:.1f}' if old else ''}" for c, old in zip(costs, last, strict=True))
                print(f"| {solver} | {size} | {' | '.join(cells)} | {ending} |", flush=True)
                last = costs


if __name__ == "__main__":
    main()
