"""Acquisition of a user who repeats a known sequence, by the least-squares detector."""

from dataclasses import replace

import numpy as np

from ..frontend.antennas import ArrayBuffer, Beams
from ..frontend.samples import SampleBuffer
from .detection import Detection
from .least_squares import LeastSquaresDetector, Projection

FALSE_ALARM = 1e-8  # for one span, at every place and frequency: once in ten days at 1 Mchip/s
_FEWEST_SYMBOLS = 256  # fewer would miss a user below 7 dB; more would blur sliding clocks
# A test takes about as long as its span lasts. So after so many fail, one span in so many is
# tested.
_EAGER_TESTS, _IDLE_SPANS = 8, 4


class SequenceSearch:
    """`sequence` is one period. The carrier is expected within ±`max_offset` Hz."""

    def __init__(
        self, code: np.ndarray, sequence: np.ndarray, max_offset: float, antennas: int = 1
    ) -> None:
        self._set_up(len(code), max(_FEWEST_SYMBOLS, 4 * (len(code) + 1)), max_offset, antennas)
        self._period, span = len(sequence), self.span
        chance = FALSE_ALARM / (2 * span * len(sequence) * self._groups)
        self._detector = LeastSquaresDetector(code, sequence, span, chance, self._beams_at_once)

    def _set_up(self, length: int, span: int, max_offset: float, antennas: int) -> None:
        self.span = self._rows = span  # symbols that a test compares, and that it reads
        self._max_offset = max_offset
        # A fit needs two symbols for each tap, so a large array is tested a few beams at a time.
        self._groups = -(-antennas // (span // 2 // length))
        self._beams_at_once = -(-antennas // self._groups)
        self.restart()

    @property
    def reach(self) -> int:
        """Symbols that a test reads, from its start on."""
        return self._rows + 3

    def restart(self) -> None:
        self._failures = 0

    def can_test(self, buffer: SampleBuffer, start: float) -> bool:
        return buffer.reaches(start + self.reach * buffer.waveform.period)

    def test(self, buffer: SampleBuffer, start: float) -> Detection | None:
        """The sequence in `span` symbols from sample `start` on, if it is there."""
        for heard in self._beams(buffer, start) if isinstance(buffer, ArrayBuffer) else [buffer]:
            if found := self._detect(heard, start):
                return found
        return None

    def _detect(self, heard: SampleBuffer | Beams, start: float) -> Detection | None:
        projection = Projection(heard, start, self.span, self._period)
        return self._detector.detect(projection, self._max_offset)

    def _beams(self, buffer: ArrayBuffer, start: float) -> list[Beams]:
        """In groups. They are the eigenvectors of the covariance, so jammers fill only a few."""
        antennas = buffer.aligned(start, self.span)
        chips = antennas.streams(start, self.span, buffer.waveform.length, 0.0).astype(complex)
        vectors = np.linalg.eigh(chips @ chips.conj().T)[1].T[::-1]
        return [replace(antennas, weights=part) for part in np.array_split(vectors, self._groups)]

    def advance(self, buffer: SampleBuffer, cursor: float) -> Detection | int | None:
        span, period = self.span, buffer.waveform.period
        left = int((buffer.received - cursor) / period)
        if buffer.is_closed and left < span // 2:
            return left if left > 0 else None
        is_idle = self._failures >= _EAGER_TESTS
        is_idle &= not buffer.is_closed or left >= _IDLE_SPANS * span
        ahead = (_IDLE_SPANS - 1) * span if is_idle else 0
        # A window that splits the symbols in half sees the least, so the next one is shifted.
        start = cursor + (ahead + self._failures % 2 / 2) * period
        if not self.can_test(buffer, start):
            return None
        found = self.test(buffer, start)
        self._failures = 0 if found else self._failures + 1
        if not found:
            return min(ahead + span, left)
        if is_idle:  # go back for its beginning
            return 0
        return min(found.onset + 1, left) if found.onset else found
