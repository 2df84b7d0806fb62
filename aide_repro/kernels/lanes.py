"""Lanes: four trials of one method, carried through a kernel as one SIMD number.

Trials share their rows, their sampled order and their waits for memory. With lanes a setting has the shape (4,) and a
vector (d, 4). Sums and products of those broadcast in NumPy, but a dot product needs `dot`, and a branch `np.where`.

A kernel that reads with `load`, writes with `store` and chooses with `where` is compiled from one source for a single
trial and for four. Each such function stands here twice: in Python, which says what it does and runs when Numba is
off, and as the instructions that replace it in a kernel. simd.py explains those.
"""

import ctypes
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import lower_builtin, register_jitable, type_callable

from aide_repro.arrays import Vector
from aide_repro.jit import cached_njit
from aide_repro.kernels.simd import BOOL, FLOAT, Simd, compiled_as, llvm_function, width_of

LANES = 4  # eight cost more than twice as much on a processor with 256-bit vectors

Number = Any  # a float, or one for each lane

_IN_LANES = Simd(FLOAT, LANES)


# Vectors, outside kernels.


def blank(like: Vector, length: int) -> Vector:
    """An unset vector with the lanes of `like`, placed so that no entry straddles two cache lines."""
    if like.ndim == 1:
        return np.empty(length)
    room = np.empty(LANES * length + 7)
    start = _to_cache_line(room)
    return room[start : start + LANES * length].reshape(length, LANES)


@cached_njit()
def _to_cache_line(room: Vector) -> int:
    """The entries before the first line starts. Python takes five times as long to find an array's address."""
    return int(-np.int64(room.ctypes.data) % 64 // 8)


def zeros(like: Vector, length: int) -> Vector:
    """A vector of this length, with as many lanes as `like`."""
    vector = blank(like, length)
    vector.fill(0.0)
    return vector


def per_lane(like: Vector, *numbers: Number) -> Vector:
    """Numbers as a kernel takes them: entries with as many lanes as the vector `like` has."""
    if like.ndim == 1:
        return np.array(numbers, float)
    entries = np.empty((len(numbers), LANES))
    for position, number in enumerate(numbers):
        entries[position] = number
    return entries


def dot(a: Vector, b: Vector) -> Number:
    """aᵀb in each lane. BLAS finds all 16 products sooner than NumPy finds these four."""
    return a @ b if a.ndim == 1 else (a.T @ b).diagonal()


# Reading and writing, inside kernels.


def load(vector: Vector, j: int) -> Number:
    """Entry j, in every lane."""
    return vector[j].copy()


def store(vector: Vector, j: int, number: Number) -> None:
    """Set entry j, in every lane."""
    vector[j] = number


type_callable(load)(lambda _context: lambda vector, j: _entry_type(vector))
type_callable(store)(lambda _context: lambda vector, j, number: types.void)


@lower_builtin(load, types.Array, types.Integer)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_entry_address(context, builder, signature, values), align=1)


@lower_builtin(store, types.Array, types.Integer, types.Any)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector_type, _, number_type = signature.args
    number = context.cast(builder, values[2], number_type, _entry_type(vector_type))
    builder.store(number, _entry_address(context, builder, signature, values), align=1)
    return context.get_dummy_value()


def _entry_type(vector: types.Array) -> types.Type:
    """The number of dimensions alone says whether a vector has lanes."""
    if vector.ndim == 1:
        return vector.dtype
    if vector.dtype != FLOAT or vector.layout != "C":
        raise TypingError("A vector with lanes must be a contiguous array of floats.")
    return _IN_LANES


def _entry_address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Where vector[j] lies, for a call whose first two arguments are those."""
    vector_type, index_type = signature.args[:2]
    vector = context.make_array(vector_type)(context, builder, values[0])
    j = context.cast(builder, values[1], index_type, types.intp)
    if vector_type.ndim == 1:
        return cgutils.get_item_pointer(context, builder, vector_type, vector, [j])
    entries = builder.bitcast(vector.data, _IN_LANES.llvm.as_pointer())
    return builder.gep(entries, [j])


# Computing, inside kernels.


@compiled_as(ir.IRBuilder.select, operands=(BOOL, FLOAT, FLOAT))
def where(condition: Any, yes: Number, no: Number) -> Number:
    """`yes` in the lanes where the condition holds, and `no` in the others."""
    return np.asarray(np.where(condition, yes, no))[()]


@register_jitable(forceinline=True)
def larger(a: Number, b: Number) -> Number:
    """The maximum, lane by lane."""
    return where(b > a, b, a)


@register_jitable(forceinline=True)
def smaller(a: Number, b: Number) -> Number:
    """The minimum, lane by lane."""
    return where(b < a, b, a)


@compiled_as(llvm_function("log"))
def log(x: Number) -> Number:
    """Lane by lane."""
    return np.log(x)


@compiled_as(llvm_function("sqrt"))
def sqrt(x: Number) -> Number:
    """Lane by lane."""
    return np.sqrt(x)


def _has_a_bit_set(builder: Any, mask: Any) -> Any:
    bits = ir.IntType(width_of(mask))
    return builder.icmp_unsigned("!=", builder.bitcast(mask, bits), bits(0))


@compiled_as(_has_a_bit_set, operands=(BOOL,), result=BOOL, reduces=True)
def anywhere(condition: Any) -> bool:
    """Whether the condition holds in some lane."""
    return bool(np.any(condition))


def _shift_into_exponent(builder: Any, x: Any) -> Any:
    integers = ir.IntType(64)
    if width_of(x) > 1:
        integers = ir.VectorType(integers, width_of(x))
    shifted = builder.shl(builder.bitcast(x, integers), integers(52))
    return builder.bitcast(shifted, x.type)


@compiled_as(_shift_into_exponent)
def as_exponent(x: Number) -> Number:
    """The float whose exponent is the lowest bits of x."""
    return (np.asarray(x).view(np.int64) << 52).view(np.float64)


def call(address: int, x: Number, y: float) -> Number:
    """The C function of two doubles at this address, on each lane of x."""
    function = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double, ctypes.c_double)(address)
    return np.vectorize(function)(x, y)[()]


type_callable(call)(lambda _context: lambda address, x, y: x)


@lower_builtin(call, types.Integer, types.Any, types.Float)
def _call(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    address, x, y = values
    of_two_doubles = ir.FunctionType(y.type, [y.type, y.type])
    function = builder.inttoptr(address, of_two_doubles.as_pointer())
    if width_of(x) == 1:
        return builder.call(function, [x, y])
    for lane in map(cgutils.int32_t, range(LANES)):
        result = builder.call(function, [builder.extract_element(x, lane), y])
        x = builder.insert_element(x, result, lane)
    return x
