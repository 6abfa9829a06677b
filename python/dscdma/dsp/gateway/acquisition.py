"""The gateway's acquisition: which detector to run on which stretch of the residual, and when.

The eigenvalue spread of a stretch is taken as the variance of its covariance's eigenvalues over
their squared mean (John's sphericity statistic). It is 0 for white noise, and large where a few
strong signals could be nulled.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..acquisition.detection import Detection
from ..acquisition.refinement import refine
from ..packets.frame import FrameFormat
from ..workers import Task
from .candidates import Candidate
from .correlator import Look, PreambleCorrelator
from .least_squares import PreambleLeastSquares
from .residual import Residual

BLOCKS_AHEAD = 2  # that the search of a block reads
_BAND_REACH = 0.125  # chip rates: the matched filter loses 0.15 dB this far off its centre
_ALIAS_REACH = 0.25  # chip rates: a strong packet this far outside a band shows by its sidelobes
_NEAREST_ALIASES = np.arange(-1, 2)
_RETEST_DROP = 2.0  # dB by which a stretch must have fallen to earn another least-squares test
_LEAST_SPREAD = 0.25  # where nulling could gain about a decibel
_FAINT_SPREAD = 0.04  # what a whole family on one symbol grid leaves; noise gives a tenth of it


@dataclass
class _Stretch:
    """Levels of a block and those ahead of it, in dB."""

    first: float
    correlated_at: float = math.inf
    tested_at: float = math.inf
    spread: float = 0.0
    was_partial: bool = False  # the correlator passed over the places of known packets


class Acquisition:
    """Covers ±`max_offset` Hz, in as many bands as that needs."""

    def __init__(
        self, residual: Residual, frames: Sequence[FrameFormat], max_offset: float
    ) -> None:
        waveform = residual.waveform
        count = max(math.ceil(max_offset / (_BAND_REACH * waveform.chip_rate)), 1)
        reach = max_offset / count
        centres = [(2 * band + 1 - count) * reach for band in range(count)]
        self._correlators = [
            PreambleCorrelator(residual, frames, centre, reach) for centre in centres
        ]
        self._testers = [
            PreambleLeastSquares(waveform, frames, centre, reach) for centre in centres
        ]
        self.code_count, self._halves = len(frames), 2 / waveform.samples_per_chip
        self._centres = np.array(centres)
        most = round(_ALIAS_REACH * waveform.length)
        self._frames, self._aliases = frames, np.arange(-most, most + 1)
        self.restart(residual)

    def restart(self, residual: Residual) -> None:
        self._residual = residual
        self._stretches: dict[int, _Stretch] = {}
        for correlator in self._correlators:
            correlator.restart(residual)

    def add_block(self, block: int) -> None:
        self._stretches[block] = _Stretch(self._level(block))

    def correlate(
        self, blocks: Iterable[int], drop: float, known: Sequence[Candidate] = ()
    ) -> list[list[Detection]]:
        """Coarse ones, strongest first, in each block whose level has fallen `drop` dB since last
        time. To save time in a crowd, it passes over the places of `known` packets that go on."""
        residual, looks = self._residual, []
        rows = [(c.code, c.start % residual.period * self._halves, c.start, c.end) for c in known]
        table = np.array(rows, np.int64).reshape(-1, 4)
        for block in blocks:
            if not (stretch := self._stretches.get(block)):
                continue
            level, start = self._level(block), block * residual.block
            if stretch.correlated_at - level >= drop or (stretch.was_partial and not known):
                taken = table
                if known:
                    taken = table[(table[:, 2] < start) & (table[:, 3] > start + residual.block)]
                looks.append(Look(block, stretch.correlated_at == math.inf and not known, taken))
                stretch.correlated_at, stretch.was_partial = level, bool(len(taken))
        if not looks:
            return []
        detections = []
        for look, *bands in zip(looks, *(each.detect(looks) for each in self._correlators)):
            self._stretches[look.block].spread = max(spread for _, spread in bands)
            found = [coarse for own, _ in bands for coarse in own]
            detections.append(sorted(found, key=lambda coarse: -abs(coarse.gain)))
        return detections

    def refine(self, coarse: Detection, is_hurried: bool) -> Task[Detection]:
        """If it `is_hurried`, the carrier is taken to lie near the correlator's tone."""
        frame = self._frames[coarse.code]
        reach = len(frame.code)  # chips: a preamble's sidelobes lie a symbol apart
        aliases = _NEAREST_ALIASES if is_hurried else self._aliases
        return refine(self._residual, coarse, frame.code, frame.preamble, reach, aliases)

    def test(self, block: int, decoded: Sequence[Candidate]) -> Iterator[Detection]:
        """By least squares, if something there could be nulled and has changed since last time."""
        stretch = self._stretches.get(block)
        if not stretch or stretch.spread < _LEAST_SPREAD:
            return
        level = self._level(block)
        # The more has been taken out, the more spread its remains account for.
        is_foreign = 10 * math.log10(stretch.spread / _LEAST_SPREAD) > stretch.first - level
        if is_foreign and level < stretch.tested_at - _RETEST_DROP:
            stretch.tested_at = level
            for tester in self._testers:
                yield from tester.detect(self._residual, block, decoded)

    def test_beside(self, known: Candidate) -> Iterator[Detection]:
        """Nothing, unless most of the power is still there, and is not quite white."""
        block = math.floor(known.start / self._residual.block)
        stretch = self._stretches.get(block)
        if stretch and stretch.spread > _FAINT_SPREAD and self._level(block) > stretch.first - 3:
            band = np.abs(self._centres - known.detection.frequency_hz).argmin()
            yield from self._testers[band].detect_beside(self._residual, known)

    def has_interferers(self, candidate: Candidate) -> bool:
        """Whether its stretch had a wider eigenvalue spread than the packet itself would give."""
        stretch = self._stretches.get(math.floor(candidate.start / self._residual.block))
        length = self._residual.waveform.length
        share = 1 / (1 + 2 * length * 10 ** (-candidate.sinr_db / 10))
        return bool(stretch and stretch.spread > _LEAST_SPREAD + 1.5 * length * share**2)

    def is_white(self, candidate: Candidate) -> bool:
        """Whether all of it lies where an adaptive filter could do no better than the rake."""
        blocks = self._residual.blocks(candidate.start, candidate.end)
        stretches = (self._stretches.get(block - 1) for block in blocks)
        return not any(stretch and stretch.spread > _LEAST_SPREAD for stretch in stretches)

    def forget_before(self, block: int) -> None:
        while self._stretches and (oldest := next(iter(self._stretches))) < block:
            del self._stretches[oldest]

    def _level(self, block: int) -> float:
        return self._residual.level(range(block, block + 1 + BLOCKS_AHEAD))
