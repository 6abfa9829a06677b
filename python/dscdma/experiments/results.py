"""What a Monte Carlo study found, as rows, curves, CSV and plots."""

import numpy as np

from ..formats.files import PathLike, write_csv
from . import plotting
from .sweep_plot import plot_sweep
from .totals import Totals


class Results:
    """`rows` has a dictionary for each sweep point, receiver and stretch between events, with 95 %
    confidence limits, and with a `warning` if its figures are not what they seem. `curves` has, for
    each point, each receiver's means against time. SINR is averaged as a power ratio. `complete` is
    false after Ctrl-C.
    """

    def __init__(self, points: list[Totals], complete: bool) -> None:
        self._points, self.complete = points, complete
        self.rows = [row for point in points for row in point.rows()]
        self.curves = [point.curves() for point in points]

    def write_csv(self, path: PathLike) -> None:
        self._require_a_point()
        keys = list(dict.fromkeys([*self.rows[0], "warning"]))
        write_csv(path, keys, ([row.get(key) for key in keys] for row in self.rows))

    def plot(self, path: PathLike, title: str = "") -> None:
        """Against the first swept parameter or, with no sweep, against time.

        The name ends in .png, .pdf, .svg or .jpg.
        """
        self._require_a_point()
        first = self._points[0]
        runs = "Mean of " + _span([point.runs for point in self._points]) + " runs"
        # The measured SINR is not quite the exact one, so the two never share an axis.
        is_exact = all(row["exact_sinr_db"] is not None for row in self.rows)
        if first.point:
            warmups = [row["warmup"] for row in self.rows]
            runs += f", without the first {_span(warmups)} symbols of each" * any(warmups)
            plot_sweep(path, title or runs, self.rows, list(first.point), is_exact)
            return
        bits = first.runs * np.diff(first.edges).max() * first.constellation.bits_per_symbol
        curves, sinr = self.curves[0], "exact_sinr_db" if is_exact else "sinr_db"
        lines: dict[str, plotting.Curve] = {}
        for name, curve in curves.items():
            label = name + plotting.warned(row for row in self.rows if row["receiver"] == name)
            lines[label] = curve["symbol"], curve[sinr], np.maximum(curve["ber"], 0.5 / bits)
        theory = plotting.theory_of(curves.values(), "symbol", 0.005 / bits)
        events = [start for start, _ in first.study.stretches()[1:]]
        plotting.plot_link(path, title or runs, lines, theory, events, is_exact)

    def _require_a_point(self) -> None:
        if not self._points:
            raise ValueError("no point was finished, so there is nothing to write")


def _span(values: list[int]) -> str:
    return " to ".join(map(str, sorted({min(values), max(values)})))
