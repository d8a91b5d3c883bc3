"""Module nag_nlp, through a compiled driver."""

import pytest
from dense_answers import assert_clean_under_valgrind, assert_published, parameter, results


@pytest.fixture(scope="module")
def runner(build_driver):
    return build_driver("fortran/dense_problems.f90", "fortran/nlp_runner.f90")


@pytest.mark.parametrize(
    ("problem", "habit", "control"),
    [
        ("hs71", "plain", ""),
        ("hs74", "plain", "c%major_iter_lim=25, c%minor_iter_lim=10, c%step_limit=5, c%initial_x=T"),
        ("hs74", "constants_once", "c%cheap_test=F"),
        ("hs71", "no_derivatives", ""),
        ("hs71", "warm", ""),
    ],
)
def test_published_solutions(runner, problem, habit, control):
    found = results(runner(problem, habit, control))
    assert list(found["error"]) == [0, 0]
    assert_published(found, problem, exact=habit != "no_derivatives")
    assert found["iter"] <= 1 or habit != "warm"


def test_published_defaults(runner):
    found = results(runner("hs71", "plain"))
    defaults = {"nlin_feas_tol": "1.49E-08", "optim_tol": "5.36E-12", "fun_prec": "8.16E-15", "hessian": ".true."}
    assert {name: parameter(found["text"], name) for name in defaults} == defaults
    assert " Exit nag_nlp_sol - Optimal solution found." in found["text"]
    assert list(found["units"]) == [5, 6]


def test_only_bounds(runner):
    assert list(results(runner("hs71", "bounds_only"))["x"]) == [1, 1, 1, 1]


def test_printing_components(runner, tmp_path):
    assert results(runner("hs71", "plain", "c%list=F, c%major_print_level=0"))["text"] == ""
    assert results(runner("hs71", "plain", "c%unit=33, c%lt80_char=F, c%list=F", cwd=tmp_path))["text"] == ""
    text = (tmp_path / "fort.33").read_text()
    assert "Penalty" in text
    assert "Parameters" not in text


@pytest.mark.parametrize(
    ("habit", "control", "code", "cause"),
    [
        ("plain", "c%major_iter_lim=1", 102, "Limit"),
        ("stops", "", 201, "stopped"),
        ("no_linear_point", "", 202, "linear constraints"),
        ("no_point", "", 203, "nonlinear constraints"),
        ("wrong_gradient", "c%cheap_test=F", 205, "gradient"),
        ("plain", "c%step_limit=0", 301, "control%step_limit = 0"),
        ("plain", "c%stop_obj_check=5", 301, "stop_obj_check <= 4"),
        ("plain", "c%optim_tol=1e-15", 301, "control%fun_prec"),
        ("plain", "c%inf_step=10", 301, "control%inf_bound"),
        ("crossed", "", 301, "lin_lower(1) = 3"),
        ("empty", "", 302, "x has no elements"),
        ("misshapen", "", 303, "size(x_upper, 1) = 3"),
        ("no_count", "", 305, "num_nlin_con must be present"),
        ("no_r", "", 305, "r must be present"),
    ],
)
def test_error_codes(runner, habit, control, code, cause):
    found = results(runner("hs71", habit, control))
    assert list(found["error"]) == [code // 100, code]
    assert cause in found["text"].partition(f"code = {code}")[2]


def test_without_an_error_argument_a_fatal_error_halts(runner):
    done = runner("hs71", "halts", check=False)
    assert done.returncode != 0
    assert "x_lower(1) = 5" in done.stdout
    assert "@error" not in done.stdout


def test_clean_under_valgrind(runner):
    assert_published(assert_clean_under_valgrind(runner, "hs71", "warm"), "hs71")
