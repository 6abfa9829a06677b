"""Finds a frame's preamble, at every shift and frequency of a stretch of symbols."""

import numpy as np

from ..sync.known import fit_threshold, half_chip_signature, place, refine_turn, white_rows
from ..sync.samples import SampleBuffer
from ..sync.scan import PreambleScan
from ..sync.search import Acquisition
from ..sync.waveform import Waveform
from .frame import FrameFormat

# For one shift and frequency. A false alarm costs only time: the header's check rejects it.
_FALSE_ALARM = 1e-7


class Detector:
    def __init__(self, frame: FrameFormat, waveform: Waveform, max_offset: float | None) -> None:
        self._preamble, self._waveform = frame.preamble, waveform
        self._max_offset = waveform.checked_offset(
            waveform.chip_rate / 20 if max_offset is None else max_offset
        )
        self._scan = PreambleScan(frame.preamble)
        self._signature = half_chip_signature(frame.code, waveform.rolloff)
        size, length = len(frame.preamble), len(frame.code)
        # The shifts share one whitening. More would dilute the preamble with what surrounds it.
        self.shifts = size // 4
        self.span = size + self.shifts - 1  # symbols looked at
        self._threshold = fit_threshold(length, size, _FALSE_ALARM)

    def find(self, buffer: SampleBuffer, start: float) -> Acquisition | None:
        """A preamble that begins within about `shifts` symbols of sample `start`."""
        white = white_rows(buffer, start, self.span)
        scores = self._scan.scores(white)
        shift, index = np.unravel_index(scores.argmax(), scores.shape)
        if not scores[shift, index] > self._threshold:
            return None
        size = len(self._preamble)
        turn = refine_turn(
            white[shift : shift + size], self._preamble, self._scan.frequencies[index]
        )
        start += shift * self._waveform.period
        return place(buffer, start, turn, self._preamble, self._signature, self._max_offset)
