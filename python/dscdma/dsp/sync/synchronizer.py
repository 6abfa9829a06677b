"""Search, track, notice the loss, and search again."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import checks
from ..codes import as_code
from ..units import decibels
from .samples import SampleBuffer
from .search import FEWEST_PERIODS, Acquisition, Search
from .tracker import TELEMETRY, Tracker, compile_tracker
from .waveform import Waveform

PADDING = 2  # symbols of zeros around the stream
# Symbols held back, so that a search can return to where a signal was lost.
HELD_BACK = 16
_MOST_CHIPS = 1 << 17  # tracked at once, to bound memory


@dataclass(frozen=True)
class Piece:
    """Consecutive output, with a status for some of its rows."""

    chips: np.ndarray
    statuses: list[tuple[int, dict[str, Any]]]


def code_phase(waveform: Waveform, time: float) -> float:
    """The first sample of the chip that is centred on `time`, modulo a code period."""
    return float((time - waveform.samples_per_chip / 2 + 1) % waveform.period - 0.5)


def is_gps(code: Any) -> bool:
    return isinstance(code, str) and code.strip().lower().startswith("gps")


def waveform_for(
    code: Any,
    sample_rate: float,
    chip_rate: float | None = None,
    pulse: str | None = None,
    rolloff: float = 0.5,
    intermediate_frequency: float = 0.0,
) -> Waveform:
    """GPS codes default to their own rate and pulse, and all others to the packet link's."""
    usual_rate, usual_pulse = (1.023e6, "rectangular") if is_gps(code) else (1e6, "rrc")
    chip_rate, pulse = usual_rate if chip_rate is None else chip_rate, pulse or usual_pulse
    return Waveform(
        len(as_code(code)), sample_rate, chip_rate, pulse, rolloff, intermediate_frequency
    )


