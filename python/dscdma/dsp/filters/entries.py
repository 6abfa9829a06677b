"""The entries of a saved filter: each turns a piece of live state into plain mathematics, and back.

In a file, a vector has N elements and a covariance is N by N, whatever the kernels' layout.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ..kernels.projections import Subspace
from ..kernels.records import Record
from ..kernels.statistics import BATCH, Statistics
from ..kernels.vectors import from_planar, to_planar


class Entry(NamedTuple):
    """`put` takes a finite array of the kind and shape that `get` gives."""

    get: Callable[[], np.ndarray]
    put: Callable[[np.ndarray], None]


Entries = dict[str, Entry]


def within(part: str, entries: Entries) -> Entries:
    return {f"{part}.{name}": entry for name, entry in entries.items()}


def number(record: Record, name: str, most: float = np.inf) -> Entry:
    """Give `most` for a count that kernels index with, since they do so unchecked."""

    def put(value: np.ndarray) -> None:
        if value.dtype.kind == "i" and not 0 <= value <= most:
            raise ValueError(f"a count of {value} is impossible")
        setattr(record, name, value)

    return Entry(lambda: np.asarray(getattr(record, name)), put)


def numbers(record: Any, names: Iterable[str] = ()) -> Entries:
    """Those named, or else all of them."""
    return {name: number(record, name) for name in names or record.dtype.names}


def array(values: np.ndarray) -> Entry:
    return Entry(values.copy, lambda stored: np.copyto(values, stored))


def vectors(planar: np.ndarray, length: int) -> Entry:
    """One vector, or a stack of them."""
    return Entry(
        lambda: from_planar(planar, length),
        lambda stored: np.copyto(planar, to_planar(stored, planar.shape[-2])),
    )


def covariance(packed: np.ndarray, length: int, planes: int) -> Entry:
    """In double precision if complex, so that packing it again gives the same bits."""
    columns = packed[0, :length, :length]

    def get() -> np.ndarray:
        if planes == 1:
            return columns.T.copy()
        wide = columns.astype(float)
        return (wide.T + wide) / 2 + 0.5j * (wide.T - wide)

    return Entry(get, lambda stored: np.copyto(columns, (stored.real + stored.imag).T))


def statistics(sums: Statistics, length: int) -> Entries:
    """R̂ and p̂, and the symbols that wait to be added to them."""

    def put_waiting(count: np.ndarray) -> None:
        if not 0 <= count < BATCH:  # kernels index with it unchecked
            raise ValueError(f"{count} symbols cannot be waiting")
        sums.waiting[0] = count

    def waiting(entry_for: Callable[[slice], Entry]) -> Entry:
        return Entry(
            lambda: entry_for(slice(sums.waiting[0])).get(),
            lambda stored: entry_for(slice(sums.waiting[0])).put(stored),
        )

    entries = {
        "covariance": covariance(sums.covariance, length, len(sums.correlation)),
        "correlation": vectors(sums.correlation, length),
        "waiting": Entry(lambda: np.asarray(sums.waiting[0]), put_waiting),
        "waiting_inputs": waiting(lambda part: vectors(sums.batch[part], length)),
        "waiting_symbols": waiting(lambda part: array(sums.batch_wanted[part])),
    }
    return entries | ({"lags": vectors(sums.lags, length)} if len(sums.lags) else {})


def subspace(space: Subspace, length: int, count: Callable[[], int], kept: int = 0) -> Entries:
    """S and h̃, and the last q + r − 1 of the `count()` symbols so far, newest first. Of their
    inputs there are at least `kept`."""

    def past(ring: np.ndarray, entry_for: Callable[[np.ndarray], Entry], least: int = 0) -> Entry:
        def slots() -> np.ndarray:
            return (count() - 1 - np.arange(max(len(space.errors), least))) % len(ring)

        def put(stored: np.ndarray) -> None:
            rows = ring[slots()]
            entry_for(rows).put(stored)
            ring[slots()] = rows

        return Entry(lambda: entry_for(ring[slots()]).get(), put)

    return {
        "basis": vectors(space.basis, length),
        "reduced_taps": array(space.reduced_taps),
        "past_inputs": past(space.past_chips, lambda rows: vectors(rows, length), kept),
        "past_reduced_inputs": past(space.past_reduced, array),
        "past_symbols": past(space.past_wanted, array),
    }


def restore(entries: Entries, stored: dict[str, np.ndarray]) -> None:
    """In the order of `entries`, since the shape of one may depend on those before it."""
    for name, entry in entries.items():
        value, fresh = stored.get(name), entry.get()
        if (
            value is None
            or (value.shape, value.dtype) != (fresh.shape, fresh.dtype)
            or not np.isfinite(value).all()
        ):
            raise ValueError(f"{name} is missing or impossible")
        entry.put(value)
