"""Problem 74 of Hock and Schittkowski through `pynag.e04ugf`. examples/fortran has the same driver in Fortran.

Two generators supply three buses. The variables are two phase angles and then the two powers, so that those of the
nonlinear constraints come first. The rows are three power balances, two limits on the angles, and the linear cost.
"""

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

import pynag

Vector = NDArray[np.float64]


def confun(mode: int, x: Vector, fjac: Vector, nstate: int) -> Vector:
    a, b = x
    phases = np.array([[-a, -b], [a, a - b], [b, b - a]]) - 0.25
    if mode > 0:
        c = 1000 * np.cos(phases)
        fjac[:3] = -c[0, 0], c[1, 0] + c[1, 1], -c[2, 1]
        fjac[3:] = -c[0, 1], -c[1, 1], c[2, 0] + c[2, 1]
    return 1000 * np.sin(phases).sum(axis=1)


def objfun(mode: int, x: Vector, objgrd: Vector, nstate: int) -> float:
    cubic = np.array([0, 0, 1e-6, 2e-6 / 3])
    if mode > 0:
        objgrd[:] = 3 * cubic * x**2
    return cubic @ x**3


# The ones in the top left corner hold the places of the Jacobian.
matrix = scipy.sparse.csc_array(
    [[1, 1, -1, 0], [1, 1, 0, -1], [1, 1, 0, 0], [-1, 1, 0, 0], [1, -1, 0, 0], [0, 0, 3, 2]], dtype=float
)
loads = [-894.8, -894.8, -1294.8]
result = pynag.e04ugf(
    confun,
    objfun,
    n=4,
    m=6,
    ncnln=3,
    nonln=4,
    njnln=2,
    iobj=6,
    nnz=matrix.nnz,
    a=matrix.data,
    ha=matrix.indices + 1,
    ka=matrix.indptr + 1,
    bl=[-0.55, -0.55, 0, 0, *loads, -0.55, -0.55, -np.inf],
    bu=[0.55, 0.55, 1200, 1200, *loads, np.inf, np.inf, np.inf],
)
result.raise_for_status()
print(f"HS74: {result.message}")
print(f"  objective    {result.obj:.3f}")
print("  x           ", *(f"{value:.6g}" for value in result.xs[:4]))
print("  multipliers ", *(f"{value:.3f}" for value in result.clamda[4:7]))
