"""Named numbers that kernels can change in place."""

from functools import cache
from typing import TypeVar, cast, get_type_hints

import numpy as np

from .vectors import aligned_zeros

_STORAGE = {bool: np.bool_, int: np.int64, float: np.float64, complex: np.complex128}


class Record:
    """A subclass only declares fields, each a bool, int, float or complex.

    The declaration serves readers and type checkers. What `new_record` gives is a NumPy record,
    which Python and kernels both read and write by attribute.
    """


Declared = TypeVar("Declared", bound=Record)


@cache
def _layout(kind: type) -> np.dtype:
    fields = [(name, _STORAGE[hint]) for name, hint in get_type_hints(kind).items()]
    return np.dtype((np.record, np.dtype(fields, align=True)))


def new_record(kind: type[Declared], **values: complex) -> Declared:
    """All zeros, but for `values`."""
    record = aligned_zeros(1, dtype=_layout(cast(type, kind)))[0]
    for name, value in values.items():
        record[name] = value
    return record
