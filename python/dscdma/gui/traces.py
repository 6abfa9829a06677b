"""What the dashboard shows, kept apart from Qt: bounded, and safe to fill from any thread."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from math import isnan

import numpy as np

from .. import checks
from .reports import Message, Pattern, Point, Report, read_report

MOST_NAMES = 16  # about as many colours as can be told apart
# More than a screen shows; they only bound memory.
MOST_EVENTS, MOST_PAYLOADS, _SHOWN_BYTES = 400, 100, 200
_CLASH_REPORTS, _CLASH_RESTARTS = 50, 3  # no one sender starts again so often in so few reports


@dataclass
class Trace:
    """One sender's history. Times are in seconds, on the store's clock."""

    latest: Report
    points: deque[Point]
    codes: deque[str]  # of the packet that each of a gateway's points shows
    reported_at: float = 0.0
    packet_at: float | None = None
    heard_at: dict[str, float] = field(default_factory=dict)
    has_locked: bool = False
    soft: np.ndarray | None = None
    powers: dict[str, tuple[float, float]] = field(default_factory=dict)
    pattern: Pattern | None = None
    went_back: deque[bool] = field(default_factory=lambda: deque(maxlen=_CLASH_REPORTS))
    is_shared: bool = False  # by two senders that cannot be told apart
    has_ended: bool = False
    is_qpsk: bool = False

    @property
    def lacks_exact_sinr(self) -> bool:
        """Whether it has a figure that only a measurement gives."""
        return any(
            isnan(p.bound_db) and isnan(p.exact_sinr_db) and not isnan(p.sinr_db)
            for p in self.points
        )

    def add(self, report: Report, now: float) -> None:
        is_first = not self.points
        if report.packets > 0 and (is_first or report.packets != self.latest.packets):
            self.packet_at = now
        counts = {} if is_first else {entry.code: entry.packets for entry in self.latest.heard}
        self.heard_at = {
            entry.code: self.heard_at[entry.code]
            if counts.get(entry.code) == entry.packets
            else now
            for entry in report.heard
        }
        self.codes.append("")
        for entry in report.heard:
            if counts.get(entry.code) != entry.packets:  # a gateway has no SINR but its packets'
                report = replace(report, point=report.point._replace(sinr_db=entry.sinr_db))
                self.codes[-1] = entry.code
        self.has_locked |= bool(report.locked) or report.packets > 0
        if report.locked is False:
            self.soft, self.powers, self.pattern = None, {}, None
        elif report.soft is not None:
            self.soft, self.powers, self.is_qpsk = report.soft, report.powers, report.is_qpsk
            self.pattern = report.pattern
        self.latest, self.reported_at, self.has_ended = report, now, False
        self.points.append(report.point)

    def starts_again(self, report: Report) -> bool:
        """Whether a count went back, as when a flowgraph is restarted."""
        latest = self.latest
        self.went_back.append(
            report.point.symbol < latest.point.symbol or report.packets < latest.packets
        )
        self.is_shared = sum(self.went_back) >= _CLASH_RESTARTS
        return self.went_back[-1]


def are_exact(traces: Iterable[Trace]) -> bool:
    """Whether to compare these by their exact SINR. The measured one lags it by a window, so the
    two are never mixed."""
    traces = list(traces)
    has_any = any(not isnan(point.exact_sinr_db) for trace in traces for point in trace.points)
    return has_any and not any(trace.lacks_exact_sinr for trace in traces)


def symbol_rate(traces: Iterable[Trace]) -> float | None:
    """In Hz, if some of them give one, and those agree."""
    rates = {trace.latest.symbol_rate for trace in traces if trace.latest.symbol_rate > 0}
    return rates.pop() if len(rates) == 1 else None


@dataclass(frozen=True)
class Snapshot:
    """The traces by label: the name, numbered from the second of equal names on."""

    traces: dict[str, Trace]
    events: list[tuple[float, str]]
    payloads: list[tuple[int, str, bytes]]  # number, code if known, and the first bytes
    revision: int


class Traces:
    def __init__(self, history: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._history = checks.integer("history", history, 2, 100_000)
        self._lock = threading.Lock()
        self._traces: dict[tuple[str, int], Trace] = {}
        self._events: list[tuple[float, str]] = []
        self._payloads: deque[tuple[int, str, bytes]] = deque(maxlen=MOST_PAYLOADS)
        self.clock = clock
        self.revision = 0

    def add(self, message: Message) -> None:
        report = read_report(message)
        key = report.name, report.sender
        with self._lock:
            if key not in self._traces:
                if len(self._traces) >= MOST_NAMES:
                    raise ValueError(f"the dashboard shows at most {MOST_NAMES} names")
                self._traces[key] = Trace(
                    report, deque([], self._history), deque([], self._history)
                )
            trace = self._traces[key]
            if trace.starts_again(report):
                trace.points.clear()
                trace.codes.clear()
                self._events = []
            trace.add(report, self.clock())
            if report.events:
                self._events = sorted({*self._events, *report.events})[-MOST_EVENTS:]
            self.revision += 1

    def end(self, senders: set[int] | None, has_failed: bool = False) -> None:
        """These have no more to report, and the others may have. None stands for all."""
        with self._lock:
            for (_, sender), trace in self._traces.items():
                trace.has_ended = senders is None or sender in senders
                if has_failed:
                    trace.latest = replace(trace.latest, warning="a block failed: see the console")
            self.revision += 1

    def clear(self) -> None:
        with self._lock:
            self._traces, self._events = {}, []
            self._payloads.clear()
            self.revision += 1

    def add_payload(self, code: str, payload: bytes) -> None:
        with self._lock:
            number = self._payloads[-1][0] + 1 if self._payloads else 1
            self._payloads.append((number, code, payload[:_SHOWN_BYTES]))
            self.revision += 1

    def snapshot(self) -> Snapshot:
        with self._lock:
            labelled: dict[str, Trace] = {}
            for name, sender in sorted(self._traces, key=lambda key: key[::-1]):
                trace = self._traces[name, sender]
                label, number = name, 1
                while label in labelled:
                    label = f"{name} ({(number := number + 1)})"
                labelled[label] = replace(
                    trace, points=trace.points.copy(), codes=trace.codes.copy()
                )
            return Snapshot(labelled, self._events, list(self._payloads), self.revision)
