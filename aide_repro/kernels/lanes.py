"""Lanes: four trials of one method, carried through a kernel as one SIMD number.

Trials share their rows, their sampled order and their waits for memory. With lanes a setting has the shape (4,)
and a vector (d, 4), so NumPy code needs no change. A kernel that reads with `load`, writes with `store` and
chooses with `where` is compiled from one source for a single trial and for four.
"""

import ctypes
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import lower_builtin, lower_cast, models, register_jitable, register_model, type_callable

from aide_repro.arrays import Vector
from aide_repro.jit import cached_njit

LANES = 4  # eight cost more than twice as much on a processor with 256-bit vectors

Number = Any  # a float, or one for each lane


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


# What follows runs as Python without Numba, and is replaced by the instructions further down with it.


def load(vector: Vector, j: int) -> Number:
    """Entry j, in every lane."""
    return vector[j].copy()


def store(vector: Vector, j: int, number: Number) -> None:
    """Set entry j, in every lane."""
    vector[j] = number


def where(condition: Any, yes: Number, no: Number) -> Number:
    """`yes` in the lanes where the condition holds, and `no` in the others."""
    return np.asarray(np.where(condition, yes, no))[()]


def anywhere(condition: Any) -> bool:
    """Whether the condition holds in some lane."""
    return bool(np.any(condition))


def log(x: Number) -> Number:
    """Lane by lane."""
    return np.log(x)


def sqrt(x: Number) -> Number:
    """Lane by lane."""
    return np.sqrt(x)


def as_exponent(x: Number) -> Number:
    """The float whose exponent is the lowest bits of x."""
    return (np.asarray(x).view(np.int64) << 52).view(np.float64)


def call(address: int, x: Number, y: float) -> Number:
    """The C function of two doubles at this address, on each lane of x."""
    return np.vectorize(ctypes.CFUNCTYPE(*[ctypes.c_double] * 3)(address))(x, y)[()]


@register_jitable(forceinline=True)
def larger(a: Number, b: Number) -> Number:
    """The maximum, lane by lane."""
    return where(b > a, b, a)


@register_jitable(forceinline=True)
def smaller(a: Number, b: Number) -> Number:
    """The minimum, lane by lane."""
    return where(b < a, b, a)


class _Simd(types.Type):
    def __init__(self, scalar: types.Type, element: ir.Type) -> None:
        super().__init__(f"{scalar}x{LANES}")
        self.scalar, self.llvm = scalar, ir.VectorType(element, LANES)

    def unify(self, _context: Any, other: types.Type) -> types.Type | None:
        """So that a sum may start as 0.0."""
        return self if other == self.scalar else None


_FLOATS, _MASK = _Simd(types.float64, ir.DoubleType()), _Simd(types.boolean, ir.IntType(1))
register_model(_Simd)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.llvm))


@lower_cast(types.Float, _Simd)
@lower_cast(types.Boolean, _Simd)
def _broadcast(_context: Any, builder: Any, _scalar: Any, kind: _Simd, value: Any) -> Any:
    vector = kind.llvm(ir.Undefined)
    for lane in range(LANES):
        vector = builder.insert_element(vector, value, cgutils.int32_t(lane))
    return vector


def _entry(vector: types.Array) -> types.Type:
    if vector.ndim == 1:
        return vector.dtype
    if (vector.dtype, vector.layout) != (types.float64, "C"):
        raise TypingError("A vector with lanes must be a contiguous array of floats.")
    return _FLOATS


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector = signature.args[0]
    array = context.make_array(vector)(context, builder, values[0])
    j = context.cast(builder, values[1], signature.args[1], types.intp)
    if vector.ndim == 1:
        return cgutils.get_item_pointer(context, builder, vector, array, [j])
    return builder.gep(builder.bitcast(array.data, _FLOATS.llvm.as_pointer()), [j])


type_callable(load)(lambda _: lambda vector, j: _entry(vector))
type_callable(store)(lambda _: lambda vector, j, number: types.void)


@lower_builtin(load, types.Array, types.Integer)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values), align=1)


