"""The structure that docs/architecture.md describes."""

import re
from pathlib import Path

FORTRAN = Path(__file__).parents[1] / "fortran"
ENGINE = ["linalg", "qp", "nlp", "hessian", "sqp"]
LAYERS = [
    *({name} for name in (*ENGINE, "options", "report", "translation")),
    {"nag", "modern", "c", "binding", "ampl"},
]
LEVEL = {folder: level for level, folders in enumerate(LAYERS) for folder in folders}


def test_a_folder_uses_only_itself_and_lower_layers():
    sources = {path: path.read_text().lower() for path in FORTRAN.rglob("*.f90")}
    assert {path.relative_to(FORTRAN).parts[0] for path in sources} == set(LEVEL)
    home = {
        name: path.relative_to(FORTRAN).parts[0]
        for path, text in sources.items()
        for name in re.findall(r"(?m)^module (\w+)", text)
    }
    home |= {"pynag_linear_algebra_names": "nag", "pynag_version": "ampl"}  # the build writes them
    wrong = [
        f"{path.relative_to(FORTRAN)} uses {name}"
        for path, text in sources.items()
        for name in re.findall(r"(?m)^ *use[ :]+(\w+)", text)
        if home[name] != path.relative_to(FORTRAN).parts[0]
        and LEVEL[home[name]] >= LEVEL[path.relative_to(FORTRAN).parts[0]]
    ]
    assert wrong == []


def files_with(pattern, folders=tuple(LEVEL)):
    """Those whose code, without its comments, matches."""
    paths = (path for folder in folders for path in (FORTRAN / folder).rglob("*.f90"))
    return {path.name for path in paths if re.search(pattern, re.sub("!.*", "", path.read_text()))}


def test_only_the_loop_sees_into_the_solver():
    assert files_with(r"\bsolver_t\b", ENGINE) == {"solver.f90"}
    assert files_with(r"\bpynag_solver\b") == {"solver.f90", "relay.f90"}
    assert files_with(r"type :: solver_t\s+private\n", ENGINE) == {"solver.f90"}


def test_only_the_loop_names_its_stages():
    stages = set(re.findall(r"\bstage_\w+", (FORTRAN / "sqp/solver.f90").read_text()))
    assert len(stages) > 6
    assert files_with(r"\bstage_\w+", ["sqp"]) == {"solver.f90"}
    assert files_with(rf"\b({'|'.join(stages)})\b", ENGINE) == {"solver.f90"}


def test_only_the_loop_writes_the_context():
    assert files_with(r"\(context_t\)[^:]*intent\((in)?out\)") == {"solver.f90"}


def test_only_the_recipe_asks_whose_rules_hold():
    assert files_with(r"\brules_(modern|\w+_manual)\b", ENGINE) == {"settings.f90", "recipe.f90"}


def test_no_setting_is_written_during_a_solve():
    assert files_with(r"(?m)(^ *|\) )[\w%]*settings%\w+ = ", ENGINE) == set()
