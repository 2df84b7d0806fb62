"""How kernels are compiled."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from aide_repro.files import digest
from aide_repro.jit import cached_njit
from aide_repro.paths import PACKAGE

# Numba notices edits to a kernel's own file only, so the cache name carries a digest of what gets inlined.
_INLINED = [
    *sorted(PACKAGE.glob("kernels/*.py")),
    PACKAGE / "problems/losses.py",
    PACKAGE / "problems/penalised_passes.py",
]
_STAMP = digest(b"".join(map(Path.read_bytes, _INLINED)))[:8]


# Without Numba's runtime a kernel cannot allocate, and in return counts no references in its inner loop.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}
inlined = njit(forceinline=True, **_OPTIONS)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use and cache on disk. The GIL is released, so nodes can run in threads."""
    function.__qualname__ += f"_{_STAMP}"
    return cached_njit(nogil=True, **_OPTIONS)(function)


def prefetch(array: Any, index: int) -> None:
    """Ask the processor to load array[index] into its cache. An index past the end is harmless."""


type_callable(prefetch)(lambda _: lambda array, index: types.void)


@lower_builtin(prefetch, types.Array, types.Integer)
def _prefetch(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, flag = signature.args[0], cgutils.int32_t
    index = [context.cast(builder, values[1], signature.args[1], types.intp), *[cgutils.intp_t(0)] * (kind.ndim - 1)]
    array = context.make_array(kind)(context, builder, values[0])
    address = cgutils.get_item_pointer(context, builder, kind, array, index)
    hint = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
    function = cgutils.get_or_insert_function(builder.module, hint, "llvm.prefetch.p0")
    builder.call(function, [builder.bitcast(address, cgutils.voidptr_t), flag(0), flag(3), flag(1)])
    return context.get_dummy_value()
