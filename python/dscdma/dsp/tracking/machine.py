"""The one state machine of a continuous receiver: acquire, track, flywheel.

    ACQUIRE ──detection──▶ TRACK ──lock alarm──▶ FLYWHEEL ──gone, or elsewhere──▶ ACQUIRE
                             ▲──────still in its place──────┘

Symbols are held back until they are confirmed. So those of a burst or a fade come out as locked,
with their errors, if the user is in its place afterwards, and as zeros if it is not. Only a known
sequence can show that place. Without one, an alarm leads straight back to acquisition, and
symbols also wait for the test that they are not another user's.
"""

import copy

import numpy as np

from ... import checks
from ..acquisition.blind_search import BlindSearch
from ..acquisition.detection import Detection
from ..acquisition.sequence_search import SequenceSearch
from ..frontend.engine import Engine
from ..frontend.waveform import Waveform
from .crosstalk import CrosstalkTest
from .loops import TELEMETRY, LoopSettings, Tracker
from .output import Segment, Segmenter, Status
from .warm_up import warm_up

FLYWHEEL_SYMBOLS = 8192  # a user who is not back after so many has gone
_MOST_CHIPS = 1 << 17  # tracked at once, to bound memory
_CHANCE_AGREEMENT = 12  # symbols dropped before a loss: noise may match known ones for so long
_WANDER = 0.02  # chips for each symbol coasted: in a long fade, an echo may take the lead
# Loops that have coasted are kept if they are this near in chips, and then agree this well for so
# many symbols. A signal strong enough to be detected gives 0.6.
_NEAR, _AGREEMENT, _TRIAL = 0.4, 0.5, 64
# Known symbols can show a user too weak for the detector. These are the mean agreement at −10 dB,
# and the log-likelihood ratio that noise reaches once in 20 000 losses.
_WEAK_AGREEMENT, _WEAK_EVIDENCE = 0.2, 10.0


