"""The published solutions of problems 57, 71 and 74 of Hock and Schittkowski, and how the drivers' output is read."""

import re
import shutil
import subprocess
from typing import NamedTuple

import numpy as np
import pytest


class Published(NamedTuple):
    x: list
    objf: float
    istate: list
    clamda: list
    iterations: int


PUBLISHED = {
    "hs71": Published(
        [1, 4.743, 3.82115, 1.37941], 17.01402, [1, 0, 0, 0, 0, 2, 1], [1.088, 0, 0, 0, 0, -0.1615, 0.5523], 5
    ),
    "hs74": Published(
        [679.945, 1026.07, 0.118876, -0.396234], 5126.498, [0] * 6 + [3] * 3, [0] * 6 + [-4.387, -4.106, -5.463], 10
    ),
    "hs57": Published([0.419953, 1.28485], 0.01422983, [0, 0, 0, 1], [0, 0, 0, 0.033358], 6),
}
AGES = np.repeat(np.arange(8, 44, 2), [2, 4, 4, 3, 3, 2, 3, 3, 3, 3, 2, 3, 2, 1, 2, 2, 1, 1])
CHLORINE = np.array([
    49, 49, 48, 47, 48, 47, 46, 46, 45, 43, 45, 43, 43, 44, 43, 43, 46, 45, 42, 42, 43, 41,
    41, 40, 42, 40, 40, 41, 40, 41, 41, 40, 40, 40, 38, 41, 40, 40, 41, 38, 40, 40, 39, 39,
]) / 100  # fmt: skip
LINEAR_ROWS = {"hs71": [[1, 1, 1, 1]], "hs74": [[0, 0, -1, 1], [0, 0, 1, -1]], "hs57": [[1, 1]]}


def decay(x):
    """The model of problem 57, and its Jacobian."""
    factor = np.exp(-x[1] * (AGES - 8))
    return x[0] + (0.49 - x[0]) * factor, np.column_stack([1 - factor, (x[0] - 0.49) * factor * (AGES - 8)])


def results(done):
    """The last line "@name numbers" for each name, and the rest of the output as "text"."""
    found = {name: np.array(numbers.split(), float) for name, numbers in re.findall(r"^@(\w+)(.*)", done.stdout, re.M)}
    return found | {"text": re.sub(r"^@.*\n", "", done.stdout, flags=re.M)}


def assert_published(found, problem, *, exact=True):
    """To the printed digits. With exact derivatives, also in at most twice the published major iterations."""
    published = PUBLISHED[problem]
    np.testing.assert_allclose(found["x"], published.x, rtol=5e-6 if exact else 1e-4)
    np.testing.assert_allclose(found["objf"], published.objf, rtol=4e-7 if exact else 1e-5)
    np.testing.assert_array_equal(found["istate"], published.istate)
    np.testing.assert_allclose(found["clamda"], published.clamda, rtol=3e-4 if exact else 1e-3)
    if exact:
        assert found["iter"] <= 2 * published.iterations
    if "objgrd" in found:
        n = len(published.x)
        normals = np.vstack([np.eye(n), LINEAR_ROWS[problem], np.reshape(found["cjac"], (-1, n))])
        terms = found["clamda"][:, None] * normals
        assert np.all(abs(terms.sum(0) - found["objgrd"]) <= 1e-5 * (1 + abs(terms).sum(0)))


def parameter(text, label):
    """The value after the last dotted label of that name."""
    return re.findall(re.escape(label) + r"\.* +(\S+)", text[text.rindex("Parameters") :])[0]


def assert_clean_under_valgrind(driver, *arguments):
    if shutil.which("valgrind") is None:
        pytest.skip("valgrind is not installed")
    command = ["valgrind", "-q", "--error-exitcode=99", "--leak-check=full", "--errors-for-leak-kinds=definite"]
    environment = {"OPENBLAS_NUM_THREADS": "1", "PATH": "/usr/local/bin:/usr/bin:/bin"}
    done = subprocess.run(
        [*command, driver.path, *arguments],
        capture_output=True,
        text=True,
        cwd=driver.path.parent,
        env=environment,
        input="",
    )
    assert done.returncode == 0, done.stderr
    return results(done)
