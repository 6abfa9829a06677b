"""Keeps compiled kernels on disk, each variant in one file that checks itself.

numba's own cache trusts a damaged file, and has an index in which two processes that compile at
once can file one variant's code under another's name.
"""

import os
import pickle
import sys
import threading
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize

COMPILING = "dscdma: compiling kernels for this CPU; later runs reuse them"
UNWRITABLE = (
    "dscdma: compiled kernels cannot be saved, so every start compiles them again; "
    "set NUMBA_CACHE_DIR to a folder that you can write to, on a disk with free space"
)


@cache
def _say_once(notice: str) -> None:
    print(notice, file=sys.stderr)


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4, "big")


class _Files:
    """`stem` holds the digest of a kernel's sources, so their dates do not matter."""

    def __init__(self, stem: Path) -> None:
        self._stem = stem

    def _path(self, key: object) -> Path:
        return Path(f"{self._stem}.{_checksum(repr((key, numba.__version__)).encode()).hex()}.nbc")

    def load(self, key: object) -> object:
        with suppress(Exception):  # whatever is wrong with the file, compiling replaces it
            content = self._path(key).read_bytes()
            if content[:4] == _checksum(content[4:]):
                saved_key, code = pickle.loads(content[4:])
                if saved_key == key:
                    return code
        _say_once(COMPILING)
        return None

    def save(self, key: object, code: object) -> None:
        path, data = self._path(key), serialize.dumps((key, code))
        partial = Path(f"{path}.{os.getpid()}.{threading.get_ident()}")
        try:
            partial.write_bytes(_checksum(data) + data)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


class _DiskCache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _Files(Path(self.cache_path, self._impl.filename_base))

    def save_overload(self, signature: object, result: object) -> None:
        try:
            super().save_overload(signature, result)
        except OSError:
            _say_once(UNWRITABLE)


class _NoCache(caching.NullCache):
    def load_overload(self, signature: object, context: object) -> None:
        _say_once(UNWRITABLE)


def cached(dispatcher: Any) -> Any:
    try:
        dispatcher._cache = _DiskCache(dispatcher.py_func)  # noqa: SLF001
    except RuntimeError:  # neither the package folder nor the user's cache is writable
        dispatcher._cache = _NoCache()  # noqa: SLF001
    return dispatcher
