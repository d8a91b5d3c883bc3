"""Generated problems through each Python front door: every status is right, and every success passes our own check."""

import planted
import pytest

from pynag import E04ugfIfail, Status

SEEDS = range(12)
MANY_SEEDS = range(120)  # for what one problem in fifty shows: a multiplier that vanishes, a ray that drowns the rows
DOORS = {
    "minimize": planted.Planted.by_minimize,
    "minimize-hess": lambda problem: problem.by_minimize(hessians=True),
    "e04ugf": planted.Planted.by_e04ugf,
}
pytestmark = [pytest.mark.parametrize("door", DOORS), pytest.mark.parametrize("kind", planted.KINDS)]


def outcomes(door, kind, flaw):
    for seed in MANY_SEEDS if door == "minimize" and flaw in ("degenerate", "unbounded") else SEEDS:
        problem = planted.generate(kind, flaw, seed)
        result, x, multipliers = DOORS[door](problem)
        print("seed", seed, result.message)
        yield problem, result.ifail if door == "e04ugf" else result.status, x, multipliers


@pytest.mark.parametrize("flaw", planted.SOLVABLE)
def test_planted_solution_is_found(door, kind, flaw):
    for problem, status, x, multipliers in outcomes(door, kind, flaw):
        assert status == 0
        problem.check_optimal(x, multipliers)


def test_infeasible_is_called_infeasible(door, kind):
    for _, status, _, _ in outcomes(door, kind, "infeasible"):
        assert status.name in (("INFEASIBLE", "LINEAR_INFEASIBLE") + (kind == "nlp") * ("NONLINEAR_INFEASIBLE",))


def test_unbounded_is_called_unbounded(door, kind):
    expected = [E04ugfIfail.UNBOUNDED, E04ugfIfail.POSSIBLY_UNBOUNDED, Status.UNBOUNDED, Status.DIVERGING]
    for _, status, _, _ in outcomes(door, kind, "unbounded"):
        assert any(status is member for member in expected)
