"""Continuous models of MINLPLib (S. Vigerske and its contributors), as gzipped AMPL files in a folder.

They have no starting points, so each variable starts at zero or at its nearest bound, as from a modelling language.
"""

import gzip
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import casadi as ca
import numpy as np
from jobs import Outcome
from problems import Problem


def load(folder: Path, name: str) -> Problem:
    reader = ca.NlpBuilder()
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, name)
        path.write_bytes(gzip.decompress((folder / f"{name}.gz").read_bytes()))
        reader.import_nl(str(path))
    rows = ca.vertcat(ca.MX(0, 1), *reader.g)
    model = ca.Function("model", [ca.vertcat(*reader.x)], [reader.f, rows]).expand()
    lower, upper = np.array(reader.x_lb), np.array(reader.x_ub)
    start = np.clip(reader.x_init, lower, upper)
    return Problem(name, model, start, lower, upper, np.array(reader.g_lb, float), np.array(reader.g_ub, float))


def by_command(folder: Path, name: str, n: int) -> Outcome:
    """With the pynag command. The time includes the process, the files and the functions; no calls are counted."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, name)
        path.write_bytes(gzip.decompress((folder / f"{name}.gz").read_bytes()))
        start = time.perf_counter()
        command = [Path(sys.executable).with_name("pynag"), path, "-AMPL", "print_level=0", "maxiter=3000"]
        subprocess.run([*command, "time_limit=10"], check=True)
        seconds = time.perf_counter() - start
        lines = path.with_suffix(".sol").read_text().splitlines()
    last = next(k for k, line in enumerate(lines) if line.startswith("objno"))
    code = int(lines[last].split()[-1])
    status = f"INFEASIBLE {code}" if code // 100 == 2 else str(code)
    return Outcome(np.array(lines[last - n : last], float), code == 0, status, 0, 0, seconds)
