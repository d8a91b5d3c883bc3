"""Options from Python, as keywords, strings and files, and where the printed output goes."""

import io
import re
import sys

import models
import numpy as np
import pytest

import pynag

FILE = "Notes on this run\nBegin\n  Major Iteration Limit = 2  * short\n  Major Step Limit 1.5D-2\nEnd\n"


def solve(**keywords):
    return pynag.minimize(**models.hs71(), **keywords)


@pytest.fixture(scope="module")
def expected():
    result = solve(major_iteration_limit=2, major_step_limit=0.015)
    assert result.nit == 2
    assert not models.same_bits(result, solve(maxiter=2))
    return result


@pytest.mark.parametrize(
    "keywords",
    [
        {"options": {"maxiter": 2.0, "Major Step Limit": np.float64(0.015), "time_limit": None}},
        {"options": ["maj it lim = 2", "MAJOR\tSTEP LIMIT 15e-3"]},
        {"options": "Major Iteration Limit 2\r\nMajor Step Limit .015"},
        {"options": FILE},
        {"options": "Major Iteration Limit 9", "maxiter": 2, "major_step_limit": 0.015},
        {"options": {"maxiter": 9, "major_step_limit": 0.015}, "major_iteration_limit": np.int64(2)},
    ],
)
def test_every_form_gives_the_same_solve(keywords, expected):
    assert models.same_bits(solve(**keywords), expected)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_file_as_people_save_it(encoding, newline, expected, tmp_path):
    path = tmp_path / "solver.opt"
    for text in (FILE.replace("short", "déjà vu"), FILE.partition("\n")[2].rstrip()):
        path.write_bytes(text.replace("\n", newline).encode(encoding))
        assert models.same_bits(solve(options=path), expected)
        assert models.same_bits(solve(options=str(path)), expected)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"major_iteration_limt": 5}, "did you mean 'major_iteration_limit'"),
        ({"max_iter": 5}, "did you mean 'maxiter'"),
        ({"warmstart": None}, "did you mean 'warm_start'"),
        ({"crash_option": 4}, "crash_option = 4 is out of range: it must be a whole number with 0 <= i <= 3"),
        ({"maxiter": 2.5}, "maxiter = 2.5 .* whole number"),
        ({"maxiter": -1}, "maxiter = -1 is out of range"),
        ({"maxiter": "5"}, "maxiter must be a number"),
        ({"maxiter": True}, "maxiter must be a number"),
        ({"elastic_weight": np.nan}, "elastic_weight = nan is out of range"),
        ({"maximize": "yes"}, "maximize must be True or False"),
        ({"tol": -1}, "tol must be a number that is not negative"),
        ({"workers": 0}, "workers must be"),
        ({"checkpoint_every": 5}, "checkpoint_every needs checkpoint"),
        ({"checkpoint": "no/such/folder/run.npz"}, "a folder that exists"),
        ({"warm_start": [1, 2]}, "warm_start must be a Result"),
        ({"print_file": 6}, "print_file must be a path or an open text file"),
        ({"options": "Monitoring File 9"}, "is a Fortran unit"),
        ({"options": "Major Step Limit = 1,5"}, "1,5"),
        ({"options": ["List", "Mojar Step Limit 1"]}, "line 2: .*did you mean 'major step limit'"),
        ({"options": "Begin\nMaximize"}, "no End"),
        ({"options": "missing.opt"}, "there is no options file missing.opt"),
        ({"options": 5}, "options must be a mapping"),
        ({"options": "Maximize\n" * 300_000}, "longer than"),
    ],
)
def test_bad_option_is_named(keywords, message):
    with pytest.raises(pynag.OptionError, match=message):
        solve(**keywords)


def test_bad_file_is_named(tmp_path):
    path = tmp_path / "solver.opt"
    with pytest.raises(pynag.OptionError, match="cannot read the options file"):
        solve(options=path)
    for text, message in [(FILE.replace("= 2", "= two"), "solver.opt: line 3"), ("", "Begin"), (" " * 2**21, "longer")]:
        path.write_text(text)
        with pytest.raises(pynag.OptionError, match=message):
            solve(options=path)


def test_damaged_file_is_read_or_refused(tmp_path):
    rng, path, refused = np.random.default_rng(0), tmp_path / "solver.opt", 0
    for _ in range(300):
        data = bytearray(FILE.encode(rng.choice(["utf-8", "utf-16"])))
        for position in rng.integers(len(data), size=rng.integers(1, 4)):
            data[position] = rng.integers(256)
        path.write_bytes(data)
        try:
            assert np.isfinite(solve(options=path).fun)
        except pynag.OptionError:
            refused += 1
    assert 100 < refused < 300


def test_limits_may_be_infinite():
    assert solve(maxiter=sys.maxsize, evaluation_limit=np.inf, time_limit=np.inf).success


def log_lines(text):
    return re.findall(r"^ +(\d+) +\d+ \d\.\dE[+-]\d\d", text, re.MULTILINE)


def test_silent_by_default_and_live_with_disp(capsys):
    solve()
    pynag.e04ugf(**models.hs71_sparse())
    assert capsys.readouterr() == ("", "")
    seen = []
    result = solve(disp=True, callback=lambda x: seen.append(log_lines(capsys.readouterr().out)[-1]))
    assert seen == [str(k) for k in range(1, result.nit + 1)]
    assert "Optimal solution found" in capsys.readouterr().out


def test_objective_of_zero_is_printed_as_a_number(capsys):
    pynag.minimize(lambda x: x[0], [1.0], bounds=[(0, 2)], disp=True)
    assert float(re.search(r"Final objective value = +(\S+)", capsys.readouterr().out)[1]) == 0


def test_disp_prints_no_more_than_was_asked(capsys):
    result = solve(disp=True, iprint=1)
    assert capsys.readouterr().out == f"{result!r}\n"
    solve(disp=True)
    assert "Crash option" not in capsys.readouterr().out
    solve(disp=True, major_print_level=5)
    assert "Crash option" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["maxfev", "maxfun"])
def test_scipy_names_of_the_evaluation_limit(name):
    result = solve(options={name: 3})
    assert (result.status, result.nfev) == (pynag.Status.EVALUATION_LIMIT, 3)


def test_output_goes_to_the_given_files(tmp_path, capsys):
    stream, path = io.StringIO(), tmp_path / "monitor.txt"
    names = ["%s{0}", "(A,I3)", "x3", "x4", "product", "sphere"]
    result = pynag.e04ugf(**models.hs71_sparse(), names=names, print_level=10, print_file=stream, monitoring_file=path)
    assert capsys.readouterr() == ("", "")
    assert len(log_lines(stream.getvalue())) == result.major_iterations + 1
    for text in (stream.getvalue(), path.read_text()):
        assert all(name in text for name in names)
    assert path.read_text() != stream.getvalue()


def test_list_echoes_the_options(capsys):
    solve(options=["List", "maj it 77"])
    assert "Major Iteration Limit = 77" in capsys.readouterr().out