class TrackingEngine(Engine[Segment]):
    """Samples in; a row of `width` values out for each symbol, all zeros while not locked.

    `sequence` is one period of the symbols sent, with 0 for those that are unknown, or empty. A
    subclass gives `_tune`, which sets `_search`, and `_chips` and `_status`. A search's `advance`
    returns a detection, or else the symbols that it has passed over, or None if it needs more
    samples.
    """

    _search: BlindSearch | SequenceSearch

    def __init__(
        self,
        code: np.ndarray,
        sequence: np.ndarray,
        waveform: Waveform,
        settings: LoopSettings,
        width: int,
        report_interval: int,
        excision: bool,
    ) -> None:
        self._code, self._settings, self.width = code, settings, width
        self._most, self._period = _MOST_CHIPS // len(code), len(sequence) or 1
        self._known = np.resize(sequence, len(sequence) and self._period + self._most)
        self._margin = _CHANCE_AGREEMENT if len(sequence) else 0
        self._output = Segmenter(
            width, checks.integer("report_interval", report_interval, 1, 10**9)
        )
        super().__init__(waveform, excision)
        warm_up()

    def continue_from(self, other: Engine[Segment]) -> None:
        super().continue_from(other)
        if isinstance(other, TrackingEngine):
            self._output = copy.copy(other._output)  # noqa: SLF001

    def _chips(self, half_chips: np.ndarray) -> np.ndarray:
        """The rows to give out, from the tracker's."""
        raise NotImplementedError

    def _status(self, record: np.void, position: int) -> Status:
        raise NotImplementedError

    def _restart(self) -> None:
        self._search.restart()
        self._tracker: Tracker | None = None
        self._cursor = 0.0  # while acquiring: the sample at which the next row begins
        self._is_first_lock = True
        self._rows = np.zeros((0, self.width), np.complex64)  # held back
        self._telemetry = np.zeros(0, TELEMETRY)
        self._position = 0  # in the sequence, of the first row held
        self._coasted = 0  # symbols in the flywheel

    def _step(self, results: list[Segment]) -> bool:
        if self._tracker is None:
            return self._acquire(results)
        if self._tracker.lock.is_alarmed:
            return self._flywheel(self._tracker, results)
        return self._track(self._tracker, results)

    def _acquire(self, segments: list[Segment]) -> bool:
        waveform, outcome = self.waveform, self._search.advance(self._buffer, self._cursor)
        if outcome is None:
            return False
        if not isinstance(outcome, Detection):
            segments += self._output.silence(outcome)
            self._cursor += outcome * waveform.period
            self._discard_before(self._cursor)
            return True
        found = outcome.first_whole(self._cursor, waveform)
        gap = (found.time - waveform.samples_per_chip / 2 + 1 - self._cursor) / waveform.period
        # Counting starts at the first whole period. After a loss, it keeps as close as it can.
        segments += self._output.silence(max(int(gap) if self._is_first_lock else round(gap), 0))
        self._position, self._is_first_lock = found.position, False
        self._is_new = self.has_found_signal = True
        self._crosstalk = None if len(self._known) else CrosstalkTest(self._code, found.position)
        # At least one symbol stands, or a false lock could repeat for ever.
        self._start_tracker(found).confirm(max(found.end - self._margin, self._margin + 1))
        return True

    def _start_tracker(self, found: Detection) -> Tracker:
        self._tracker = Tracker(self._buffer, self._code, found, self._settings)
        return self._tracker

    def _track(self, tracker: Tracker, segments: list[Segment]) -> bool:
        count, lock = self._run(tracker, self._most, stops_at_alarm=True), tracker.lock
        has_ended = self._buffer.is_closed and count < self._most and not lock.is_alarmed
        is_last, first = has_ended or bool(lock.is_alarmed), self._position
        untested = 0
        if test := self._crosstalk:
            if (lost := test.loss(self._rows, self._telemetry["snr"], first, is_last)) is not None:
                return self._lose(tracker, segments, lost - first)
            untested = 0 if is_last else first + len(self._rows) - test.passed
        if has_ended and max(lock.phase_sum, lock.level_sum) > 0.25:  # it was about to sound
            lock.is_alarmed = True
        elif has_ended:
            segments += self._release(len(self._rows))
            return False
        segments += self._release(len(self._rows) - max(lock.unconfirmed + self._margin, untested))
        self._discard_before(self._earliest_time(tracker))
        return count == self._most or bool(lock.is_alarmed)

    def _flywheel(self, tracker: Tracker, segments: list[Segment]) -> bool:
        search, is_over = self._search, self._coasted > FLYWHEEL_SYMBOLS or tracker.lock.is_silent
        if is_over or not isinstance(search, SequenceSearch):
            return self._lose(tracker, segments)
        if not search.can_test(self._buffer, tracker.time):
            return False
        if found := search.test(self._buffer, tracker.time):
            # At a high SNR, the pulses' tails fit a neighbouring symbol just as well.
            apart = round((tracker.time - found.time) / self.waveform.period)
            if self._is_in_place(found := found.later(apart, self.waveform), tracker):
                return self._resume(found, tracker, segments)
            return self._lose(tracker, segments)
        if not (count := self._run(tracker, search.span)):  # the stream has ended
            return self._lose(tracker, segments, self._weakly_present())
        self._coasted += count
        if self._coasted > FLYWHEEL_SYMBOLS and (present := self._weakly_present()):
            segments += self._release(present)
            self._coasted = len(self._rows)
        self._discard_before(self._earliest_time(tracker))
        return True

    def _is_in_place(self, found: Detection, tracker: Tracker) -> bool:
        chips = abs(found.time - tracker.time) / self.waveform.samples_per_chip
        is_near = chips < min(1 + _WANDER * self._coasted, len(self._code) / 2)
        return is_near and not (self._position + len(self._rows) - found.position) % self._period

    def _resume(self, found: Detection, tracker: Tracker, segments: list[Segment]) -> bool:
        """Count all that is held, and go on with these loops, or with new ones if they are off."""
        found = found.later(self._run(tracker, found.onset), self.waveform)
        if tracker.lock.is_silent:
            return self._lose(tracker, segments)
        held = len(self._rows)
        chips = abs(found.time - tracker.time) / self.waveform.samples_per_chip
        tracker.confirm(found.end - self._margin)
        self._run(tracker, min(_TRIAL, found.end - self._margin))
        if chips > _NEAR or np.nansum(self._telemetry["agreement"][held:] - _AGREEMENT) < 0:
            self._rows, self._telemetry = self._rows[:held], self._telemetry[:held]
            self._start_tracker(found).confirm(found.end - self._margin)
        segments += self._release(held)
        self._coasted = 0
        return True

    def _weakly_present(self) -> int:
        """How many of the rows held show the known symbols, taken together."""
        # The log-likelihood ratio of that mean agreement to none. The variance is ½ for both.
        steps = 2 * _WEAK_AGREEMENT * (self._telemetry["agreement"] - _WEAK_AGREEMENT / 2)
        evidence = np.nancumsum(steps[self._margin :])
        if not (evidence.size and evidence.max() > _WEAK_EVIDENCE):
            return 0
        # Noise after the user's end lifts the sum by half that level only once in 150 times.
        return self._margin + int(np.argmax(evidence > evidence.max() - _WEAK_EVIDENCE / 2))

    def _lose(self, tracker: Tracker, segments: list[Segment], present: int = 0) -> bool:
        """Give out `present` rows, and search again.

        A blind search goes back for the others. One for known symbols would find those from before
        a slip of a few chips as well as those after it, so they are left out.
        """
        segments += self._release(present)
        if len(self._known):
            segments += self._output.silence(len(self._rows))
        time = self._earliest_time(tracker)
        self._cursor = float(time - self.waveform.samples_per_chip / 2)
        self._rows, self._telemetry = self._rows[:0], self._telemetry[:0]
        self._tracker, self._coasted = None, 0
        return True

    def _run(self, tracker: Tracker, symbols: int, stops_at_alarm: bool = False) -> int:
        """Track up to so many more, and hold them. Returns how many."""
        known = self._known[(self._position + len(self._rows)) % self._period :]
        half_chips, telemetry = tracker.run(max(symbols, 0), known, stops_at_alarm=stops_at_alarm)
        self._rows = np.concatenate([self._rows, self._chips(half_chips)])
        self._telemetry = np.concatenate([self._telemetry, telemetry])
        return len(telemetry)

    def _discard_before(self, time: float) -> None:
        """Keeps what a search or a margin reads before that."""
        symbols = 2 + 2 * self._settings.margin / len(self._code)
        self._buffer.discard_before(time - symbols * self.waveform.period)

    def _earliest_time(self, tracker: Tracker) -> float:
        """Of the first symbol that a search could yet return to."""
        goes_back = len(self._rows) and not len(self._known)
        return float(self._telemetry["time"][0]) if goes_back else tracker.time

    def _release(self, count: int) -> list[Segment]:
        count = max(count, 0)
        statuses = [
            (row, self._status(self._telemetry[row], (self._position + row) % self._period))
            for row in self._output.due_rows(count, self._is_new)
        ]
        segments = self._output.segments(self._rows[:count], statuses)
        self._rows, self._telemetry = self._rows[count:], self._telemetry[count:]
        self._position += count
        self._is_new = self._is_new and not count
        return segments