class Synchronizer:
    """Samples in; one vector of N chips out for each code period, all zeros while not locked."""

    def __init__(
        self,
        code: Any,
        waveform: Waveform,
        *,
        max_offset: float = 10e3,
        false_alarm: float = 1e-6,
        dwell: int | None = None,
        loop_bandwidth: float = 0.02,
        report_interval: int = 100,
    ) -> None:
        self._code = as_code(code)
        if len(self._code) < 7:
            raise ValueError(f"code must have at least 7 chips to be found, not {len(self._code)}")
        self._search_options = (max_offset, false_alarm, dwell)
        carrier = checks.number("loop_bandwidth", loop_bandwidth, 1e-4, 0.1)
        # The same clock error slips more chips in a longer symbol.
        self._bandwidths = (carrier, float(np.clip(2e-5 * waveform.length, 0.003, 0.02)))
        self._interval = checks.integer("report_interval", report_interval, 1, 10**9)
        self._symbols = self._samples_before = 0
        self._ready: deque[Piece] = deque()
        self._was_locked = False
        self._begin(waveform, Search(waveform, *self._search_options))
        compile_tracker(self._buffer, self._code)

    @property
    def waveform(self) -> Waveform:
        return self._buffer.waveform

    def push(self, samples: np.ndarray) -> None:
        self._buffer.append(samples)
        self._advance()

    def finish(self) -> None:
        """The stream ends or breaks here: give out all that is held, and start anew."""
        self._buffer.close()
        self._advance()
        self._samples_before += self._buffer.received
        self._begin(self.waveform, self._search)

    def change_rate(self, sample_rate: float) -> None:
        waveform = replace(self.waveform, sample_rate=sample_rate)
        search = Search(waveform, *self._search_options)
        self.finish()
        self._begin(waveform, search)

    def stream(self, chunks: Iterable[np.ndarray]) -> Iterator[Piece]:
        """All of the output for a finite stream."""
        for chunk in chunks:
            self.push(chunk)
            yield from self.pieces()
        self.finish()
        yield from self.pieces()

    def pieces(self) -> Iterator[Piece]:
        while self._ready:
            yield self._ready.popleft()

    def _begin(self, waveform: Waveform, search: Search) -> None:
        self._buffer, self._search = SampleBuffer(waveform, PADDING), search
        self._tracker: Tracker | None = None
        self._cursor = 0.0  # where the next period to be given out begins, while searching
        self._is_first_lock = True
        self._held = np.zeros((0, waveform.length), np.complex64), np.zeros(0, TELEMETRY)

    def _advance(self) -> None:
        while self._track(self._tracker) if self._tracker else self._acquire():
            pass

    def _acquire(self) -> bool:
        buffer, period = self._buffer, self.waveform.period
        periods = self._search.dwell
        if buffer.is_closed:
            periods = min(periods, int((buffer.received - self._cursor) / period))
            if periods < FEWEST_PERIODS:
                self._give_silence(max(periods, 0))
                return False
        elif not buffer.reaches(self._cursor + (periods + 1) * period):
            return False
        found, _ = self._search.find(buffer, self._cursor, periods, self._code)
        if found:
            self._lock(found)
        else:
            self._give_silence(periods - 1)
            self._cursor += (periods - 1) * period
            buffer.discard_before(self._cursor - period)
        return True

    def _lock(self, found: Acquisition) -> None:
        waveform = self.waveform
        gap = (found.time - waveform.samples_per_chip / 2 + 1 - self._cursor) / waveform.period
        # Counting starts at the first whole period. After a loss, it keeps as close as it can.
        self._give_silence(max(int(gap) if self._is_first_lock else round(gap), 0))
        self._is_first_lock, self._locked_for = False, 0
        self._tracker = Tracker(self._buffer, self._code, found, self._bandwidths, pull_in=True)

    def _track(self, tracker: Tracker) -> bool:
        buffer, waveform = self._buffer, self.waveform
        most = _MOST_CHIPS // waveform.length
        half_chips, fresh = tracker.run(most, watch_lock=True)
        chips = np.concatenate([self._held[0], half_chips[:, ::2]])
        telemetry = np.concatenate([self._held[1], fresh])
        starts = np.append(telemetry["time"], tracker.time) - waveform.samples_per_chip / 2
        ready = max(len(chips) - HELD_BACK, 0)
        if tracker.is_lost:
            present = np.flatnonzero(telemetry["fade"] == 0)
            # At least one symbol stands, or a false lock could repeat for ever.
            ready = max(ready, present[-1] + 1 if len(present) else 0, self._locked_for == 0)
        elif buffer.is_closed and len(fresh) < most:
            ready = len(chips)
        if buffer.is_closed:  # the padding is not signal
            ready = min(
                ready, int(np.sum(starts[1:] <= buffer.received + waveform.samples_per_chip))
            )
        self._give(chips[:ready], telemetry[:ready])
        self._held = chips[ready:], telemetry[ready:]
        buffer.discard_before(starts[ready] - waveform.period)
        if not tracker.is_lost:
            return len(fresh) == most
        self._tracker, self._cursor = None, float(starts[max(ready, self._locked_for == 0)])
        self._held = chips[:0], telemetry[:0]
        return True

    def _give_silence(self, count: int) -> None:
        if count:
            statuses = [
                (row, {"locked": False}) for row in self._report_rows(count, self._was_locked)
            ]
            self._queue(np.zeros((count, self.waveform.length), np.complex64), statuses, False)

    def _give(self, chips: np.ndarray, telemetry: np.ndarray) -> None:
        if not len(chips):
            return
        waveform, statuses = self.waveform, []
        for row in self._report_rows(len(chips), self._locked_for == 0):
            record = telemetry[row]
            status = {
                "locked": True,
                "frequency_hz": waveform.offset_hz(record["frequency"]),
                "code_phase_samples": code_phase(waveform, self._samples_before + record["time"]),
                "snr_db": float(decibels(record["snr"])),
            }
            statuses.append((row, status))
        self._locked_for += len(chips)
        self._queue(chips, statuses, True)

    def _report_rows(self, count: int, changed: bool) -> list[int]:
        regular = range(-self._symbols % self._interval, count, self._interval)
        return sorted({*regular, *([0] if changed else [])})

    def _queue(self, chips: np.ndarray, statuses: list[Any], locked: bool) -> None:
        for row, status in statuses:
            status["symbol"] = self._symbols + row
        self._ready.append(Piece(chips, statuses))
        self._symbols += len(chips)
        self._was_locked = locked
