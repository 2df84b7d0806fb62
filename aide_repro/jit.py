"""Compiling with Numba, and keeping the machine code on disk."""

import contextlib
from collections.abc import Callable
from typing import Any

from numba import config, njit

from aide_repro.files import digest


def cached_njit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`njit(cache=True, **options)`, with a cache that processes can share.

    Where no such cache can be kept, the function is compiled anew in each process.
    """

    def compile_lazily(function: Callable[..., Any]) -> Any:
        try:
            dispatcher: Any = njit(cache=True, **options)(function)
            if not config.DISABLE_JIT:  # type: ignore[attr-defined]
                dispatcher._cache._cache_file = _FilePerSignature(dispatcher._cache._cache_file)
        except (RuntimeError, AttributeError):  # Numba found no writable folder, or has renamed its private parts
            return njit(**options)(function)
        return dispatcher

    return compile_lazily


class _FilePerSignature:
    """Stands in for Numba's index of cached files. It names each file after its signature, and checks what it loads.

    Numba itself numbers the files in an index that has no lock. Two processes that compile at once can take the same
    number, and one signature then gets the other's code.
    """

    def __init__(self, index: Any) -> None:
        self._index, self._stamp, self._version = index, index._source_stamp, index._version

    def save(self, key: Any, data: Any) -> None:
        with contextlib.suppress(Exception):  # a full disk, or another Numba, costs the next run a compilation
            self._index._save_data(self._name(key), (self._stamp, key, data))

    def load(self, key: Any) -> Any:
        with contextlib.suppress(Exception):  # a missing or damaged file is compiled again
            stamp, stored_key, data = self._index._load_data(self._name(key))
            if (stamp, stored_key) == (self._stamp, key):
                return data
        return None

    def flush(self) -> None:
        self._index.flush()

    def _name(self, key: Any) -> str:
        return str(self._index._data_name(int(digest(f"{self._version} {key}".encode())[:12], 16)))
