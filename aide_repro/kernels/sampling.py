"""Random row numbers: the very ones that `Generator.integers` and `Generator.permutation` give, at less cost.

On a node of a few dozen rows, a call of NumPy takes longer than the pass over them, and on a large node its shuffle
takes a tenth of the pass. So kernels read the generator through NumPy's C interface, and use each draw as NumPy does.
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
from aide_repro.kernels.compiled import kernel

_ONE, _HALF, _LOW_HALF = np.uint64(1), np.uint64(32), np.uint64(0xFFFFFFFF)


def draw_rows(rng: np.random.Generator, size: int, count: int) -> Indices:
    """`count` numbers from 0 to `size` − 1, with replacement."""
    rows, bits = np.zeros(count, np.uint32), rng.bit_generator
    if size > 1:
        _draw(_function_address(type(bits)), bits.ctypes.state_address, size, rows)
    return rows


def shuffle_rows(rng: np.random.Generator, size: int, count: int) -> Indices:
    """The first `count` numbers of as many permutations of 0 to `size` − 1 as that takes."""
    rows, bits = np.empty(count + -count % size, np.uint32), rng.bit_generator
    _shuffle(_function_address(type(bits)), bits.ctypes.state_address, size, rows)
    return rows[:count]


@cache
def _function_address(kind: type[np.random.BitGenerator]) -> int | None:
    return ctypes.cast(kind(0).ctypes.next_uint32, ctypes.c_void_p).value


@kernel
def _draw(function: int, state: int, size: int, rows: Indices) -> None:
    """Keep the high half of `size` times 32 random bits, and redraw the few that would bias it (Lemire, 2019)."""
    uneven = np.uint64((1 << 32) % size)
    for t in range(len(rows)):
        product = _next_32_bits(function, state) * np.uint64(size)
        while product & _LOW_HALF < uneven:
            product = _next_32_bits(function, state) * np.uint64(size)
        rows[t] = product >> _HALF


@kernel
def _shuffle(function: int, state: int, size: int, rows: Indices) -> None:
    """Fisher and Yates's shuffle, for each `size` entries of `rows`: place i swaps with a random place up to i."""
    for start in range(0, len(rows), size):
        order, mask = rows[start : start + size], _LOW_HALF
        for place in range(size):
            order[place] = place
        i = np.uint64(size - 1)
        while i:
            while mask >> _ONE >= i:
                mask >>= _ONE
            drawn = _next_32_bits(function, state) & mask
            j = min(drawn, i)  # a draw above i swaps nothing and is repeated, with no branch for the processor to guess
            order[i], order[j] = order[j], order[i]
            i -= np.uint64(drawn <= i)


def _next_32_bits(function: int, state: int) -> np.uint64:
    """Call the generator's C function. With Numba, the instructions below take this one's place."""
    return np.uint64(ctypes.CFUNCTYPE(ctypes.c_uint32, ctypes.c_void_p)(function)(state))


type_callable(_next_32_bits)(lambda _: lambda function, state: types.uint64)


@lower_builtin(_next_32_bits, types.Integer, types.Integer)
def _call(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    function = builder.inttoptr(values[0], ir.FunctionType(cgutils.int32_t, [cgutils.voidptr_t]).as_pointer())
    return builder.zext(builder.call(function, [builder.inttoptr(values[1], cgutils.voidptr_t)]), ir.IntType(64))
