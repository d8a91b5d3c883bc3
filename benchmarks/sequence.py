"""A sequence of slightly changed problems, each started warm from the solution of the one before.

    sequence.py pynag-hess ipopt-hess
    sequence.py pynag ipopt --problem VEHICLE:1000

As in predictive control, the fixed end states wander. The first solve, a cold one, is not counted. A problem is
solved at a feasible point whose objective is within the judge's tolerance of the lowest that any solver reached.
"""

import argparse
import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import families
import judge
import numpy as np
from jobs import Outcome
from solvers import SOLVERS


def follow(name: str, solver: str, sequence: np.ndarray) -> list[Outcome]:
    problem = families.load(name)
    fixed = problem.xl == problem.xu
    solve = SOLVERS[solver](problem, True, warm=True)
    solve()
    outcomes = []
    for ends in sequence:
        problem.xl[fixed] = problem.xu[fixed] = ends
        outcomes.append(solve())
    return outcomes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("solvers", nargs="+", choices=["pynag", "pynag-hess", "ipopt", "ipopt-hess"])
    parser.add_argument("--problem", default="CONTROL:1000", help="FAMILY:SIZE, of CONTROL or VEHICLE")
    parser.add_argument("--length", type=int, default=100)
    parser.add_argument("--move", type=float, default=0.005, help="the most that a fixed variable moves at a time")
    args = parser.parse_args()
    problem = families.load(args.problem)
    fixed = problem.xl == problem.xu
    moves = args.move * np.random.default_rng(0).uniform(-1, 1, (args.length, fixed.sum()))
    sequence = problem.xl[fixed] + np.cumsum(moves, axis=0)
    runs = [follow(args.problem, solver, sequence) for solver in args.solvers]

    solved = np.zeros(len(runs), int)
    for ends, *outcomes in zip(sequence, *runs, strict=True):
        problem.xl[fixed] = problem.xu[fixed] = ends
        figures = [judge.measure(problem, outcome.x, first_order=False) for outcome in outcomes]
        best = min((value for value, violation, _ in figures if violation <= judge.FEASIBILITY), default=-np.inf)
        solved += [judge.is_solved(*own, best) for own in figures]
    seconds = [sum(outcome.seconds for outcome in run) for run in runs]
    print("| solver | solved | evaluations | seconds | first solver's time over this |\n" + "|---" * 5 + "|")
    for solver, count, run, own in zip(args.solvers, solved, runs, seconds, strict=True):
        calls = sum(outcome.evaluations for outcome in run)
        print(f"| {solver} | {count} of {args.length} | {calls} | {own:.3g} | {seconds[0] / own:.3g} |")


if __name__ == "__main__":
    main()
