"""Seeded convex problems through E04UGF under random options, starts and habits, with floating-point traps on."""

import random

import numpy as np
import pytest
from sparse_runner import INF, Model, Polynomial, make_runner

OPTIONS = {
    "Check Frequency": [0, 1],
    "Crash Option": [0, 1, 2, 3],
    "Crash Tolerance": [0, 0.99],
    "Elastic Weight": [0, 1e-3, 1, 1e8],
    "Expand Frequency": [0, 1, 5],
    "Factorization Frequency": [1, 3],
    "Feasible Exit": [""],
    "Hessian Frequency": [2, 5],
    "Hessian Limited Memory": [""],
    "Hessian Updates": [1, 3],
    "Linesearch Tolerance": [0, 0.01, 0.99],
    "LU Density Tolerance": [0.01, 5],
    "LU Factor Tolerance": [1, 1e3],
    "LU Update Tolerance": [1, 1e3],
    "Major Step Limit": [0.1, 1e3],
    "Minor Iteration Limit": [3, 10],
    "Nonderivative Linesearch": [""],
    "Partial Price": [1, 2, 50],
    "Scale Option": [0, 1, 2],
    "Scale Tolerance": [0.01, 0.999],
    "Verify Level": [-1, 3],
    "Violation Limit": [2, 1e9],
}


@pytest.fixture
def run(build_driver, tmp_path):
    return make_runner(build_driver, tmp_path)


def convex_model(rng, kind):
    """A planted point is feasible, unless the kind is infeasible. The last variable is linear in every row."""
    n = rng.randint(2, 7)
    x = np.array([rng.uniform(-2, 2) for _ in range(n)])
    terms = [
        f"{rng.uniform(0.2, 3):.3f} x{j}^2 + {rng.choice([0, 0.1])} x{j}^4" for j in range(1, rng.randint(1, n + 1))
    ]
    ellipses = [
        " + ".join(f"{rng.uniform(0.2, 2):.3f} x{j}^2" for j in rng.sample(range(1, n), rng.randint(1, n - 1)))
        for _ in range(rng.randint(0, 3))
    ]
    curved = [[0] * (n - 1) + [rng.choice([0, 1, -2])] for _ in ellipses]
    flat = [[rng.choice([0, 0, 1, -1, rng.uniform(-3, 3)]) for _ in range(n)] for _ in range(rng.randint(0, 3))]
    flat += [[1] * n] * rng.randint(1, 2)  # twice makes the rows dependent
    limits = [(-INF, Polynomial(text)(x) + row @ x + rng.random()) for text, row in zip(ellipses, curved, strict=True)]
    limits += [rng.choice([(row @ x,) * 2, (-INF, row @ x), (-INF, row @ x + 1)]) for row in flat]
    bounds = [(rng.choice([-5, value]), rng.choice([5, value + 0.2])) for value in x]
    cost = [rng.uniform(-6, 6) for _ in range(n)]
    start = [rng.choice([0, rng.uniform(-9, 9)]) for _ in range(n)]
    rows = curved + flat
    if kind == "infeasible":
        rows, limits = [*rows, [-2] * n], [*limits, (-INF, -2 * (limits[-1][1] + 0.01))]
    if kind == "unbounded":
        rows, start, cost, bounds = [[*row, 0] for row in rows], [*start, 0], [*cost, -0.5], [*bounds, (0, INF)]
    return Model(start, " + ".join(terms), nonlinear=ellipses, rows=rows, cost=cost, bounds=bounds, limits=limits)


def habits(rng, model):
    """The arguments of one call, and all that the runner would otherwise carry over from the last."""
    given = model.arguments
    options = [f"{keyword} {rng.choice(OPTIONS[keyword])}" for keyword in rng.sample(list(OPTIONS), rng.randint(0, 5))]
    hidden = rng.choice([0, 0, 0.7])
    start, highest_state = rng.choice([("C", 0), ("C", 5), ("W", 3)])
    in_jacobian = (model.rows < given["ncnln"]) & (model.columns < given["njnln"])
    return given | {
        "options": ["Defaults", f"Derivative Level {0 if hidden else 3}", *options],
        "hide_gradient": [rng.random() < hidden for _ in range(8)],
        "hide_jacobian": [rng.random() < hidden for _ in range(20)],
        "a": np.where(in_jacobian, rng.choice([0, 1e25, 1e300]), given["a"]),
        "start": start,
        "istate": [rng.randint(0, highest_state) for _ in given["istate"]],
    }


@pytest.mark.parametrize(
    ("kind", "ifail", "count"), [("solvable", 0, 300), ("infeasible", 1, 60), ("unbounded", 2, 60)]
)
def test_every_status_is_right(run, kind, ifail, count):
    rng = random.Random(1)
    models = [convex_model(rng, kind) for _ in range(count)]
    calls = [habits(rng, model) for model in models]
    for k, (model, result) in enumerate(zip(models, run.series(*calls), strict=True)):
        assert result.ifail == ifail, (k, calls[k]["options"])
        if ifail == 0:
            model.assert_solved(result)
