"""A name for a study that changes with anything in it, the code of a user's classes included.

A pickle will not do: it names an imported class without its code, and differs between processes.
"""

import hashlib
import pickle
import sys
import uuid
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType

import numpy as np

from ..dsp.filters.plugins import OwnAlgorithm
from .parcels import is_users

_PLAIN = (str, bytes, int, float, complex, np.generic, type(None), type(...))
_BOOKKEEPING = {"__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl"}


def fingerprint(value: object) -> str:
    """One that is like no other, for what cannot be looked into."""
    try:
        return _digest(value, {})
    except Exception:  # whatever the user's objects raise
        return uuid.uuid4().hex


def _hashed(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def _digest(value: object, seen: dict[int, tuple[object, str]]) -> str:
    if isinstance(value, _PLAIN) or (type(value) is tuple and set(map(type, value)) <= {*_PLAIN}):
        return _hashed(ascii(value).encode())
    if id(value) not in seen:
        seen[id(value)] = value, "itself"  # code refers to itself
        parts = [type(value).__name__, *(_digest(item, seen) for item in _contents(value))]
        seen[id(value)] = value, _hashed(ascii(parts).encode())
    return seen[id(value)][1]


def _contents(value: object) -> list[object]:
    if isinstance(value, (list, tuple)):
        return list(value)
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, (set, frozenset)):
        return [*sorted(map(fingerprint, value))]
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return [str(value.dtype), value.shape, _hashed(value.tobytes())]
    if isinstance(value, OwnAlgorithm):
        return [value.name, value.plugin and value.plugin[1], value.kind]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, ModuleType):
        names = vars(value) if is_users(value) else {}
        return [value.__name__, *(item for item in names.items() if item[0][:2] != "__")]
    if isinstance(value, (type, FunctionType)):
        module = sys.modules.get(value.__module__)
        return [value.__qualname__, *(_definition(value) if not module or is_users(module) else ())]
    if wrapped := getattr(value, "__wrapped__", None):  # by numba, a cache or `staticmethod`
        return [wrapped]
    try:
        how = value.__reduce_ex__(pickle.DEFAULT_PROTOCOL)
    except Exception:  # such as a lock
        return []
    return [list(part) if isinstance(part, Iterator) else part for part in how]


def _definition(value: type | FunctionType) -> list[object]:
    if isinstance(value, type):
        return [value.__bases__, *(x for x in vars(value).items() if x[0] not in _BOOKKEEPING)]
    scope, cells = value.__globals__, value.__closure__ or ()
    used = {name: scope[name] for name in _names_in(value.__code__) if name in scope}
    closed = [cell.cell_contents for cell in cells if cell != type(cell)()]  # it may be empty
    return [value.__code__, value.__defaults__, value.__kwdefaults__, used, closed]


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names_in(inner)
