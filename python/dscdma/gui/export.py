"""The dashboard's history as a table."""

import csv
from math import isnan

from ..formats.files import PathLike, csv_cells, whole_file
from .reports import Point
from .traces import Snapshot


def _cell(value: float) -> float | str:
    return "" if isnan(value) else int(value) if value.is_integer() else value


def write_csv(snapshot: Snapshot, path: PathLike) -> None:
    """A row for each report, then one for each event. A figure that is absent is left empty."""
    with whole_file(path) as partial, open(partial, "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["name", *Point._fields, "event"])
        for label, trace in snapshot.traces.items():
            writer.writerows(csv_cells([label, *map(_cell, point), ""]) for point in trace.points)
        blanks = [""] * (len(Point._fields) - 1)
        for symbol, text in snapshot.events:
            writer.writerow(csv_cells(["", _cell(symbol), *blanks, text]))
