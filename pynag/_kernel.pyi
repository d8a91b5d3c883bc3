"""The extension that f2py builds from fortran/binding/kernel.pyf."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Reals: TypeAlias = NDArray[np.float64]
_Integers: TypeAlias = NDArray[np.int32]
_Text: TypeAlias = NDArray[np.int8]

def release(address: int) -> None: ...
def next_line(address: int) -> tuple[int, _Text]: ...
def count_options() -> tuple[int, int, int, int]: ...
def describe_keyword(keyword: int) -> tuple[int, int, int, _Text, _Text]: ...
def give_keyword(values: _Reals, keyword: int, value: float) -> int: ...
def give_lines(values: _Reals, table: tuple[int, int], bytes: _Text, framed: bool) -> tuple[int, int, _Text]: ...
def create_model(
    values: _Reals,
    x: _Reals,
    linear_blocks: int,
    nonlinear_blocks: int,
    hessian_terms: int,
    supplied: int,
    watched: bool,
) -> tuple[int, int]: ...
def put_limits(address: int, group: int, count: int, lower: _Reals, upper: _Reals) -> tuple[int, int]: ...
def put_matrix(
    address: int,
    group: int,
    piece: int,
    layout: int,
    rows: int,
    first: _Integers,
    second: _Integers,
    values: _Reals,
    known: bool,
) -> int: ...
def step_model(address: int, reply: int, objective: float, gradient: _Reals, values: _Reals, x: _Reals) -> int: ...
def read_iteration(address: int) -> _Reals: ...
def read_model(
    address: int, total: int, with_curvature: bool, x: _Reals
) -> tuple[_Reals, _Reals, _Integers, _Integers, _Reals]: ...
def read_matrices(address: int, n: int, entries: int, columns: int) -> tuple[_Integers, _Integers, _Reals, _Reals]: ...
def put_warm_start(address: int, states: _Integers, multipliers: _Reals, factored: bool, curvature: _Reals) -> int: ...
def check_sparse_sizes(sizes: list[int]) -> _Text: ...
def create_sparse(
    values: _Reals,
    sizes: list[int],
    a: _Reals,
    ha: _Integers,
    ka: _Integers,
    bl: _Reals,
    bu: _Reals,
    warm: bool,
    xs: _Reals,
    istate: _Integers,
    clamda: _Reals,
    names: _Text,
) -> tuple[int, int, _Text]: ...
def step_sparse(address: int, reply: int, objf: float, objgrd: _Reals, f: _Reals, fjac: _Reals, x: _Reals) -> int: ...
def finish_sparse(
    address: int, a: _Reals, xs: _Reals, istate: _Integers, clamda: _Reals
) -> tuple[_Integers, _Reals, _Text]: ...
