"""Compiling with Numba, and keeping the machine code on disk."""

import contextlib
from collections.abc import Callable
from typing import Any

from numba import config, njit
from numba.core.caching import IndexDataCacheFile

from aide_repro.files import digest


def cached_njit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`njit(cache=True)`, which processes can share, and which goes on without the cache where that cannot be kept."""

    def compiled(function: Callable[..., Any]) -> Any:
        try:
            dispatcher: Any = njit(cache=True, **options)(function)
        except RuntimeError:  # Numba found no place for it
            return njit(**options)(function)
        if not config.DISABLE_JIT:  # type: ignore[attr-defined]
            dispatcher._cache._cache_file.__class__ = _FilePerSignature
        return dispatcher

    return compiled


class _FilePerSignature(IndexDataCacheFile):
    """Names each file of machine code after its signature, and checks what it loads.

    Numba itself numbers the files in an index that has no lock. Two processes that compile at once can take the same
    number, and one signature then gets the other's code.
    """

    def save(self, key: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk costs the next run a compilation
            self._save_data(self._name(key), (self._source_stamp, key, data))

    def load(self, key: Any) -> Any:
        with contextlib.suppress(Exception):  # a missing or damaged file is compiled again
            source_stamp, stored_key, data = self._load_data(self._name(key))
            if (source_stamp, stored_key) == (self._source_stamp, key):
                return data
        return None

    def _name(self, key: Any) -> str:
        return str(self._data_name(int(digest(f"{self._version} {key}".encode())[:12], 16)))