@lower_builtin(store, types.Array, types.Integer, types.Any)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value = context.cast(builder, values[2], signature.args[2], _entry(signature.args[0]))
    builder.store(value, _address(context, builder, signature, values), align=1)
    return context.get_dummy_value()


type_callable(call)(lambda _: lambda address, x, y: x)


@lower_builtin(call, types.Integer, types.Any, types.Float)
def _call(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    address, x, y = values
    function = builder.inttoptr(address, ir.FunctionType(y.type, [y.type, y.type]).as_pointer())
    if x.type != _FLOATS.llvm:
        return builder.call(function, [x, y])
    for lane in map(cgutils.int32_t, range(LANES)):
        x = builder.insert_element(x, builder.call(function, [builder.extract_element(x, lane), y]), lane)
    return x


def _instruction(function: Any, operands: list[_Simd], result: Any, emit: Callable[..., Any]) -> None:
    """Compile `function` as `emit`. If one operand has lanes, all get them. Numba's own operators keep floats."""
    ours = function.__module__ == __name__

    def kind(*given: types.Type) -> types.Type | None:
        if any(isinstance(each, _Simd) for each in given):
            return result
        return getattr(result, "scalar", result) if ours else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wide = any(isinstance(each, _Simd) for each in signature.args)
        wanted = [each if wide else each.scalar for each in operands]
        return emit(builder, *map(lambda *cast: context.cast(builder, *cast), values, signature.args, wanted))

    typers = (lambda a: kind(a), lambda a, b: kind(a, b), lambda a, b, c: kind(a, b, c))
    type_callable(function)(lambda _: typers[len(operands) - 1])
    scalars = (types.Float, types.Boolean)
    pairs = [(_Simd, _Simd), *((_Simd, s) for s in scalars), *((s, _Simd) for s in scalars)]
    for formal in [[types.Any] * len(operands)] if ours else pairs if len(operands) == 2 else [[_Simd]]:
        lower_builtin(function, *formal)(lower)


def _intrinsic(name: str) -> Callable[[Any, Any], Any]:
    def emit(builder: Any, x: Any) -> Any:
        suffix = f"v{LANES}f64" if x.type == _FLOATS.llvm else "f64"
        kind = ir.FunctionType(x.type, [x.type])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}"), [x])

    return emit


def _anywhere(builder: Any, mask: Any) -> Any:
    bits = ir.IntType(LANES if mask.type == _MASK.llvm else 1)
    return builder.icmp_unsigned("!=", builder.bitcast(mask, bits), bits(0))


def _as_exponent(builder: Any, x: Any) -> Any:
    whole = ir.VectorType(cgutils.intp_t, LANES) if x.type == _FLOATS.llvm else cgutils.intp_t
    return builder.bitcast(builder.shl(builder.bitcast(x, whole), whole(52)), x.type)


for _name, _emit in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _operator in (_name, f"i{_name}"):
        _instruction(getattr(operator, _operator), [_FLOATS] * 2, _FLOATS, getattr(ir.IRBuilder, _emit))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "ne": "!="}.items():
    _compare = ir.IRBuilder.fcmp_unordered if _name == "ne" else ir.IRBuilder.fcmp_ordered  # NaN is unlike all
    _instruction(getattr(operator, _name), [_FLOATS] * 2, _MASK, lambda b, x, y, f=_compare, s=_sign: f(b, s, x, y))
_instruction(operator.and_, [_MASK] * 2, _MASK, ir.IRBuilder.and_)
_instruction(operator.neg, [_FLOATS], _FLOATS, ir.IRBuilder.fneg)
_instruction(abs, [_FLOATS], _FLOATS, _intrinsic("fabs"))
_instruction(log, [_FLOATS], _FLOATS, _intrinsic("log"))
_instruction(sqrt, [_FLOATS], _FLOATS, _intrinsic("sqrt"))
_instruction(as_exponent, [_FLOATS], _FLOATS, _as_exponent)
_instruction(where, [_MASK, _FLOATS, _FLOATS], _FLOATS, ir.IRBuilder.select)
_instruction(anywhere, [_MASK], types.boolean, _anywhere)
