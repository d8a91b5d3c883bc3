"""pynag.least_squares beside SciPy's on the nonlinear regressions of NIST's Statistical Reference Datasets.

    python benchmarks/nist.py FOLDER

Each of the 27 sets has two starts. A fit is right if every parameter has 6 certified digits, whatever its status.
Exact Jacobians come from complex steps. SciPy runs with its defaults and again with its tolerances at 1e-15.
"""

import argparse
import re
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize
from jobs import Judge, Outcome, Solve, Verdict

import pynag

DIGITS, CERTIFIED_DIGITS = 6, 11
TIGHT = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15, "max_nfev": 10000}
SOLVERS = {
    "pynag": pynag.least_squares,
    "scipy": scipy.optimize.least_squares,
    "trf tight": partial(scipy.optimize.least_squares, **TIGHT),
    "lm tight": partial(scipy.optimize.least_squares, method="lm", **TIGHT),
}
FUNCTIONS = {name: getattr(np, name) for name in ("exp", "log", "sin", "cos", "arctan", "pi")}


class Regression(NamedTuple):
    residuals: Callable[[Any], Any]
    starts: Any
    certified: Any


def read(path: Path) -> Regression:
    """The model is the file's own formula, which is Python once its brackets are round."""
    text = path.read_text()
    table = np.array([row.split() for row in re.findall(r"^ +b\d+ = (.*)$", text, re.MULTILINE)], float)
    heading, *rows = text[text.rindex("Data:") :].strip().splitlines()
    data = dict(zip(heading.split()[1:], np.loadtxt(rows).T, strict=True))
    equation = re.search(r"^ +(y|log\[y\]) += (.*?)\+ +e\s*$", text, re.MULTILINE | re.DOTALL)
    formula = " ".join(f"{equation[2]} - {equation[1]}".split()).replace("[", "(").replace("]", ")")
    code = compile(re.sub(r"b(\d+)", lambda match: f"b[{int(match[1]) - 1}]", formula), path.name, "eval")
    if unknown := set(code.co_names) - {"b", *FUNCTIONS, *data}:
        raise ValueError(f"the model of {path} uses {unknown}")
    return Regression(lambda b: eval(code, FUNCTIONS | data | {"b": b}), table[:, :2].T, table[:, 2])


def exact_jacobian(residuals: Callable[[Any], Any], b: Any) -> Any:
    return np.transpose([residuals(b + 1e-100j * unit).imag * 1e100 for unit in np.eye(b.size)])


def fit(solver: Callable[..., Any], regression: Regression, start: Any, exact: bool) -> tuple[float, int, bool]:
    """The digits of the worst parameter, the calls of the residuals, and whether success was claimed."""
    calls = []

    def counted(b: Any) -> Any:
        calls.append(None)
        return regression.residuals(b)

    try:
        result = solver(counted, start, partial(exact_jacobian, regression.residuals) if exact else "2-point")
    except (ValueError, np.linalg.LinAlgError):
        return 0.0, len(calls), False
    error = np.max(abs(result.x / regression.certified - 1))
    return float(np.clip(-np.log10(error), 0, CERTIFIED_DIGITS)), len(calls), result.success


class Nist:
    """The fits as a suite for record.py. A name ends in the number of its start."""

    solvers = ("least_squares", "least_squares-diff", "e04usf", "e04usf-diff")

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.problems = [f"{path.stem}:{start}" for path in sorted(folder.glob("*.dat")) for start in (1, 2)]

    def prepare(self, name: str, solver: str) -> tuple[Solve, Judge]:
        stem, start = name.split(":")
        regression = read(self.folder / f"{stem}.dat")
        x0, exact = regression.starts[int(start) - 1], not solver.endswith("-diff")
        calls = [0, 0]

        def values(b: Any) -> Any:
            calls[0] += 1
            return regression.residuals(b)

        def slopes(b: Any) -> Any:
            calls[1] += 1
            return exact_jacobian(regression.residuals, b)

        def objfun(mode: int, needfi: int, b: Any, fjac: Any, nstate: int) -> Any:
            if mode and exact:
                fjac[:] = slopes(b)
            return values(b)

        def solve() -> Outcome:
            began = time.perf_counter()
            if solver.startswith("least_squares"):
                result = pynag.least_squares(values, x0, slopes if exact else "2-point")
                claimed, status = result.success, str(getattr(result.status, "name", result.status))
            else:
                y, free = np.zeros(regression.residuals(x0).size), np.full(x0.size, np.inf)
                result = pynag.e04usf(
                    y.size, x0.size, 0, 0, None, -free, free, y, None, objfun, x0, derivative_level=3 * exact
                )
                claimed, status = result.ifail in (0, 1), result.ifail.name
            return Outcome(result.x, bool(claimed), status, *calls, time.perf_counter() - began)

        def verdict(b: Any) -> Verdict:
            right = np.max(abs(b / regression.certified - 1)) <= 10.0**-DIGITS
            return Verdict(bool(right), float(np.sum(regression.residuals(b) ** 2) / 2), 0.0)

        return solve, verdict


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="holds the .dat files")
    parser.add_argument("--differences", action="store_true", help="give no Jacobian")
    arguments = parser.parse_args()
    paths = sorted(arguments.folder.glob("*.dat"))
    if not paths:
        parser.error(f"{arguments.folder} has no .dat files")
    warnings.simplefilter("ignore", RuntimeWarning)  # the models overflow far from their fits

    print(f"{'digits (calls); ! no success':30}" + "".join(f"{name:>16}" for name in SOLVERS))
    fits = []
    for path in paths:
        regression = read(path)
        for number, start in enumerate(regression.starts, 1):
            fits.append([fit(solver, regression, start, not arguments.differences) for solver in SOLVERS.values()])
            cells = (f"{digits:.1f} ({calls}){' ' if success else '!'}" for digits, calls, success in fits[-1])
            print(f"{path.stem + ' ' + str(number):30}" + "".join(f"{cell:>16}" for cell in cells))
    digits, calls, successes = np.transpose(fits, (2, 1, 0))
    for title, figures in {
        f"{DIGITS} digits, of {len(fits)}": (digits >= DIGITS).sum(1),
        "of those, claimed": ((digits >= DIGITS) * successes).sum(1),
        "median calls": np.median(calls, 1),
    }.items():
        print(f"{title:30}" + "".join(f"{figure:15.0f} " for figure in figures))


if __name__ == "__main__":
    main()
