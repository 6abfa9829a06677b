"""What a Monte Carlo study found: means, confidence intervals, CSV and plots."""

from typing import Any

import numpy as np
from scipy.special import stdtrit

from ..dsp.simulation.study import Study
from ..dsp.units import decibels
from ..formats.files import PathLike, write_csv
from . import plotting


class Totals:
    """Sums over the runs of one sweep point."""

    def __init__(self, point: dict[str, Any], study: Study, edges: np.ndarray) -> None:
        self.point, self.study, self.edges, self.runs = point, study, edges, 0
        self._widths = np.diff(edges)
        self._stretch_starts = np.searchsorted(edges, [start for start, _ in study.stretches()])
        self._stretch_widths = np.add.reduceat(self._widths, self._stretch_starts)
        self._by_span: Any = 0.0
        self._by_stretch: Any = 0.0
        self._squares: Any = 0.0

    def add(self, outcome: np.ndarray) -> None:
        """One run's SINR, bound, errors and the bound's BER, by receiver and span."""
        outcome = outcome.copy()
        outcome[2] /= self._widths
        means = (
            np.add.reduceat(outcome * self._widths, self._stretch_starts, axis=2)
            / self._stretch_widths
        )
        self._by_span += outcome
        self._by_stretch += means
        self._squares += means**2
        self.runs += 1

    def curves(self) -> dict[str, dict[str, np.ndarray]]:
        return {
            receiver.name: {
                "symbol": self.edges[:-1],
                "exact_sinr_db": decibels(sinr),
                "bound_db": decibels(bound),
                "ber": ber,
                "bound_ber": bound_ber,
            }
            for receiver, (sinr, bound, ber, bound_ber) in zip(
                self.study.receivers, self._by_span.swapaxes(0, 1) / self.runs
            )
        }

    def rows(self) -> list[dict[str, Any]]:
        """Intervals are Student's, over runs, since errors within one run are not independent."""
        means = self._by_stretch / self.runs
        spread = np.maximum(self._squares / self.runs - means**2, 0) / max(self.runs - 1, 1)
        margins = stdtrit(max(self.runs - 1, 1), 0.975) * np.sqrt(spread)
        rows = []
        for r, receiver in enumerate(self.study.receivers):
            for s, (start, end) in enumerate(self.study.stretches()):
                (sinr, bound, ber, _), (sinr_margin, _, ber_margin, _) = (
                    means[:, r, s],
                    margins[:, r, s],
                )
                # With no errors, the rule of three gives the upper limit.
                ber_high = min(ber + ber_margin if ber else 3 / (self.runs * (end - start)), 1.0)
                limits = (
                    *decibels(np.array([sinr - sinr_margin, sinr + sinr_margin])),
                    max(ber - ber_margin, 0),
                    ber_high,
                )
                low_db, high_db, low_ber, high_ber = (
                    float(x) if self.runs > 1 else None for x in limits
                )
                rows.append(
                    self.point
                    | {"receiver": receiver.name, "start": start, "end": end, "runs": self.runs}
                    | {
                        "exact_sinr_db": float(decibels(sinr)),
                        "sinr_low_db": low_db,
                        "sinr_high_db": high_db,
                    }
                    | {"bound_db": float(decibels(bound))}
                    | {"ber": float(ber), "ber_low": low_ber, "ber_high": high_ber}
                )
        return rows


class Results:
    """`rows` has a dictionary for each sweep point, receiver and stretch between events, with 95 %
    confidence limits. `curves` has, for each point, each receiver's means against time. SINR is
    averaged as a power ratio. `complete` is false after Ctrl-C.
    """

    def __init__(self, points: list[Totals], complete: bool) -> None:
        self._points, self.complete = points, complete
        self.rows = [row for point in points for row in point.rows()]
        self.curves = [point.curves() for point in points]

    def write_csv(self, path: PathLike) -> None:
        self._require_a_point()
        write_csv(path, list(self.rows[0]), (row.values() for row in self.rows))

    def plot(self, path: PathLike, title: str = "") -> None:
        """Against the first swept parameter or, with no sweep, against time."""
        self._require_a_point()
        first = self._points[0]
        title = title or f"Mean of {first.runs} runs"
        if first.point:
            self._plot_sweep(path, title, list(first.point))
            return
        floor = 0.5 / (first.runs * np.diff(first.edges).max())
        curves = self.curves[0]
        lines = {
            name: (c["symbol"], c["exact_sinr_db"], np.maximum(c["ber"], floor))
            for name, c in curves.items()
        }
        best = max(curves.values(), key=lambda curve: curve["bound_db"].mean())
        bound = (best["symbol"], best["bound_db"], np.maximum(best["bound_ber"], floor / 100))
        plotting.plot_link(
            path, title, lines, bound, [start for start, _ in first.study.stretches()[1:]]
        )

    def _require_a_point(self) -> None:
        if not self._points:
            raise ValueError("no point was finished, so there is nothing to write")

    def _plot_sweep(self, path: PathLike, title: str, keys: list[str]) -> None:
        several = len({row["start"] for row in self.rows}) > 1
        lines: dict[tuple[str, str], list[dict[str, Any]]] = {}
        for row in self.rows:
            parts = [f"{key} {row[key]}" for key in keys[1:]] + [f"from {row['start']}"] * several
            lines.setdefault((row["receiver"], "".join(f", {part}" for part in parts)), []).append(
                row
            )
        with plotting.figure(path, title, rows=2) as (sinr, ber):
            for (name, case), rows in lines.items():
                x = [v if isinstance(v := row[keys[0]], (int, float)) else str(v) for row in rows]
                column = {
                    key: np.array([row[key] for row in rows], float)
                    for key in rows[0]
                    if key.endswith(("_db", "ber", "_low", "_high"))
                }
                floor = np.array(
                    [0.5 / (row["runs"] * (row["end"] - row["start"])) for row in rows]
                )
                (line,) = sinr.plot(
                    x, column["exact_sinr_db"], marker="o", markersize=4, label=name + case
                )
                band = {"color": line.get_color(), "alpha": 0.2, "linewidth": 0}
                sinr.fill_between(x, column["sinr_low_db"], column["sinr_high_db"], **band)
                ber.plot(
                    x,
                    np.maximum(column["ber"], floor),
                    marker="o",
                    markersize=4,
                    color=line.get_color(),
                )
                ber.fill_between(
                    x, np.maximum(column["ber_low"], floor), column["ber_high"], **band
                )
                if name == self.rows[0]["receiver"]:
                    sinr.plot(
                        x, column["bound_db"], label="MMSE bound" + case, **plotting.BOUND_STYLE
                    )
            plotting.legend(sinr)
            plotting.logarithmic(ber)
            sinr.set_ylabel("SINR (dB), with 95 % limits")
            ber.set(xlabel=keys[0], ylabel="BER (floor: no errors)")
