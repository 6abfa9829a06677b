"""Acquisition of a user who sends unknown data, by the sync word that begins each frame."""

import math
from dataclasses import replace
from typing import Any

from ..frontend.antennas import Beams
from ..frontend.samples import SampleBuffer
from .detection import Detection
from .least_squares import Projection
from .sequence_search import SequenceSearch

# For one place and carrier. Noise then gives a candidate to about one test in thirty.
_CANDIDATE_CHANCE = 1e-6
# A window that splits the symbols in half sees the least, so each begins at another third.
_PHASES = 3
_ECHOES = 16  # symbols for which a room's echoes are strong enough to pass for the word


class SyncSearch(SequenceSearch):
    """The least-squares detector in two steps. The first tries every place in a window of twice the
    word's length, where the user's own data dilute it. The second tests the likeliest place alone,
    at the timing that the first has found."""

    _is_a_word = True

    def __init__(self, *arguments: Any, **named: Any) -> None:
        super().__init__(*arguments, **named)
        self._coarse = self._new_detector(_CANDIDATE_CHANCE, rows=self._rows)

    def _detect(
        self, heard: SampleBuffer | Beams, start: float, candidate: Detection | None
    ) -> Detection | None:
        """A word that begins within `span` symbols of sample `start`."""
        period, back = heard.waveform.period, 0
        if candidate:  # it may be an echo, which fits nearly as well where data dilute the test
            back = min(_ECHOES, math.ceil((candidate.time - start) / period))
        else:
            wide = Projection(heard, start, self._rows, self._rows)
            if not (candidate := self._coarse.detect(wide, self._max_offset)):
                return None
        count = self.span + 1 + max(back, 0)
        exact = Projection(heard, candidate.time - back * period, count, self._rows)
        found = self._detector.detect(exact, self._max_offset)
        return found and replace(found, onset=0, end=self.span)

    def advance(self, buffer: SampleBuffer, cursor: float) -> Detection | int | None:
        """No stretch may be skipped, since a word comes only once in a frame."""
        period = buffer.waveform.period
        left = int((buffer.received - cursor) / period)
        if buffer.is_closed and left < self.span:
            return left if left > 0 else None
        start = cursor + self._failures % _PHASES / _PHASES * period
        if not self.can_test(buffer, start):
            return None
        self._failures += 1
        return self.test(buffer, start) or self.span
