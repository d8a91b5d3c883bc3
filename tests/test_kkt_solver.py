"""The sparse LDL' and the KKT step solver on seeded random problems, judged with dense algebra."""

from ctypes.util import find_library

import numpy as np
import pytest

OPTIMAL, INFEASIBLE, UNBOUNDED = 1, 3, 4
COLUMNS = "status feasibility stationarity complementarity states curvature eigenvalue shift warm_iterations"
TRIALS = 300


@pytest.fixture(scope="module")
def trials(build_driver):
    driver = build_driver("fortran/kkt_checks.f90", flags=["-ffpe-trap=invalid,zero,overflow"], internal=True)
    return lambda kind: np.loadtxt(driver(kind, TRIALS).stdout.splitlines()).T


def solved(trials, kind):
    figures = dict(zip(COLUMNS.split(), trials(kind), strict=True))
    assert list(figures["status"]) == [OPTIMAL] * TRIALS
    for name in ("feasibility", "stationarity", "complementarity", "states", "curvature"):
        assert figures[name].max() < 1e-8, name
    return figures


def test_factors_solve_and_give_the_inertia(trials):
    backward_error, inertia_error, least_eigenvalue = trials("factors")
    regular = least_eigenvalue > 1e-4
    assert regular.sum() > TRIALS / 2
    assert backward_error[regular].max() < 1e-11
    assert not inertia_error[regular].any()


def test_earlier_plan_is_taken_only_if_it_gives_right_factors(trials):
    backward_error, inertia_error, least_eigenvalue, damaged, taken = trials("plans")
    assert taken[damaged == 0].all()
    assert 0.05 < taken[damaged == 1].mean() < 0.95
    assert backward_error[least_eigenvalue > 1e-4].max() < 1e-11
    assert not inertia_error[least_eigenvalue > 1e-4].any()


def test_factorisation_halts_early_only_if_the_inertia_is_wrong(trials):
    halted, share_done, excess = trials("halt")
    assert (excess == 0).sum() > TRIALS / 5
    assert excess[halted == 1].min() > 0
    assert np.median(share_done[excess >= 20]) < 0.5


def test_meshes_are_dissected_only_if_metis_is_linked(build_driver):
    """The larger mesh is split before METIS orders its parts."""
    if not (metis := find_library("metis")):
        pytest.skip("METIS is not installed")
    entries = []
    for flags in ([], [f"-Wl,--push-state,--no-as-needed,-l:{metis},--pop-state"]):
        driver = build_driver(
            "fortran/kkt_checks.f90", flags=["-ffpe-trap=invalid,zero,overflow", *flags], internal=True
        )
        dissected, size, residual, inertia_error, pauses = np.loadtxt(driver("mesh", 2).stdout.splitlines()).T
        assert dissected[-1] == bool(flags)
        assert residual.max() < 1e-9
        assert not inertia_error.any()
        assert pauses[-1] > 50
        entries.append(size[-1])
    assert entries[1] < 0.8 * entries[0]

    dissected, work_over_plan, inertia_error = np.loadtxt(driver("mesh-rows", 1).stdout.splitlines())
    assert (dissected, inertia_error) == (1, 0)
    assert work_over_plan < 1.2


@pytest.mark.parametrize("kind", ["definite", "singular", "low-rank", "scaled", "elastic"])
def test_convex_problems_meet_the_kkt_conditions_without_a_shift(trials, kind):
    figures = solved(trials, kind)
    assert not figures["shift"].any()
    if kind != "singular":  # there the states do not determine the solution
        assert np.mean(figures["warm_iterations"] == 1) > 0.95


def test_nonconvex_problems_end_at_a_minimiser_of_the_shifted_problem(trials):
    figures = solved(trials, "nonconvex")
    assert figures["eigenvalue"].min() > -1e-4
    assert 0 < np.count_nonzero(figures["shift"]) < TRIALS


@pytest.mark.parametrize(("kind", "status"), [("infeasible", INFEASIBLE), ("unbounded", UNBOUNDED)])
def test_problems_without_a_solution_are_recognised(trials, kind, status):
    assert list(trials(kind)[0]) == [status] * TRIALS
