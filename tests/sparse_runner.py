"""Polynomial problems for fortran/sparse_runner.f90, which hands them to E04UGF and records all that happens."""

import json
import re
from types import SimpleNamespace

import numpy as np
import pytest
from manual_options import TRAPS

INF = 1e20
FACTORS = 5  # of a term, at most
MONITOR = 31
MONITORED = (f"Monitoring File = {MONITOR}", "Major Print Level = 20", "Minor Print Level = 1")


class Polynomial:
    """From text such as "3 x1^2 x2 - 0.5 x3^-1 + 7"."""

    def __init__(self, text):
        self.terms = []
        for term in filter(str.strip, text.replace(" - ", " + -1 ").split(" + ")):
            weight = np.prod([float(word) for word in term.split() if word[0] != "x"])
            self.terms.append((weight, {int(j): int(p or 1) for j, p in re.findall(r"x(\d+)\^?(-?\d+)?", term)}))
        self.variables = {j for _, powers in self.terms for j in powers}

    def __call__(self, x):
        return sum(weight * np.prod([x[j - 1] ** p for j, p in powers.items()]) for weight, powers in self.terms)

    def gradient(self, x):
        return np.array([np.imag(self(x + 1e-100j * unit)) for unit in np.eye(len(x))]) / 1e-100


class Model:
    """objective + cost x over bounds on x, on the rows nonlinear(x) + rows x, and then on the remaining rows x."""

    def __init__(self, x, objective="", *, nonlinear=(), rows=(), cost=None, bounds=None, limits=()):
        n = len(x)
        self.objective, self.nonlinear = Polynomial(objective), [Polynomial(text) for text in nonlinear]
        self.matrix = np.array(rows, float).reshape(-1, n) if len(rows) else np.zeros((len(nonlinear), n))
        self.cost = np.zeros(n) if cost is None else np.array(cost, float)
        iobj = -1 if not len(limits) and cost is None else 0 if cost is None else len(limits) + 1
        if iobj:
            self.matrix, limits = np.vstack([self.matrix, self.cost]), [*limits, (-INF, INF)]
        pattern = self.matrix != 0
        pattern[0, 0] |= iobj == -1
        for i, function in enumerate(self.nonlinear):
            pattern[i, [j - 1 for j in function.variables]] = True
        self.columns, self.rows = np.nonzero(pattern.T)
        self.lower, self.upper = np.array([*(bounds or [(-INF, INF)] * n), *limits], float).T
        terms = [(i, *term) for i, function in enumerate([self.objective, *self.nonlinear]) for term in function.terms]
        m = len(limits)
        self.arguments = {
            "n": n,
            "m": m,
            "ncnln": len(nonlinear),
            "nonln": max(self.objective.variables, default=0),
            "njnln": max((j for function in self.nonlinear for j in function.variables), default=0),
            "iobj": iobj,
            "nnz": len(self.rows),
            "a": self.matrix[self.rows, self.columns],
            "ha": self.rows + 1,
            "ka": np.searchsorted(self.columns, np.arange(n + 1)) + 1,
            "bl": self.lower,
            "bu": self.upper,
            "start": "C",
            "nname": 1,
            "xs": [*x, *[0] * m],
            "istate": [0] * (n + m),
            "clamda": [0] * (n + m),
            "terms": len(terms),
            "term_row": [row for row, _, _ in terms],
            "term_weight": [weight for _, weight, _ in terms],
            "term_variable": [j for *_, powers in terms for j in [*powers, *[0] * FACTORS][:FACTORS]],
            "term_power": [p for *_, powers in terms for p in [*powers.values(), *[0] * FACTORS][:FACTORS]],
        }

    def values(self, x):
        """The variables, and then the rows."""
        rows = self.matrix @ x
        rows[: len(self.nonlinear)] += [function(x) for function in self.nonlinear]
        return np.concatenate([x, rows])

    def jacobian(self, x):
        jacobian = self.matrix.copy()
        for i, function in enumerate(self.nonlinear):
            jacobian[i] += function.gradient(x)
        return jacobian

    def violations(self, x):
        values = self.values(x)
        return np.maximum(0, np.maximum(self.lower - values, values - self.upper))

    def assert_solved(self, run, sense=1, tolerance=1e-6):
        """IFAIL = 0, and the first-order conditions hold for what was returned."""
        assert run.ifail == 0, run.output
        x, n = run.x, len(run.x)
        size = tolerance * (1 + np.abs(run.xs).max())
        assert run.xs == pytest.approx(self.values(x), abs=size)
        assert self.violations(x).max() <= size
        assert run.obj == pytest.approx(self.objective(x) + self.cost @ x, rel=1e-9, abs=1e-9)
        assert (run.ninf, run.sinf, run.ns) == (0, 0, np.sum(run.istate == 2))
        assert np.sum(run.istate == 3) == len(run.xs) - n
        multipliers = run.clamda.copy()
        if self.arguments["iobj"]:
            multipliers[-1] = 0
        size = tolerance * (1 + np.abs(multipliers).max())
        gradient = self.objective.gradient(x) + self.cost
        assert gradient == pytest.approx(multipliers[:n] + multipliers[n:] @ self.jacobian(x), abs=size)
        room = np.where(sense * multipliers > 0, run.xs - self.lower, self.upper - run.xs)
        assert np.max(np.abs(multipliers) * np.minimum(room, 1)) <= size


