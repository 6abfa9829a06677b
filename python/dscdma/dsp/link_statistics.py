"""BER and SINR of a stream of soft symbols: for a sliding window, and for each stretch."""

from collections import deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import checks
from .units import decibels

KEPT = 10_000  # reports and stretches, so that memory stays bounded


def blind_sinr(mean_square: np.ndarray, mean_fourth: np.ndarray) -> np.ndarray:
    """SINR of real BPSK symbols in Gaussian disturbance, from their second and fourth moments."""
    signal = np.sqrt(np.maximum(3 * mean_square**2 - mean_fourth, 0) / 2)
    ratio = signal / np.maximum(mean_square - signal, 1e-10 * signal + 1e-300)
    return np.maximum(ratio, 0.01)  # below this the moments cannot tell signal from noise


@dataclass
class Probes:
    """Exact SINR and its bound, as power ratios, at some symbols."""

    symbols: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    sinr: np.ndarray = field(default_factory=lambda: np.zeros(0))
    bound: np.ndarray = field(default_factory=lambda: np.zeros(0))


@dataclass
class _Stretch:
    start: int
    users: list[str]
    sums: np.ndarray = field(default_factory=lambda: np.zeros(4))  # symbols, errors, y², y⁴
    probe_sums: np.ndarray = field(default_factory=lambda: np.zeros(3))  # count, SINR, bound


class LinkStatistics:
    """Makes a report every `interval` symbols, about the last `window`."""

    def __init__(self, interval: int, window: int) -> None:
        self.interval = checks.integer("interval", interval, 1, 10**6)
        self._intervals_in_window = -(
            -checks.integer("window", window, 1, KEPT * self.interval) // self.interval
        )
        self.symbols = self.errors = 0
        self.history: deque[dict[str, Any]] = deque(maxlen=KEPT)
        self._stretches = deque([_Stretch(0, [])], maxlen=KEPT)
        self._unfinished = np.zeros((4, 0))  # terms of the interval in progress
        self._window = np.zeros((4, 0))  # sums of the latest intervals
        self._exact: dict[str, float] = {}

    def start_stretch(self, users: list[str]) -> None:
        if not self._stretches[-1].sums[0]:
            self._stretches.pop()
        self._stretches.append(_Stretch(self.symbols, users))

    def add(self, soft: np.ndarray, sent: np.ndarray, probes: Probes) -> list[dict[str, Any]]:
        """Count symbols that lie in one stretch, and return the reports that they complete."""
        values = np.where(np.isfinite(soft.real), soft.real, 0).astype(float)
        squares = values * values
        wrong = (values >= 0) != (sent.real >= 0)
        terms = np.array([np.ones(len(values)), wrong, squares, squares * squares])
        stretch = self._stretches[-1]
        stretch.sums += terms.sum(1)
        stretch.probe_sums += (len(probes.symbols), probes.sinr.sum(), probes.bound.sum())

        first = self.symbols - self._unfinished.shape[1]
        errors_before = self.errors - int(self._unfinished[1].sum())
        self.symbols += len(values)
        self.errors += int(wrong.sum())
        terms = np.concatenate([self._unfinished, terms], axis=1)
        whole = terms.shape[1] // self.interval
        self._unfinished = terms[:, whole * self.interval :].copy()
        sums = terms[:, : whole * self.interval].reshape(4, whole, self.interval).sum(2)
        ends = first + self.interval * np.arange(1, whole + 1)
        totals = errors_before + np.cumsum(sums[1])

        exact = [self._exact] + [
            {"exact_sinr_db": sinr, "bound_db": bound}
            for sinr, bound in zip(decibels(probes.sinr).tolist(), decibels(probes.bound).tolist())
        ]
        self._exact = exact[-1]
        reports = self._reports(ends, totals, self._slide(sums))
        for report, latest in zip(reports, np.searchsorted(probes.symbols, ends).tolist()):
            report |= exact[latest]
        self.history.extend(reports)
        return reports

    def _slide(self, sums: np.ndarray) -> np.ndarray:
        """Window sums that end at each new interval."""
        if not sums.size:
            return sums
        known = np.concatenate([self._window, sums], axis=1)
        ends = np.arange(self._window.shape[1], known.shape[1]) + 1
        edges = np.column_stack([np.maximum(ends - self._intervals_in_window, 0), ends]).ravel()
        self._window = known[:, -self._intervals_in_window :]
        # Each window is summed afresh: a running sum would never recover from one huge sample.
        return np.add.reduceat(np.pad(known, ((0, 0), (0, 1))), edges, axis=1)[:, ::2]

    @staticmethod
    def _reports(ends: np.ndarray, totals: np.ndarray, windows: np.ndarray) -> list[dict[str, Any]]:
        count = np.maximum(windows[0], 1)
        columns = {
            "symbol": ends,
            "window": windows[0].astype(int),
            "ber": windows[1] / count,
            "errors": totals.astype(int),
            "total_ber": totals / np.maximum(ends, 1),
            "sinr_db": decibels(blind_sinr(windows[2] / count, windows[3] / count)),
        }
        return [dict(zip(columns, row)) for row in zip(*(c.tolist() for c in columns.values()))]

    def result(self) -> dict[str, Any]:
        """A report as of now, whose window takes in the unfinished interval too."""
        window = (self._window.sum(1) + self._unfinished.sum(1))[:, None]
        return (
            self._reports(np.array([self.symbols]), np.array([self.errors]), window)[0]
            | self._exact
        )

    def stretches(self) -> list[dict[str, Any]]:
        rows = []
        for stretch in self._stretches:
            count, errors, squares, fourths = stretch.sums
            if not count:
                continue
            row = {
                "start": stretch.start,
                "end": stretch.start + int(count),
                "users": list(stretch.users),
                "errors": int(errors),
                "ber": float(errors / count),
                "sinr_db": float(decibels(blind_sinr(squares / count, fourths / count))),
            }
            if stretch.probe_sums[0]:
                means = decibels(stretch.probe_sums[1:] / stretch.probe_sums[0]).tolist()
                row["exact_sinr_db"], row["bound_db"] = means
            rows.append(row)
        return rows
