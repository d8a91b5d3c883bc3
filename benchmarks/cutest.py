"""A list of CUTEst problems, as they are or in a variant. The judge always sees the original problem."""

import csv
import zlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import casadi as ca
import judge
import numpy as np
import problems
from jobs import Judge, Solve, Verdict
from problems import Problem
from solvers import SOLVERS

PERTURBATION = 0.1  # of max(1, |x0|), in each variable
LARGEST_POWER = 3  # of ten, up or down


def perturbed(p: Problem, rng: np.random.Generator) -> Problem:
    """A uniform random move of the start, kept within the bounds, and halved until the functions are finite."""
    move = PERTURBATION * np.maximum(1, abs(p.x0)) * rng.uniform(-1, 1, p.x0.size)
    for halvings in range(20):
        x0 = np.clip(p.x0 + move / 2**halvings, p.xl, p.xu)
        if all(np.isfinite(values.full()).all() for values in p.model(x0)):
            return replace(p, x0=x0)
    return p


def rescaled(p: Problem, rng: np.random.Generator) -> Problem:
    """The objective and each row multiplied by a power of ten of its own."""
    scales = 10.0 ** rng.integers(-LARGEST_POWER, LARGEST_POWER + 1, 1 + p.cl.size)
    x, f, c = p.symbols
    model = ca.Function("model", [x], [scales[0] * f, c * ca.DM(scales[1:]) if p.cl.size else c])
    return replace(p, model=model, cl=scales[1:] * p.cl, cu=scales[1:] * p.cu)


class Cutest:
    """The list is a CSV file with the columns problem and best, the lowest value that a peer reached."""

    def __init__(
        self, listing: Path, variant: str | None, seed: int, load: Callable[[str], Problem] = problems.load
    ) -> None:
        self.load = load
        with listing.open() as file:
            self.best = {row["problem"]: float(row["best"]) for row in csv.DictReader(file)}
        self.problems = list(self.best)
        self.derivatives = variant != "no-derivatives"
        self.solvers = [name for name in SOLVERS if self.derivatives or not name.endswith("-hess")]
        self.change = {"perturbed": perturbed, "rescaled": rescaled}.get(variant)
        self.seed = seed

    def prepare(self, name: str, solver: str) -> tuple[Solve, Judge]:
        original = posed = self.load(name)
        if self.change:
            posed = self.change(original, np.random.default_rng([self.seed, zlib.crc32(name.encode())]))

        def verdict(x: np.ndarray) -> Verdict:
            figures = judge.measure(original, x)
            return Verdict(bool(judge.is_solved(*figures, self.best[name])), *figures)

        return SOLVERS[solver](posed, self.derivatives), verdict
