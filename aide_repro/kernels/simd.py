"""A type for kernels that holds several numbers, on which the processor works with one instruction (SIMD).

Numba has no such type, so this file teaches it one. A new function takes two steps in Numba: `type_callable` says
what type it returns, and `lower_builtin` writes its LLVM instructions. Arithmetic and comparisons work as on floats,
and a float that meets a SIMD value is first copied into each of its places.
"""

import inspect
import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

FLOAT = types.float64
BOOL = types.boolean

Emit = Callable[..., Any]  # is given LLVM's builder and the operands, and returns the result
Function = TypeVar("Function", bound=Callable[..., Any])


class Simd(types.Type):
    """`width` values of the type `scalar`, which is `FLOAT` or `BOOL`."""

    def __init__(self, scalar: types.Type, width: int) -> None:
        super().__init__(f"{scalar}x{width}")
        self.scalar = scalar
        self.width = width
        element = ir.DoubleType() if scalar == FLOAT else ir.IntType(1)
        self.llvm = ir.VectorType(element, width)

    def unify(self, _context: Any, other: types.Type) -> types.Type | None:
        """So that a sum may start as 0.0."""
        return self if other == self.scalar else None


@register_model(Simd)
def _held_in_a_register(manager: Any, kind: Simd) -> Any:
    return models.PrimitiveModel(manager, kind, kind.llvm)


@lower_cast(types.Float, Simd)
@lower_cast(types.Boolean, Simd)
def _broadcast(_context: Any, builder: Any, _scalar: Any, kind: Simd, value: Any) -> Any:
    vector = kind.llvm(ir.Undefined)
    for place in range(kind.width):
        vector = builder.insert_element(vector, value, cgutils.int32_t(place))
    return vector


def width_of(value: Any) -> int:
    """How many numbers an LLVM value holds."""
    return value.type.count if isinstance(value.type, ir.VectorType) else 1


def compiled_as(
    emit: Emit, operands: Sequence[types.Type] = (FLOAT,), result: types.Type = FLOAT, reduces: bool = False
) -> Callable[[Function], Function]:
    """A decorator: in kernels, `emit` takes the place of this function, on plain numbers and on SIMD values alike.

    The result is as wide as the operands, unless the function `reduces` them to one value.
    """

    def register(function: Function) -> Function:
        def result_type(*given: types.Type) -> types.Type:
            return result if reduces else _widened(result, given)

        result_type.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
        type_callable(function)(lambda _context: result_type)
        lower_builtin(function, *[types.Any] * len(operands))(partial(_lower, emit, operands))
        return function

    return register


def llvm_function(name: str) -> Emit:
    """One of LLVM's own functions of a float, such as sqrt."""

    def emit(builder: Any, x: Any) -> Any:
        suffix = "f64" if width_of(x) == 1 else f"v{width_of(x)}f64"
        signature = ir.FunctionType(x.type, [x.type])
        function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
        return builder.call(function, [x])

    return emit


def _widened(scalar: types.Type, given: Sequence[types.Type]) -> types.Type:
    """This type, made as wide as any SIMD type among the `given` ones."""
    for kind in given:
        if isinstance(kind, Simd):
            return Simd(scalar, kind.width)
    return scalar


def _lower(emit: Emit, operands: Sequence[types.Type], context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Bring the operands to one width, and emit the instructions."""
    cast = [
        context.cast(builder, value, given, _widened(wanted, signature.args))
        for value, given, wanted in zip(values, signature.args, operands, strict=True)
    ]
    return emit(builder, *cast)


def _unary_operator(function: Any, emit: Emit) -> None:
    """Extend one of Python's operators to SIMD values. Plain numbers keep Numba's own version."""

    def result_type(x: types.Type) -> types.Type | None:
        return x if isinstance(x, Simd) else None

    type_callable(function)(lambda _context: result_type)
    lower_builtin(function, Simd)(partial(_lower, emit, [FLOAT]))


def _binary_operator(function: Any, emit: Emit, operand: types.Type = FLOAT, result: types.Type = FLOAT) -> None:
    """The same for an operator with two operands, of which one may be a plain number."""

    def result_type(a: types.Type, b: types.Type) -> types.Type | None:
        kind = _widened(result, [a, b])
        return kind if isinstance(kind, Simd) else None

    type_callable(function)(lambda _context: result_type)
    lower = partial(_lower, emit, [operand, operand])
    lower_builtin(function, Simd, Simd)(lower)
    for plain in (types.Float, types.Boolean):
        lower_builtin(function, Simd, plain)(lower)
        lower_builtin(function, plain, Simd)(lower)


def _comparison(function: Any, sign: str) -> None:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        compare = builder.fcmp_unordered if sign == "!=" else builder.fcmp_ordered  # NaN is unlike all
        return compare(sign, a, b)

    _binary_operator(function, emit, result=BOOL)


_unary_operator(operator.neg, ir.IRBuilder.fneg)
_unary_operator(abs, llvm_function("fabs"))
_binary_operator(operator.add, ir.IRBuilder.fadd)
_binary_operator(operator.iadd, ir.IRBuilder.fadd)
_binary_operator(operator.sub, ir.IRBuilder.fsub)
_binary_operator(operator.isub, ir.IRBuilder.fsub)
_binary_operator(operator.mul, ir.IRBuilder.fmul)
_binary_operator(operator.imul, ir.IRBuilder.fmul)
_binary_operator(operator.truediv, ir.IRBuilder.fdiv)
_binary_operator(operator.itruediv, ir.IRBuilder.fdiv)
_binary_operator(operator.and_, ir.IRBuilder.and_, operand=BOOL, result=BOOL)
_comparison(operator.lt, "<")
_comparison(operator.le, "<=")
_comparison(operator.gt, ">")
_comparison(operator.ge, ">=")
_comparison(operator.ne, "!=")
