"""The Fortran folders import downward only, as docs/architecture.md says."""

import re
from pathlib import Path

FORTRAN = Path(__file__).parents[1] / "fortran"
ENGINE = ["linalg", "qp", "nlp", "hessian", "sqp"]
LAYERS = [*({name} for name in (*ENGINE, "options", "report", "translation")), {"nag", "modern", "c", "binding"}]
LEVEL = {folder: level for level, folders in enumerate(LAYERS) for folder in folders}


def test_a_folder_uses_only_itself_and_lower_layers():
    sources = {path: path.read_text().lower() for path in FORTRAN.rglob("*.f90")}
    assert {path.relative_to(FORTRAN).parts[0] for path in sources} == set(LEVEL)
    home = {
        name: path.relative_to(FORTRAN).parts[0]
        for path, text in sources.items()
        for name in re.findall(r"(?m)^module (\w+)", text)
    }
    wrong = [
        f"{path.relative_to(FORTRAN)} uses {name}"
        for path, text in sources.items()
        for name in re.findall(r"(?m)^ *use[ :]+(\w+)", text)
        if home[name] != path.relative_to(FORTRAN).parts[0]
        and LEVEL[home[name]] >= LEVEL[path.relative_to(FORTRAN).parts[0]]
    ]
    assert wrong == []
