"""Large products of a matrix and a vector, handed back to NumPy.

A matrix that outgrows one core's cache is read no faster by any loop. BLAS spreads it over the caches of all cores.
"""

from __future__ import annotations

import ctypes
import math

import numpy as np

from symmal.numeric.machine.code import Array

LARGE = 2**18
"""Elements of the smallest matrix that is worth the call."""


def write_product(matrix: Array, shape: tuple[int, ...], is_transposed: bool, vector: Array, out: Array) -> None:
    code = out.start.code
    arguments = [matrix.start, *map(code.index, (*shape, is_transposed)), vector.start, out.start]
    address = ctypes.cast(_product, ctypes.c_void_p).value
    out[0] = math.nan  # so that the run fails, rather than goes on with old numbers, if the call is cut short
    code.line(f"call void inttoptr (i64 {address} to ptr)({', '.join(map(str, arguments))})")


@ctypes.CFUNCTYPE(None, ctypes.c_void_p, *[ctypes.c_int64] * 3, ctypes.c_void_p, ctypes.c_void_p)
def _product(matrix: int, rows: int, columns: int, is_transposed: int, vector: int, out: int) -> None:
    """Better not run on the main thread, where ctypes would swallow a Ctrl-C."""
    array = _floats(matrix, rows * columns).reshape(rows, columns)
    array = array.T if is_transposed else array
    with np.errstate(all="ignore"):
        np.dot(array, _floats(vector, array.shape[1]), _floats(out, array.shape[0]))


def _floats(address: int, count: int) -> np.ndarray:
    return np.frombuffer((ctypes.c_double * count).from_address(address))
