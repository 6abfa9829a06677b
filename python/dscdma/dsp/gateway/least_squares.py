"""The least-squares detector for preambles, under interferers that cannot be cancelled.

It costs ten times the correlator for each code. So among many codes, the MVDR spectrum first picks
the few that are present.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..acquisition.detection import Detection
from ..acquisition.least_squares import LeastSquaresDetector, Projection
from ..acquisition.mvdr_spectrum import inverse_spectrum
from ..acquisition.whitening import whitener
from ..frontend.waveform import Waveform
from ..packets.frame import FrameFormat
from .candidates import Candidate
from .correlator_bank import tone_offsets
from .residual import Residual

# For one shift and frequency. A false alarm costs only time: the header's check rejects it.
_FALSE_ALARM = 1e-7
_PARTS = 4  # of a block, each with its own whitening; longer ones would dilute the preamble
_MARGIN = 4  # symbols by which the next packet may seem to start early
_FEW_CODES = 2  # are all tested, since picking among them would cost as much
_MOST_TESTED = 6  # codes: a linear filter nulls no more asynchronous users than about twice this
_LEAST_DEVIATIONS = 3.3  # of a dip in the MVDR spectrum; this only saves time
_LOADING = 1e-5  # of the mean power: keeps the covariance invertible in float32


class PreambleLeastSquares:
    """Searches ±`reach` around `centre`, both in Hz."""

    def __init__(
        self, waveform: Waveform, frames: Sequence[FrameFormat], centre: float, reach: float
    ) -> None:
        self._frames, self._centre, self._reach = frames, centre, reach
        self._size = len(frames[0].preamble)
        self._shifts = self._size // _PARTS
        self._detectors: dict[int, LeastSquaresDetector] = {}
        self._codes = np.array([frame.code for frame in frames])
        self._offsets = tone_offsets(reach / waveform.symbol_rate)

    def detect(
        self, residual: Residual, block: int, decoded: Sequence[Candidate]
    ) -> Iterator[Detection]:
        """Preambles that start in `block`.

        With one code, this does not look beneath the packets `decoded`: a link seldom talks over
        itself, and looking would make it several times slower.
        """
        first, step = block * residual.block, self._shifts * residual.period
        starts, codes = list(range(first, first + residual.block, step)), range(len(self._frames))
        if len(codes) == 1:
            margin = _MARGIN * residual.period
            starts = [
                start
                for start in starts
                if not any(c.start < start + step < c.end - margin for c in decoded)
            ]
        present = self._present(residual, first) if len(codes) > _FEW_CODES else codes
        for start in starts if present else ():
            yield from (found := list(self._test(residual, start, self._shifts, present)))
            if found and len(codes) == 1:
                return

    def detect_beside(self, residual: Residual, known: Candidate) -> Iterator[Detection]:
        """Preambles that start with this one. Most of a family at once looks like noise."""
        if len(self._frames) > _FEW_CODES:
            others = [code for code in range(len(self._frames)) if code != known.code]
            yield from self._test(residual, round(known.start) - residual.period, 3, others)

    def _test(
        self, residual: Residual, start: int, shifts: int, codes: Iterable[int]
    ) -> Iterator[Detection]:
        size, period = self._size, self._size + self._shifts
        projection = Projection(residual, start, size + shifts - 1, period, self._centre)
        for code in codes:
            if code not in self._detectors:
                frame = self._frames[code]
                sequence = np.pad(frame.preamble, (0, self._shifts))
                self._detectors[code] = LeastSquaresDetector(
                    frame.code, sequence, size, _FALSE_ALARM
                )
            if found := self._detectors[code].detect(projection, self._reach):
                yield replace(found, code=code, echo_centre=0.0)

    def _present(self, residual: Residual, start: int) -> list[int]:
        length = residual.waveform.length
        start += self._size // 2 * residual.period
        rows = residual.rows(start, 2 * self._size, 2 * length, self._centre).astype(complex)
        # A window of one period holds the end of a symbol and the start of the next.
        inverses = np.zeros((2, 2 * length, 2 * length), np.complex64)
        for parity, both in enumerate(inverses):
            chips = np.ascontiguousarray(rows[:, parity::2])
            factor = whitener(chips, _LOADING * np.vdot(chips, chips).real / chips.size)
            inverse = factor.conj() @ factor.T
            both[:length, :length] = both[length:, length:] = inverse / inverse.trace().real
        forms = inverse_spectrum(inverses, self._codes, self._offsets)[..., :length]
        # Along a code that is present, the inverse covariance is small.
        dips = forms.mean(axis=(2, 3), keepdims=True) - forms
        deepest = dips.max(axis=(1, 2, 3))
        codes = np.argsort(-deepest, kind="stable")[:_MOST_TESTED]
        return codes[deepest[codes] > _LEAST_DEVIATIONS * dips.std()].tolist()
