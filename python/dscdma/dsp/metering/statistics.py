"""BER and SINR of a stream of soft symbols: for a sliding window, and for each stretch."""

from collections import Counter, deque
from dataclasses import dataclass, field
from itertools import repeat
from typing import Any

import numpy as np

from ... import checks
from ..constellation import BPSK, Constellation
from ..units import decibels
from .figures import is_chance, is_inverted, ratio, shows_the_reference, sinr_db
from .sums import BITS, COLUMNS, ERRORS, SKIPPED, RunningSums

_MEDIAN_DIGITS = 2  # of a decibel
KEPT = 10_000  # reports and stretches, so that memory stays bounded
Report = dict[str, Any]
# What a report's `warning` may say.
INVERTED, OTHER_SEED, OTHER_MODULATION = "inverted", "seeds probably differ", "wrong modulation"
DATA, PILOTS = "data", "pilots"  # and what its `scored` may
_EXACT_KEYS = ("exact_sinr_db", "bound_db", "widely_linear_bound_db")


def _exact_figures(ratios: np.ndarray) -> list[Report]:
    """For rows of `Probes.ratios`. A filter that inverts the signal has no SINR in dB."""
    levels = np.where(ratios > 0, decibels(ratios), np.nan).tolist()
    counts = np.isfinite(ratios).sum(1).tolist()
    return [dict(zip(_EXACT_KEYS[:count], row)) for row, count in zip(levels, counts)]


@dataclass
class Probes:
    """At some symbols, a row of power ratios for `_EXACT_KEYS`. All are NaN where they are unknown,
    and the last is for QPSK."""

    symbols: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    ratios: np.ndarray = field(default_factory=lambda: np.zeros((0, len(_EXACT_KEYS))))


@dataclass
class _Stretch:
    start: int
    users: list[str]
    sums: np.ndarray
    probes: int = 0
    probe_sums: np.ndarray = field(default_factory=lambda: np.zeros(len(_EXACT_KEYS)))


