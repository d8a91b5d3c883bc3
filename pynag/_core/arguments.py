"""Checks what users pass, and gives it the kernel's form. The usual case, float64 already, costs almost nothing."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse
from numpy import ndarray
from numpy.ma import MaskedArray, getmaskarray
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

Reals: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int32]
Function: TypeAlias = Callable[..., Any]

FLOAT = np.dtype(np.float64)
LARGEST_INDEX = 2**31 - 2

# The layouts of fortran/binding/assembly.f90.
DENSE, CSC, CSR, COO = range(4)
NO_INDICES = np.zeros(0, np.int32)
_COMPRESSED = {
    scipy.sparse.csc_array: CSC,
    scipy.sparse.csc_matrix: CSC,
    scipy.sparse.csr_array: CSR,
    scipy.sparse.csr_matrix: CSR,
}


def reals(value: Any, name: str) -> Reals:
    """The value as a float64 array of any shape. Text, None and complex numbers are refused, not converted.

    A masked entry has no value, and becomes NaN.
    """
    if type(value) is ndarray and value.dtype is FLOAT:
        return value
    if isinstance(value, MaskedArray):
        return np.where(getmaskarray(value), np.nan, reals(value.data, name))
    try:
        array = np.asarray(value)
        if array.dtype.kind in "fiub":
            return array.astype(FLOAT, copy=False)
        if array.dtype.kind == "O" and not any(isinstance(item, str | bytes) for item in array.flat):
            return np.array([float(item) for item in array.flat]).reshape(array.shape)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold real numbers: {error}") from None
    raise InputError(f"{name} must hold real numbers, not {array.dtype}")


def vector(value: Any, name: str, size: int | None = None) -> Reals:
    """A one-dimensional array. A scalar, a row and a column serve as well."""
    array = value if type(value) is ndarray and value.dtype is FLOAT else reals(value, name)
    if array.ndim != 1:
        if array.size != max(array.shape, default=1):
            raise InputError(f"{name} must be one-dimensional, but has shape {array.shape}")
        array = array.ravel()
    if size is not None and array.size != size:
        raise InputError(f"{name} must have {size} elements, but has {array.size}")
    return array


def integer(value: Any, name: str) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or abs(int(value)) > LARGEST_INDEX:
        raise InputError(f"{name} must be a 32-bit integer, not {value!r}")
    return int(value)


def integers(value: Any, name: str, size: int | None = None) -> Integers:
    """A new int32 vector. Nothing is rounded or wrapped."""
    numbers = vector(value, name, size)
    bad = np.flatnonzero(~(abs(numbers) <= LARGEST_INDEX) | (numbers != np.floor(numbers)))
    if bad.size:
        raise InputError(f"{name}[{bad[0]}] is {numbers[bad[0]]:g}, but it must be a 32-bit integer")
    return numbers.astype(np.int32)


def scalar(value: Any, name: str) -> float:
    array = reals(value, name)
    if array.size != 1:
        raise InputError(f"{name} must be one number, but has shape {array.shape}")
    return float(array.item())


def matrix(value: ArrayLike, name: str, rows: int, columns: int) -> Reals:
    """One row or one column may come as a vector."""
    array = reals(value, name)
    if array.shape != (rows, columns) and (array.ndim > 1 or min(rows, columns) > 1 or array.size != rows * columns):
        raise InputError(f"{name} must have shape {(rows, columns)}, but has {array.shape}")
    return array.reshape(rows, columns)


def matrix_parts(matrix: Any, name: str, shape: tuple[int, int]) -> tuple[int, Any, Any, Reals]:
    """The layout, the two index arrays and the values of a dense or sparse matrix, without copying them."""
    kind = type(matrix)
    if kind in _COMPRESSED and matrix.shape == shape:
        values = matrix.data
        return (
            _COMPRESSED[kind],
            matrix.indptr,
            matrix.indices,
            values if values.dtype is FLOAT else reals(values, name),
        )
    sparse = kind is not ndarray and scipy.sparse.issparse(matrix)
    if not sparse:
        if kind is not ndarray and hasattr(matrix, "matvec"):
            raise InputError(f"{name} must be a dense or sparse matrix, not a LinearOperator")
        matrix = reals(matrix, name)
    if matrix.shape != shape:
        if matrix.ndim > 1 or 1 not in shape or np.prod(matrix.shape) != shape[0] * shape[1]:
            raise InputError(f"{name} must have shape {shape}, but has {matrix.shape}")
        matrix = matrix.reshape(shape)
    if not sparse:
        if matrix.size > LARGEST_INDEX:
            raise InputError(f"{name} has {matrix.size} entries, and the limit is {LARGEST_INDEX}: make it sparse")
        return DENSE, NO_INDICES, NO_INDICES, matrix.ravel()
    if matrix.format == "coo":
        return COO, matrix.row, matrix.col, reals(matrix.data, name)
    matrix = matrix.tocsr()
    return CSR, matrix.indptr, matrix.indices, reals(matrix.data, name)


def required(function: Any, name: str) -> Function:
    if not callable(function):
        raise InputError(f"{name} must be callable, not {function!r}")
    return function  # type: ignore[no-any-return]


def decoded(text: NDArray[np.int8]) -> str:
    """A blank-padded text from the kernel."""
    return text.tobytes().decode(errors="replace").rstrip()
