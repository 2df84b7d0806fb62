"""Messages as few bytes, without loss. `pickle.loads` gives back every bit.

A sparse or quantised vector reaches us as 64-bit floats, most of which are 0 or have few distinct values. So we send
where it is not 0, and then those values, or else their codes in a table. DEFLATE removes the bits that none uses.
"""

import io
import math
import pickle
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aide_repro.arrays import Mask, Vector

_FEW = 32  # entries, which are shorter as they are
_Planes = list[bytes]


def packed(content: Any) -> bytes:
    """A pickle in which the arrays of floats and of truth values are compressed."""
    stream = io.BytesIO()
    _Packer(stream, pickle.HIGHEST_PROTOCOL).dump(content)
    return stream.getvalue()


class _Packer(pickle.Pickler):
    def reducer_override(self, array: Any) -> Any:
        if type(array) is not np.ndarray or array.size <= _FEW or array.dtype not in (float, bool):
            return NotImplemented
        if array.dtype == bool:
            return _mask, (array.shape, _deflated(np.packbits(array)))
        bits = array.ravel().view(np.uint64)  # in which −0 is not 0, and NaN equals itself
        used = bits != 0
        if not used.any():
            return np.zeros, (array.shape,)
        values = bits[used]
        table, codes = np.unique(values, return_inverse=True)
        if 2 * len(table) > len(values):
            return _floats, (used.reshape(array.shape), _planes(values), None)
        if len(table) <= 2:  # such as signs, on which Huffman's code would waste half a bit each
            return _floats, (used.reshape(array.shape), _planes(table), codes == 1)
        codes = codes.astype(np.min_scalar_type(len(table) - 1))
        return _floats, (used.reshape(array.shape), _planes(table), _planes(codes, zlib.Z_HUFFMAN_ONLY))


def _planes(numbers: NDArray[Any], strategy: int = zlib.Z_RLE) -> _Planes:
    """The first bytes of all the numbers, then their second bytes, and so on. Like bytes compress well."""
    return [_deflated(plane, strategy) for plane in numbers.view(np.uint8).reshape(len(numbers), -1).T]


def _deflated(content: NDArray[np.uint8], strategy: int = zlib.Z_RLE) -> bytes:
    """DEFLATE's usual search for repeated strings would be slow, and find few."""
    deflater = zlib.compressobj(wbits=-zlib.MAX_WBITS, strategy=strategy)
    return deflater.compress(content.tobytes()) + deflater.flush()


def _inflated(content: bytes) -> NDArray[np.uint8]:
    return np.frombuffer(zlib.decompress(content, -zlib.MAX_WBITS), np.uint8)


def _numbers(planes: _Planes) -> NDArray[Any]:
    return np.stack([_inflated(plane) for plane in planes], axis=1).view(f"u{len(planes)}").ravel()


def _mask(shape: tuple[int, ...], content: bytes) -> Mask:
    return np.unpackbits(_inflated(content), count=math.prod(shape)).view(bool).reshape(shape)


def _floats(used: Mask, table: _Planes, codes: _Planes | Mask | None) -> Vector:
    array, values = np.zeros(used.shape), _numbers(table).view(float)
    array[used] = values if codes is None else values.take(_numbers(codes) if isinstance(codes, list) else codes)
    return array
