"""What the dashboard shows, kept apart from Qt: bounded, and safe to fill from any thread."""

import threading
from collections import deque
from copy import copy
from typing import Any

from .. import checks

MOST_NAMES = 16
_MOST_EVENTS = 40


def _number(report: dict[str, Any], key: str, low: float = -1e18) -> float:
    return checks.number(key, report[key], low, 1e18) if key in report else float("nan")


class Traces:
    def __init__(self, history: int) -> None:
        self._history = checks.integer("history", history, 2, 100_000)
        self._lock = threading.Lock()
        self.revision = 0
        # For each name: symbol, estimated SINR, exact SINR, bound, error rate, and its floor.
        self.points: dict[str, deque[tuple[float, ...]]] = {}
        self.events: dict[float, str] = {}
        self.notes: dict[str, str] = {}

    def add(self, report: dict[str, Any]) -> None:
        """A link meter's or a packet receiver's report, or a synchronizer's status."""
        symbol = checks.number("symbol", report.get("symbol"), 0, 1e18)
        notes, events = {}, {}
        if "locked" in report:
            name, sinr = "synchronizer SNR", _number(report, "snr_db")
            notes["sync"] = (
                "Searching"
                if not report["locked"]
                else (
                    f"Locked: {_number(report, 'frequency_hz'):+.0f} Hz, code phase "
                    f"{_number(report, 'code_phase_samples'):.1f} samples, SNR {sinr:.1f} dB"
                )
            )
        else:
            name, sinr = checks.label("name", report.get("name")), _number(report, "sinr_db")
        if "packets" in report:
            notes[f"packets {name}"] = (
                f"{name}: {_number(report, 'packets'):.0f} packets, "
                f"{_number(report, 'failed'):.0f} failed, {_number(report, 'frequency_hz'):+.0f} Hz"
            )
        if report.get("users"):
            notes["users"] = "Active: " + ", ".join(map(str, report["users"]))
        for when, text in report.get("events") or ():
            events[checks.number("an event's symbol", when, 0, 1e18)] = str(text)
        # No errors has no logarithm, so it is drawn as half an error in the window.
        floor = 0.5 / _number(report, "window", 1)
        rate = _number(report, "per" if "per" in report else "ber", 0)
        point = (
            symbol,
            sinr,
            _number(report, "exact_sinr_db"),
            _number(report, "bound_db"),
            rate,
            floor,
        )
        with self._lock:
            if name not in self.points and len(self.points) >= MOST_NAMES:
                raise ValueError(f"the dashboard shows at most {MOST_NAMES} names")
            points = self.points.setdefault(name, deque(maxlen=self._history))
            if points and symbol < points[-1][0]:  # the flowgraph was restarted
                points.clear()
                self.events = {}
            points.append(point)
            self.events = dict(sorted((self.events | events).items())[-_MOST_EVENTS:])
            self.notes = self.notes | notes
            self.revision += 1

    def snapshot(self) -> "Traces":
        with self._lock:
            frozen = copy(self)
            frozen.points = {name: copy(points) for name, points in self.points.items()}
            return frozen
