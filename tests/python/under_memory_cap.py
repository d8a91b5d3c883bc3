"""Solves one problem under a cap on memory that rises until it is enough, and prints each outcome."""

import ctypes
import resource
from pathlib import Path

import models
import numpy as np
import scipy.sparse
from scipy.optimize import Bounds, NonlinearConstraint

import pynag

N = 20_000
M_MMAP_THRESHOLD = -3
ctypes.CDLL(None).mallopt(M_MMAP_THRESHOLD, 32_768)  # so that every large block is new address space
columns = np.arange(N + 1)


def through_minimize():
    """Each x^2 is at least 1, and the sum is least."""
    rows = NonlinearConstraint(
        np.square, 1, np.inf, jac=lambda x: scipy.sparse.csc_array((2 * x, columns[:-1], columns))
    )
    return pynag.minimize(np.sum, np.full(N, 1.0), jac=np.ones_like, bounds=Bounds(1, 2), constraints=rows).status


def through_e04ugf():
    def confun(mode, x, fjac, nstate):
        fjac[:] = 2 * x
        return x**2

    lower, upper = np.ones(2 * N), np.repeat([2, np.inf], N)
    return pynag.e04ugf(confun, None, N, N, N, 0, N, 0, N, lower[:N], columns[1:], columns + 1, lower, upper).ifail


def with_pattern_and_hessians():
    rows = NonlinearConstraint(
        np.square, 1, np.inf, hess=lambda x, v: scipy.sparse.diags(2 * v), finite_diff_jac_sparsity=scipy.sparse.eye(N)
    )
    smooth = {"jac": lambda x: 2 * x, "hess": lambda x: 2 * scipy.sparse.eye(N)}
    return pynag.minimize(lambda x: x @ x, np.full(N, 1.5), constraints=rows, **smooth).status


pynag.minimize(**models.circles(60)[0])  # BLAS takes its buffers, and cannot report a failure to
_, ceiling = resource.getrlimit(resource.RLIMIT_AS)
for name, solve, growth in [
    ("minimize", through_minimize, 1.1),
    ("e04ugf", through_e04ugf, 1.1),
    ("hessians", with_pattern_and_hessians, 1.25),
]:
    for room in 500_000 * growth ** np.arange(100):
        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + int(room), ceiling))
        try:
            outcome = solve().name
        except MemoryError:
            outcome = "MemoryError"
        resource.setrlimit(resource.RLIMIT_AS, (ceiling, ceiling))
        print(name, outcome, int(room), flush=True)
        if outcome not in ("MemoryError", "OUT_OF_MEMORY"):
            break
