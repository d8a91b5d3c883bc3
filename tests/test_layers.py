"""The Fortran folders import downward only, as docs/architecture.md says."""

import re
from pathlib import Path

FORTRAN = Path(__file__).parents[1] / "fortran"
LAYERS = [{"linalg"}, {"qp"}, {"sqp"}, {"options"}, {"report"}, {"translation"}, {"nag", "modern", "c", "binding"}]
LEVEL = {folder: level for level, folders in enumerate(LAYERS) for folder in folders}


def test_a_folder_uses_only_itself_and_lower_layers():
    sources = {path: path.read_text().lower() for path in FORTRAN.glob("*/*.f90")}
    assert {path.parent.name for path in sources} == set(LEVEL)
    home = {name: path.parent.name for path, text in sources.items() for name in re.findall(r"(?m)^module (\w+)", text)}
    wrong = [
        f"{path.relative_to(FORTRAN)} uses {name}"
        for path, text in sources.items()
        for name in re.findall(r"(?m)^ *use[ :]+(\w+)", text)
        if home[name] != path.parent.name and LEVEL[home[name]] >= LEVEL[path.parent.name]
    ]
    assert wrong == []