def as_fortran(value):
    if isinstance(value, str):
        return "'" + value.replace("'", "''") + "'"
    return ", ".join(map(as_fortran, value)) if np.ndim(value) else str(value)


class Runner:
    """runner(model, *options, **arguments) makes one call of E04UGF, and runner.series several in one program."""

    def __init__(self, driver, folder):
        self.driver, self.folder = driver, folder

    def __call__(self, model, *options, **arguments):
        return self.series(model.arguments | {"options": options} | arguments)[0]

    def text(self, *calls):
        groups = [[f"{name} = {as_fortran(value)}" for name, value in call.items() if np.size(value)] for call in calls]
        return "".join("&run\n" + "\n".join(group) + "\n/\n" for group in groups)

    def series(self, *calls):
        """Each call gives the variables that change. The output is that of the whole program."""
        monitor = self.folder / f"fort.{MONITOR}"
        monitor.unlink(missing_ok=True)
        output = self.driver(input=self.text(*calls), cwd=self.folder).stdout
        runs, callbacks = [], []
        for line in (self.folder / "record.jsonl").read_text().splitlines():
            record = {k: np.array(v) if isinstance(v, list) else v for k, v in json.loads(line).items()}
            if "routine" in record:
                callbacks.append(SimpleNamespace(**record))
                continue
            run = SimpleNamespace(**record, output=output, monitor=monitor.read_text() if monitor.exists() else "")
            run.x, run.calls, callbacks = run.xs[: max(run.n, 0)], callbacks, []
            run.objfun, run.confun = ([c for c in run.calls if c.routine == name] for name in ("objfun", "confun"))
            runs.append(run)
        assert len(runs) == len(calls)
        return runs


def make_runner(build_driver, folder):
    """Every run is made with floating-point traps on."""
    return Runner(build_driver("fortran/sparse_runner.f90", flags=TRAPS), folder)


def log(text, first_title):
    """The rows of every table whose heading starts with that title. Fields end where their titles do."""
    rows, fields = [], None
    for line in text.splitlines():
        if line.split()[:1] == [first_title]:
            titles = list(re.finditer(r"Merit Function|Cond Hz|Norm rg|Composite Obj|\S+", line))
            fields = [(b[0], a.end() if a else 0, b.end()) for a, b in zip([None, *titles], titles, strict=False)]
            fields.append(("flags", len(line), None))
        elif fields and re.match(r" *\d", line):
            rows.append({title: number_or_text(line[start:end].strip()) for title, start, end in fields})
        else:
            fields = None
    return rows


def number_or_text(text):
    return float(text) if re.fullmatch(r"-?\d[\d.]*(E[-+]\d+)?", text) else text


def figures(text, label):
    """Each number that follows the label."""
    return [float(figure) for figure in re.findall(rf"(?<!\S){label} +(-?\d\S*)", text)]


def parameters(text):
    return {label: number_or_text(value) for label, value in re.findall(r"([A-Za-z][\w ()]*\w\)?)\.* +(\S+)", text)}


def flags(run):
    return "".join(row["flags"] for row in log(run.output, "Maj"))


def majors(run):
    return figures(run.output, "Major iterations")[-1]


def minors(run):
    return figures(run.output, "Minor iterations")[-1]


def valley(n, start=-1.2):
    """The chained function of Rosenbrock, whose minimum is 0 at (1, ..., 1)."""
    link = "100 x{1}^2 - 200 x{0}^2 x{1} + 100 x{0}^4 + 1 - 2 x{0} + x{0}^2"
    return Model([start] + [1] * (n - 1), " + ".join(link.format(j, j + 1) for j in range(1, n)))


def linear_program(seed, m=20, n=40, density=0.2, spread=0):
    """Feasible and bounded. Half of the rows are equalities; rows and columns are scaled by up to 10^spread."""
    rng = np.random.default_rng(seed)
    row_scales, column_scales = (10 ** rng.uniform(-spread, spread, size) for size in (m, n))
    rows = rng.normal(size=(m, n)) * (rng.random((m, n)) < density) * np.outer(row_scales, column_scales)
    values = rows @ (rng.random(n) / column_scales)
    limits = [(value if i % 2 else -INF, value) for i, value in enumerate(values)]
    bounds = [(0, 3 / scale) for scale in column_scales]
    return Model([0] * n, rows=rows, cost=rng.normal(size=n) * column_scales, bounds=bounds, limits=limits)


# Problem 71 of Hock and Schittkowski, with a linear row.
HS71 = Model(
    [1, 5, 5, 1],
    "x1^2 x4 + x1 x2 x4 + x1 x3 x4 + x3",
    nonlinear=["x1^2 + x2^2 + x3^2 + x4^2", "x1 x2 x3 x4"],
    rows=[[0] * 4, [0] * 4, [1] * 4],
    bounds=[(1, 5)] * 4,
    limits=[(-INF, 40), (25, INF), (-INF, 20)],
)
# The nearest point of the unit disc to (3, 4), which is (0.6, 0.8).
DISC = Model([0.5, -0.25], "x1^2 - 6 x1 + x2^2 - 8 x2", nonlinear=["x1^2 + x2^2"], limits=[(-INF, 1)])
