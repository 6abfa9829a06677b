"""The dashboard's history as a table."""

from math import isnan

from ..formats import files
from ..formats.files import PathLike
from .reports import Point
from .traces import Snapshot

# Columns that came later stand last, so that the others keep their places.
_COLUMNS = ("name", *Point._fields[:8], "event", *Point._fields[8:])


def _cell(value: float) -> float | str:
    return "" if isnan(value) else int(value) if value.is_integer() else value


def write_csv(snapshot: Snapshot, path: PathLike) -> None:
    """A row for each report, then one for each event. A figure that is absent is left empty."""
    rows = [
        {"name": label} | dict(zip(Point._fields, map(_cell, point)))
        for label, trace in snapshot.traces.items()
        for point in trace.points
    ]
    rows += [{"symbol": _cell(symbol), "event": text} for symbol, text in snapshot.events]
    files.write_csv(path, _COLUMNS, (map(row.get, _COLUMNS) for row in rows))