class LinkStatistics:
    """Makes a report every `interval` symbols, about the last `window`.

    Until `has_reference` is set, or the symbols show that it could be, the SINR is estimated blind.
    """

    def __init__(
        self, name: str, interval: int, window: int, constellation: Constellation = BPSK
    ) -> None:
        self._constellation, self._bits = constellation, constellation.bits_per_symbol
        self._name, self.interval = name, checks.integer("interval", interval, 1, 10**6)
        window = checks.integer("window", window, 1, KEPT * self.interval)
        self._intervals_in_window = -(-window // self.interval)
        self._sums = RunningSums(self.interval, constellation)
        self.history: deque[Report] = deque(maxlen=KEPT)
        self._stretches = deque([_Stretch(0, [], self._sums.stretch)], maxlen=KEPT)
        self._window = np.zeros((0, COLUMNS))  # sums of the latest intervals
        self._counts = np.zeros(COLUMNS)  # of all finished intervals
        self._exact: dict[str, float] = {}
        self._levels: Counter[float] = Counter()  # windows at each SINR, so memory stays bounded
        self.has_reference = False
        self.doubts_seed = False  # the receiver's, whatever the symbols show
        self.misfit_from: int | None = None  # the first symbol of another modulation
        self.is_locked: bool | None = None  # None where there is no lock to lose
        self.scored: str | None = None  # DATA or PILOTS, if the others are skipped

    def start_stretch(self, users: list[str]) -> None:
        ended, running = self._stretches[-1], self._sums.stretch
        ended.sums, running[:] = running.copy(), 0
        if not ended.sums[BITS]:
            self._stretches.pop()
        self._stretches.append(_Stretch(self._sums.symbols, users, running))

    def add(
        self,
        soft: np.ndarray,
        sent: np.ndarray,
        probes: Probes,
        is_skipped: np.ndarray | None = None,
    ) -> list[Report]:
        """Count symbols that lie in one stretch, and return the reports that they complete."""
        first = self._sums.symbols // self.interval
        sums = self._sums.add(soft, None if self.is_locked is False else sent, is_skipped)
        self._stretches[-1].probes += len(probes.ratios)
        self._stretches[-1].probe_sums += probes.ratios.sum(0)
        exact = [self._exact, *_exact_figures(probes.ratios)]
        self._exact = exact[-1]
        if not len(sums):
            return []
        ends = self.interval * (first + np.arange(1, len(sums) + 1))
        counts = self._counts + np.cumsum(sums, axis=0)
        windows, self._counts = self._slide(sums), counts[-1]
        shown = np.array(True)
        if not self.has_reference:
            shown = np.logical_or.accumulate(
                shows_the_reference(windows) | shows_the_reference(counts)
            )
            self.has_reference = bool(shown[-1])
        reports = self._reports(ends, counts, windows, shown)
        whole = self._bits * self._intervals_in_window * self.interval
        in_lock = (windows[:, BITS] + windows[:, SKIPPED] == whole) & (windows[:, BITS] > 0)
        latests = np.searchsorted(probes.symbols, ends).tolist()
        for report, latest, is_in_lock in zip(reports, latests, in_lock.tolist()):
            report |= exact[latest]
            if is_in_lock:
                level = report["sinr_db"]
                self._levels[round(level, _MEDIAN_DIGITS) if level == level else -np.inf] += 1
        self.history.extend(reports)
        return reports

    def _slide(self, sums: np.ndarray) -> np.ndarray:
        """Window sums that end at each new interval."""
        known = np.concatenate([self._window, sums, np.zeros((1, COLUMNS))])
        ends = np.arange(len(self._window), len(known) - 1) + 1
        edges = np.column_stack([np.maximum(ends - self._intervals_in_window, 0), ends]).ravel()
        self._window = known[:-1][-self._intervals_in_window :]
        # Each window is summed afresh: a running sum would never recover from one huge sample.
        return np.add.reduceat(known, edges)[::2]

    def _reports(
        self, ends: np.ndarray, counts: np.ndarray, windows: np.ndarray, has_reference: np.ndarray
    ) -> list[Report]:
        # Before the first symbol there are no errors; without lock there is no rate.
        fewest = 0 if self.is_locked is not None or self.scored else 1
        uncounted = ends - (counts[:, BITS] + counts[:, SKIPPED]).astype(int) // self._bits
        columns = {
            "symbol": ends,
            "window": windows[:, BITS].astype(int) // self._bits,
            "ber": ratio(windows[:, ERRORS], np.maximum(windows[:, BITS], fewest)),
            "errors": counts[:, ERRORS].astype(int),
            "total_ber": ratio(counts[:, ERRORS], np.maximum(counts[:, BITS], fewest)),
            "left_out": uncounted / np.maximum(ends, 1),
            "sinr_db": sinr_db(windows, has_reference, self._constellation),
        }
        if self.is_locked is not None:
            columns["locked"] = np.full(len(ends), self.is_locked)
            columns["unlocked"] = uncounted
        if self.scored:
            columns["scored"] = np.full(len(ends), self.scored)
            columns["skipped"] = counts[:, SKIPPED].astype(int) // self._bits
        names = [self._name] * len(ends)
        rows = zip(names, *(column.tolist() for column in columns.values()))
        reports = list(map(dict, map(zip, repeat(("name", *columns)), rows)))
        warnings = {  # a later one explains an earlier one
            OTHER_SEED: self.doubts_seed | ~has_reference & is_chance(counts),
            INVERTED: is_inverted(windows),
            OTHER_MODULATION: ends > (np.inf if self.misfit_from is None else self.misfit_from),
        }
        for warning, holds in warnings.items():
            for row in holds.nonzero()[0].tolist():
                reports[row]["warning"] = warning
        return reports

    def _has_reference_now(self) -> bool:
        return self.has_reference or bool(shows_the_reference(self._sums.total))

    def result(self) -> Report:
        """A report as of now, whose window takes in the unfinished interval too."""
        running, has_reference = self._sums, self._has_reference_now()
        window = self._window.sum(0) + running.unfinished
        (report,) = self._reports(
            np.array([running.symbols]),
            running.total[None],
            window[None],
            np.array([has_reference]),
        )
        total_db = float(sinr_db(running.total, has_reference, self._constellation))
        totals = {"total_sinr_db": total_db, "median_sinr_db": self._median_db()}
        return report | totals | self._exact

    def _median_db(self) -> float:
        """Over whole windows. One that shows no signal counts as the lowest."""
        levels = sorted(self._levels)
        counts = np.cumsum([self._levels[level] for level in levels])
        median = levels[np.searchsorted(counts, counts[-1] / 2)] if levels else np.nan
        return median if np.isfinite(median) else np.nan

    def stretches(self) -> list[Report]:
        rows, has_reference = [], self._has_reference_now()
        for stretch in self._stretches:
            if not (count := int(stretch.sums[BITS])):
                continue
            row = {
                "start": stretch.start,
                "end": stretch.start + (count + int(stretch.sums[SKIPPED])) // self._bits,
                "users": list(stretch.users),
                "errors": int(stretch.sums[ERRORS]),
                "ber": float(stretch.sums[ERRORS] / count),
                "sinr_db": float(sinr_db(stretch.sums, has_reference, self._constellation)),
            }
            if is_inverted(stretch.sums):
                row["warning"] = INVERTED
            elif self.doubts_seed or (not has_reference and is_chance(stretch.sums)):
                row["warning"] = OTHER_SEED
            if stretch.probes:
                row |= _exact_figures(stretch.probe_sums[None] / stretch.probes)[0]
            rows.append(row)
        return rows
