"""Row numbers drawn with replacement: the very numbers that `Generator.integers` gives, without its cost per call.

On a node of a few dozen rows, that call takes longer than the pass over them. So a kernel reads the generator
through NumPy's C interface, and scales each draw as NumPy does (Lemire, 2019).
"""

import ctypes
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from aide_repro.arrays import Indices
from aide_repro.problems.compiled import kernel

_HALF, _LOW_HALF = np.uint64(32), np.uint64(0xFFFFFFFF)


def draw_rows(rng: np.random.Generator, size: int, count: int) -> Indices:
    """`count` numbers from 0 to `size` − 1."""
    rows, bits = np.zeros(count, np.uint32), rng.bit_generator
    if size > 1:
        _draw(_function_address(type(bits)), bits.ctypes.state_address, size, rows)
    return rows


@cache
def _function_address(kind: type[np.random.BitGenerator]) -> int | None:
    return ctypes.cast(kind(0).ctypes.next_uint32, ctypes.c_void_p).value


@kernel
def _draw(function: int, state: int, size: int, rows: Indices) -> None:
    """Multiply 32 random bits by `size`, and keep the high half. The few products that would bias it are redrawn."""
    uneven = np.uint64((1 << 32) % size)
    for t in range(len(rows)):
        product = _next_32_bits(function, state) * np.uint64(size)
        while product & _LOW_HALF < uneven:
            product = _next_32_bits(function, state) * np.uint64(size)
        rows[t] = product >> _HALF


def _next_32_bits(function: int, state: int) -> np.uint64:
    """Call the generator's C function. With Numba, the instructions below take this one's place."""
    return np.uint64(ctypes.CFUNCTYPE(ctypes.c_uint32, ctypes.c_void_p)(function)(state))


type_callable(_next_32_bits)(lambda _: lambda function, state: types.uint64)


@lower_builtin(_next_32_bits, types.Integer, types.Integer)
def _call(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    function = builder.inttoptr(values[0], ir.FunctionType(cgutils.int32_t, [cgutils.voidptr_t]).as_pointer())
    return builder.zext(builder.call(function, [builder.inttoptr(values[1], cgutils.voidptr_t)]), ir.IntType(64))
