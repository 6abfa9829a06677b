"""What a Monte Carlo study found, as rows, curves, CSV, JSON and plots."""

import json
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..dsp.units import decibels
from ..formats.files import PathLike, check_suffix, whole_file, write_csv
from . import plotting
from .curve_plot import plot_curves
from .large_system import large_system_sinr
from .progress import Progress
from .ranks import rank_meaning
from .sweep_plot import plot_sweep
from .totals import TOO_FEW_RUNS, Row
from .totals import WARNINGS as _OF_TOTALS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_UNFINISHED, _UNREPEATABLE, _IMPOSSIBLE = "unfinished", "not repeatable", "impossible"
WARNINGS = _OF_TOTALS | {
    _UNFINISHED: "the study stopped before this point had all its runs",
    _UNREPEATABLE: "two instances of the class gave different outputs for the same symbols. Either "
    "they share state, such as a global, and runs are then not independent, "
    "or it draws from a generator that we cannot seed",
    _IMPOSSIBLE: "the BER is under half of what the user would have alone, with a known channel. "
    "Does the class use d[k] before it gives y[k]?",
}
# Columns that came later stand last, so that the others keep their places.
_LATER = ("mse_db", "knows_channel", "cpu_seconds_per_symbol", "rank_means", "large_system_db")


check_curves_name = partial(check_suffix, "the curves", suffixes=(".csv", ".json"))


def plain(value: Any) -> Any:
    """As JSON can hold it. A figure that is missing is None."""
    if isinstance(value, (np.ndarray, np.generic)):
        return plain(value.tolist())
    if isinstance(value, (list, tuple)):
        return [plain(item) for item in value]
    if isinstance(value, float) and not np.isfinite(value):
        return None if np.isnan(value) else str(value)
    return value if value is None or isinstance(value, (int, float, str)) else str(value)


class Results:
    """`rows` has a dictionary for each sweep point, receiver and stretch between events, with 95 %
    confidence limits, and with a `warning` if its figures are not what they seem. `curves` has, for
    each point, each receiver's means against time. SINR is averaged as a power ratio. `complete` is
    false if the study stopped early.
    """

    def __init__(self, points: list[Progress], ranked: set[str], is_lone: bool = False) -> None:
        """`ranked` names the receivers whose rank is swept."""
        self.complete = all(point.is_finished for point in points)
        begun = [point for point in points if point.totals.runs]
        self._points = [point.totals for point in begun]
        self.rows = [row for point in begun for row in _rows(point, ranked, is_lone)]
        self.curves = [point.curves() for point in self._points]

    def write_csv(self, path: PathLike) -> None:
        self._require_a_point()
        keys = list(dict.fromkeys([*self.rows[0], "warning"]))
        keys.sort(key=_LATER.__contains__)
        write_csv(path, keys, ([row.get(key) for key in keys] for row in self.rows))

    def write_curves(self, path: PathLike) -> None:
        """As .csv, with a line for each span of each curve, or as .json, with an object for each
        point and receiver."""
        self._require_a_point()
        check_curves_name(path)
        curves = list(self._labelled_curves())
        if Path(path).suffix.lower() == ".json":
            objects = [{k: plain(v) for k, v in (label | curve).items()} for label, curve in curves]
            with whole_file(path) as unfinished:
                unfinished.write_text(json.dumps(objects))
            return
        lines = (
            [*label.values(), *figures]
            for label, curve in curves
            for figures in zip(*(column.tolist() for column in curve.values()))
        )
        write_csv(path, [*curves[0][0], *curves[0][1]], lines)

    def plot(
        self,
        path: PathLike | None = None,
        title: str = "",
        *,
        panels: str | Sequence[str] | None = None,
        size: tuple[float, float] | None = None,
        ax: Any = None,
    ) -> "Figure":
        """Against the first swept parameter or, with no sweep, against time.

        A `path` ends in .png, .pdf, .svg or .jpg. With none, the figure is pyplot's, and shows in a
        notebook. `panels` is one or more of "ber", "sinr" and "mse". `size` is in inches. `ax` is
        your own axes to draw on, or a list of them, one for each panel.
        """
        self._require_a_point()
        first = self._points[0]
        runs = "Mean of " + _span([point.runs for point in self._points]) + " runs"
        warmups = [row["warmup"] for row in self.rows]
        if first.point and any(warmups):
            runs += f", without the first {_span(warmups)} symbols of each"
        usual = ("ber", "sinr") if first.point else ("sinr", "ber")
        names = plotting.checked_panels(panels, usual, ax)
        # The measured SINR is not quite the exact one, so the two never share an axis.
        is_exact = all(row["exact_sinr_db"] is not None for row in self.rows)
        heading = title or runs * (ax is None)
        with plotting.figure(path, heading, len(names), size=size, given=ax) as axes:
            if first.point:
                plot_sweep(dict(zip(names, axes)), self.rows, list(first.point), is_exact)
            else:
                plot_curves(dict(zip(names, axes)), first, self.rows, is_exact)
        return axes[0].figure

    def _labelled_curves(self) -> Iterator[tuple[Row, dict[str, np.ndarray]]]:
        for totals, curves in zip(self._points, self.curves):
            for receiver in totals.study.receivers:
                label = {"receiver": receiver.name, "knows_channel": receiver.is_told}
                yield totals.point | label | {"runs": totals.runs}, curves[receiver.name]

    def _require_a_point(self) -> None:
        if not self._points:
            raise ValueError("no run was finished, so there is nothing to write")


def _rows(point: Progress, ranked: set[str], is_lone: bool) -> Iterator[Row]:
    study = point.totals.study
    receivers = {receiver.name: receiver for receiver in study.receivers}
    for row in point.totals.rows():
        receiver = receivers[row["receiver"]]
        row["knows_channel"] = receiver.is_told
        row["rank_means"] = rank_meaning(receiver) if receiver.name in ranked else None
        formula = large_system_sinr(study.scenario, receiver, receiver.name in ranked)
        row["large_system_db"] = plain(decibels(formula))
        warned = [each for each in row.pop("warning", "").split(", ") if each]
        warned = [each for each in warned if not (is_lone and each == TOO_FEW_RUNS)]
        warned += [_UNFINISHED] * (not point.is_finished)
        warned += [_UNREPEATABLE] * (receiver.name in point.unrepeatable)
        is_too_good = (row["ber_high"] or 1) < row["single_user_ber"] / 2
        warned += [_IMPOSSIBLE] * (receiver.is_own and is_too_good)
        yield row | ({"warning": ", ".join(warned)} if warned else {})


def _span(values: list[int]) -> str:
    return " to ".join(map(str, sorted({min(values), max(values)})))
