"""The Python examples, and every Python sample of the manual."""

import doctest
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
import scipy.integrate

import pynag

ROOT = Path(__file__).parents[2]
SAMPLE = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if SAMPLE.search(page.read_text())]


def example(name):
    return runpy.run_path(str(ROOT / "examples" / "python" / f"{name}.py"))


def test_hs74_has_the_published_solution():
    result = example("hs74")["result"]
    assert result.obj == pytest.approx(5126.498, abs=1e-3)
    assert result.xs[:4] == pytest.approx([0.118876, -0.396234, 679.945, 1026.07], rel=1e-5)
    assert result.clamda[4:7] == pytest.approx([-4.387, -4.106, -5.463], abs=1e-3)


def test_optimal_control_obeys_the_differential_equation():
    result = example("optimal_control")["result"]
    p, v, u = result.x.reshape(3, -1)
    times = np.linspace(0, 10, p.size)

    def slope(t, y):
        return [y[1], (1 - y[0] ** 2) * y[1] - y[0] + np.interp(t, times, u)]

    flown = scipy.integrate.solve_ivp(slope, (0, 4), [1, 0], t_eval=times[times <= 4], rtol=1e-7, atol=1e-9).y
    assert flown == pytest.approx(np.array([p, v])[:, times <= 4], abs=2e-3)
    assert v.min() == pytest.approx(-0.25)
    assert abs(p[-1]) < 1e-2
    assert result.stationarity < 1e-5


def test_predictive_control_rights_the_pendulum():
    found = example("predictive_control")
    assert abs(found["state"]).max() < 1e-2
    assert found["warm_iterations"] < min(3 * 50, found["cold_iterations"])


def test_constrained_fit_is_on_its_limit():
    result = example("constrained_fit")["result"]
    assert result.x == pytest.approx([0.6, 0.4, 0.5, 4.5], rel=0.1)
    assert result.x[:2] @ result.x[2:] == pytest.approx(2)


def test_chain_is_a_catenary():
    across, heights = example("casadi_derivatives")["result"].x.reshape(-1, 2).T
    assert heights == pytest.approx(np.cosh(across) - np.cosh(1), abs=1e-3)


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning",
    "ignore::DeprecationWarning",
    "ignore:The INF_BOUND sentinel",
    "ignore:Port 8787 is already in use",
)
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_samples_of_the_manual(page, tmp_path, monkeypatch):
    """A page's samples share their names. `print(...)  # text` must print that text."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    text, printed = page.read_text(), []
    names = {"print": lambda *values: printed.append(" ".join(map(str, values)))}
    for sample in SAMPLE.finditer(text):
        printed.clear()
        exec(compile("\n" * text.count("\n", 0, sample.start(1)) + sample[1], page, "exec"), names)
        for promised in re.findall(r"^ *print\(.*\)  # (.*)", sample[1], re.MULTILINE):
            assert promised in printed


def test_docstring_of_solver():
    (test,) = doctest.DocTestFinder(recurse=False).find(pynag.Solver, globs={"np": np, "Solver": pynag.Solver})
    assert doctest.DocTestRunner().run(test) == (0, 3)


def test_version_is_that_of_the_build_file():
    assert f"version: '{pynag.__version__}'" in (ROOT / "meson.build").read_text()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_of_the_manual_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        prose = re.sub(r"```.*?```|`.*?`", "", page.read_text(), flags=re.DOTALL)
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", prose):
            path = page.parent / (target or page.name)
            assert path.exists(), f"{page.name} links to {target}"
            assert not anchor or anchor in anchors(path), f"{page.name} links to {target}#{anchor}"


def test_every_status_is_in_the_manual():
    text = (ROOT / "docs" / "statuses.md").read_text()
    for status in [*pynag.Status, *pynag.E04ugfIfail]:
        assert f"{status.value} `{status.name}`" in text
