"""Named arrays and records that kernels take by one pointer.

numba passes a named tuple as every number in it, seven for a plain array. A filter's state would
be hundreds of arguments to each helper, which is slow both to compile and to call from Python.
"""

import ctypes
import zlib
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import accumulate
from typing import TYPE_CHECKING, Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

if TYPE_CHECKING:
    from typing_extensions import dataclass_transform
else:

    def dataclass_transform(**_: Any) -> Any:
        return lambda kind: kind


_TYPES: dict[Any, "_StructType"] = {}


@dataclass_transform(frozen_default=True)
class Struct:
    """A subclass declares fields, as a frozen dataclass does: each a C-contiguous array, a record
    or another Struct. Kernels read them by attribute, and may change what is in them.

    The pointer is to a table of integers: an array's address and shape, a record's address, or an
    inner Struct's whole table.
    """

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False)(cls)

    def __post_init__(self) -> None:
        values = self._values()
        layouts, words = zip(*map(_describe, values.values()))
        table = np.array(sum(words, []), np.uintp)
        if (key := (type(self), layouts)) not in _TYPES:  # asking numba takes far longer
            places = accumulate(map(len, words), initial=0)
            kinds = zip(map(numba.typeof, values.values()), places)
            _TYPES[key] = _StructType(type(self), dict(zip(values, kinds)), table.nbytes)
        vars(self).update(_table=table, _address=table.ctypes.data, _numba_type_=_TYPES[key])

    def _values(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]

    @cached_property
    def memory(self) -> list[np.ndarray]:
        """All that it holds, as views of bytes. They last only as long as it does."""
        return [
            part
            for value in self._values().values()
            for part in (value.memory if isinstance(value, Struct) else [_as_bytes(value)])
        ]

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        """A copy has other addresses, so it must make its own table."""
        return type(self), tuple(self._values().values())


def _as_bytes(value: np.ndarray | np.record) -> np.ndarray:
    if isinstance(value, np.ndarray):
        return value.ravel().view(np.uint8)
    address = np.frombuffer(value.data, np.uint8).ctypes.data  # which is read-only
    return np.frombuffer((ctypes.c_uint8 * value.nbytes).from_address(address), np.uint8)


def _describe(value: Any) -> tuple[Any, list[int]]:
    """What decides a field's numba type, and its words in the table."""
    if isinstance(value, Struct):
        return id(vars(value)["_numba_type_"]), vars(value)["_table"].tolist()
    if isinstance(value, np.record):
        return value.dtype, [_as_bytes(value).ctypes.data]
    if not value.flags.carray:
        raise TypeError("the arrays of a Struct must be C-contiguous, aligned and writable")
    return (value.dtype, value.ndim), [value.ctypes.data, *value.shape]


class _StructType(types.Type):
    def __init__(self, kind: type, members: dict[str, tuple[Any, int]], table_bytes: int) -> None:
        self.members = members  # the type of each, and its place in the table
        self.table_bytes = table_bytes
        layout = zlib.crc32(repr(members).encode())  # the cache tells variants apart by their names
        super().__init__(name=f"{kind.__module__.rpartition('.')[2]}.{kind.__name__}_{layout:08x}")

    @property
    def key(self) -> Any:
        return self.name, tuple(self.members.items())


@register_model(_StructType)
class _StructModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, cgutils.intp_t.as_pointer())

    def from_argument(self, builder: Any, value: Any) -> Any:
        """Told the table's size, LLVM may read it ahead of loops."""
        if hasattr(value, "attributes"):
            value.attributes.dereferenceable = self.fe_type.table_bytes
        return value


@infer_getattr
class _Members(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, struct: _StructType, name: str) -> Any:
        return struct.members[name][0] if name in struct.members else None


@lower_getattr_generic(_StructType)
def _member(context: Any, builder: Any, struct: _StructType, table: Any, name: str) -> Any:
    kind, place = struct.members[name]

    def word(index: int) -> Any:
        value = builder.load(builder.gep(table, [cgutils.intp_t(place + index)], inbounds=True))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(kind, _StructType):
        return builder.gep(table, [cgutils.intp_t(place)], inbounds=True)
    if isinstance(kind, types.Record):
        return builder.inttoptr(word(0), context.get_value_type(kind))
    array = context.make_array(kind)(context, builder)
    shape = [word(1 + axis) for axis in range(kind.ndim)]
    strides = [cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for size in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], size))
    data = builder.inttoptr(word(0), array.data.type)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()  # noqa: SLF001 (numba offers no other way)


@unbox(_StructType)
def _unbox(struct: _StructType, value: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(value, "_address")
    table = c.builder.bitcast(c.pyapi.long_as_voidptr(address), cgutils.intp_t.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(table)
