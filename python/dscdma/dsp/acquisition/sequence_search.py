"""Acquisition of a user who repeats a known sequence, by the least-squares detector.

Sound cards' clocks can differ so much that the code slides by many chips within one test. So sound
is tested at several chip rates. The same clock makes its carrier, which then gives the exact rate.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ..frontend.antennas import ArrayBuffer, Beams
from ..frontend.samples import SampleBuffer
from ..frontend.waveform import Waveform
from .detection import Detection
from .least_squares import LeastSquaresDetector, Projection

FALSE_ALARM = 1e-8  # for one span, at every place and frequency: once in ten days at 1 Mchip/s
_FEWEST_SYMBOLS = 256  # fewer would miss a user below 7 dB; more would blur sliding clocks
# A test takes about as long as its span lasts. So after so many fail, one span in so many is
# tested.
_EAGER_TESTS, _IDLE_SPANS = 8, 4
_HIGHEST_SOUND = 48e3  # Hz, which a card at 96 kHz reaches
_CLOCK_ERROR, _MOST_CLOCK_ERROR = 1e-3, 2e-3  # of sound cards: what is searched, and followed
_SLIDE = 3.0  # chips in a span, from one chip rate to the next: a test bears half as many well
_RETESTS = 2  # at the carrier's chip rate: a code that slides biases the first estimate of that


def is_sound(waveform: Waveform) -> bool:
    """Whether a sound card could have made both its chips and its carrier."""
    can_vary = 2 <= waveform.samples_per_chip <= 900  # and stay within what a `Waveform` allows
    carrier = abs(waveform.intermediate_frequency)
    return can_vary and waveform.chip_rate / 2 < carrier < _HIGHEST_SOUND


class SequenceSearch:
    """`sequence` is one period. The carrier is expected within ±`max_offset` Hz."""

    _is_a_word = False  # which comes once among unknown symbols, and is compared whole

    def __init__(
        self,
        code: np.ndarray,
        sequence: np.ndarray,
        max_offset: float,
        antennas: int = 1,
        is_sound: bool = False,
    ) -> None:
        length, self._period = len(code), len(sequence)
        span = len(sequence) if self._is_a_word else max(_FEWEST_SYMBOLS, 4 * (length + 1))
        # Symbols that a test compares, and that it reads.
        self.span, self._rows = span, span * (1 + self._is_a_word)
        self._max_offset, self._is_sound = max_offset, is_sound
        # A fit needs two symbols for each tap, so a large array is tested a few beams at a time.
        self._groups = -(-antennas // (span // 2 // length))
        step = _SLIDE / (span * length)
        steps = round(_CLOCK_ERROR / step) if is_sound else 0
        self._clock_errors = [k * step for k in sorted(range(-steps, steps + 1), key=abs)]
        padded, beams = np.pad(sequence, (0, self._rows - span)), -(-antennas // self._groups)
        self._new_detector = partial(LeastSquaresDetector, code, padded, span, beams=beams)
        tries = self._groups * len(self._clock_errors)
        self._detector = self._new_detector(FALSE_ALARM / (2 * span * len(sequence) * tries))
        self.restart()

    @property
    def reach(self) -> int:
        """Symbols that a test reads, from its start on."""
        slack = math.ceil(self._rows * _MOST_CLOCK_ERROR) + 2 * _RETESTS if self._is_sound else 0
        return self._rows + 3 + slack

    def restart(self) -> None:
        self._failures = 0

    def can_test(self, buffer: SampleBuffer, start: float) -> bool:
        return buffer.reaches(start + self.reach * buffer.waveform.period)

    def test(self, buffer: SampleBuffer, start: float) -> Detection | None:
        """The sequence in `span` symbols from sample `start` on, if it is there."""
        found = next(filter(None, (self._at(e, buffer, start) for e in self._clock_errors)), None)
        if not (found and self._is_sound):
            return found
        waveform, best = buffer.waveform, found
        for _ in range(_RETESTS):
            # While the code slides, the carrier is sure only modulo the symbol rate.
            offset = math.remainder(found.frequency_hz, waveform.symbol_rate)
            error = offset / waveform.intermediate_frequency
            found = self._at(error if abs(error) < _MOST_CLOCK_ERROR else 0, buffer, start, found)
            if not found:
                break
            # A slow radio's carrier says nothing of its chips, so the best fit decides.
            best = found if abs(found.gain) > abs(best.gain) else best
        return best

    def _at(
        self,
        clock_error: float,
        buffer: SampleBuffer,
        start: float,
        candidate: Detection | None = None,
    ) -> Detection | None:
        """The test for chips that come faster by this share. An earlier one found `candidate`."""
        usual = buffer.waveform
        if clock_error:
            buffer = buffer.seen_as(replace(usual, chip_rate=usual.chip_rate * (1 + clock_error)))
        for heard in self._beams(buffer, start) if isinstance(buffer, ArrayBuffer) else [buffer]:
            if found := self._detect(heard, start, candidate):
                return replace(found, drift=usual.length * (1 / (1 + clock_error) - 1))
        return None

    def _detect(
        self, heard: SampleBuffer | Beams, start: float, candidate: Detection | None
    ) -> Detection | None:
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
