"""The packets in hand: which detections are new, which are given out, and which are settled."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from ..acquisition.detection import Detection
from ..packets.frame import Header
from .replica import Replica
from .residual import Residual

_ECHO = 0.15  # of a decoded packet's amplitude: a weaker detection in its place is its own remains
_SLACK = 4  # symbols by which packets back to back may seem to overlap


@dataclass(eq=False)
class Candidate:
    """One packet. Times are in working samples, and levels are the residual's, in dB."""

    detection: Detection
    end: float  # of the frame, or as far as is needed to read its header
    header: Header | None = None
    is_plausible: bool = True  # its header was good, or is yet to be tried
    sinr_db: float = -math.inf
    demodulator: str = ""  # whose outputs had that SINR
    measured_at: float = math.inf  # the level when that SINR was
    # The level at the last attempt of the rake, of the adaptive filter, and of the replica's fit.
    raked_at: float = math.inf
    adapted_at: float = math.inf
    fitted_at: float = math.inf
    was_searched_beside: bool = False
    payload: bytes | None = None
    replica: Replica | None = None

    def __post_init__(self) -> None:
        detection = self.detection
        self.code, self.start, self.amplitude = detection.code, detection.time, abs(detection.gain)

    def expected_sinr_db(self, level: float) -> float:
        return self.sinr_db + self.measured_at - level

    def overlaps(self, start: float, end: float) -> bool:
        return self.end > start and self.start < end


class CandidateList:
    """Times are in working samples."""

    def __init__(self, residual: Residual) -> None:
        self._residual = residual
        self.pending: list[Candidate] = []
        self.waiting: list[Candidate] = []  # those pending that need more samples
        self.decoded: list[Candidate] = []
        self._done: list[Candidate] = []

    def unknown(self, detections: Iterable[Detection]) -> list[Detection]:
        """Those that are like no plausible candidate, and like none before them."""
        known, new = [c.detection for c in self.pending if c.is_plausible], []
        for found in detections:
            if not any(self._is_alike(other, found) for other in known if other.code == found.code):
                known.append(found)
                new.append(found)
        return new

    def admit(self, candidate: Candidate) -> bool:
        """True if it was new."""
        for known in self._alike(self.decoded, candidate.detection):
            if known.fitted_at == math.inf or candidate.amplitude < _ECHO * known.amplitude:
                return False
        rivals = self._alike(self.pending, candidate.detection)
        if any(rival.is_plausible for rival in rivals):
            return False
        for rival in rivals:  # it may have been refined badly, under more interference
            self._drop(rival)
        self.pending.append(candidate)
        self.waiting.append(candidate)
        return True

    def accept(self, candidate: Candidate) -> None:
        """It has been decoded. A far echo, or a radio's mirror image, is the same packet again."""
        twins = self._decoded_near(candidate, self._residual.block)
        if all(twin.payload != candidate.payload for twin in twins):
            self._done.append(candidate)
        self._drop(candidate)
        self.decoded.append(candidate)

    def expire(self, horizon: float, memory: float) -> float:
        """Give up on those that end before `horizon`, and forget those decoded before `memory`.

        Returns where the earliest that is left starts.
        """
        for candidate in [c for c in self.pending if c.end < horizon]:
            self._drop(candidate)
            if candidate.header and not self.is_ghost(candidate):
                self._done.append(candidate)
        self.decoded = [candidate for candidate in self.decoded if candidate.end > memory]
        return min((c.start for c in self.pending + self.decoded), default=horizon)

    def take_done(self, in_order: bool) -> list[Candidate]:
        """Those decoded or given up. `in_order` holds one back while an earlier one is pending."""
        done, self._done = self._done, []
        if not (done and in_order):
            return done
        limit = min((c.start for c in self.pending), default=math.inf) + self._residual.block
        self._done = [candidate for candidate in done if candidate.start >= limit]
        return sorted((c for c in done if c.start < limit), key=lambda c: c.start)

    def failed(self, start: float, end: float) -> list[Candidate]:
        """Pending ones there that have all their samples."""
        now = self._residual.received
        return [c for c in self.pending if c.end <= now and c.overlaps(start, end)]

    def crowd(self, time: float) -> int:
        return len([c for c in self.decoded + self.pending if c.start < time < c.end])

    def is_ghost(self, candidate: Candidate) -> bool:
        """Whether it is most likely what cancellation has left of a packet that starts with it."""
        return bool(self._decoded_near(candidate, 2 * self._residual.period))

    def is_alone(self, candidate: Candidate) -> bool:
        """Whether no other packet could be taken away from under it."""
        slack = _SLACK * self._residual.period
        start, end = candidate.start + slack, min(candidate.end, self._residual.received) - slack
        return not any(c is not candidate and c.overlaps(start, end) for c in self.pending)

    def unsettled(self, frontier: float) -> float:
        """The first sample that may yet change, through a chain of packets past the `frontier`."""
        time = math.inf
        for candidate in sorted(self.pending, key=lambda candidate: -candidate.end):
            if candidate.end >= min(time, frontier):
                time = min(time, candidate.start + _SLACK / 2 * self._residual.period)
        return time

    def _drop(self, candidate: Candidate) -> None:
        self.pending.remove(candidate)
        if candidate in self.waiting:
            self.waiting.remove(candidate)

    def _decoded_near(self, candidate: Candidate, samples: float) -> list[Candidate]:
        same_code = (other for other in self.decoded if other.code == candidate.code)
        return [other for other in same_code if abs(other.start - candidate.start) < samples]

    def _alike(self, among: list[Candidate], found: Detection) -> list[Candidate]:
        return [c for c in among if c.code == found.code and self._is_alike(c.detection, found)]

    def _is_alike(self, first: Detection, second: Detection) -> bool:
        """Whether one preamble would explain both, by its sidelobes in time and frequency."""
        period, apart = self._residual.period, first.frequency_hz - second.frequency_hz
        cycles = (apart / self._residual.waveform.symbol_rate + 0.5) % 1 - 0.5  # in a symbol
        is_near = abs(first.time - second.time) < 1.5 * period
        return is_near and abs(cycles) < 2 * period / self._residual.block  # two of its bins
