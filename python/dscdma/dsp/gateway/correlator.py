"""The correlator for preambles: finds those that a rake could go on from, for all codes together.

An energy detector first sees which codes, delays and frequencies despread more power than the rest.
Only those suspects are searched for their preambles: differentially, and then coherently.

It has a matched filter of its own, which gives sixteen symbols in each SIMD value. The front end's
is slower, and this one runs on every sample, again after each cancellation.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..acquisition.detection import Detection
from ..frontend.pulse import root_raised_cosine
from ..kernels.simd import LANES
from ..kernels.vectors import aligned_zeros
from ..packets.frame import FrameFormat
from ..workers import Pool, Task, complete_all
from .block_filter import filter_block
from .correlator_bank import despread_powers
from .preamble_search import new_search, search_preambles
from .residual import SILENCE, Residual

_FILTER_REACH = 3  # chips: the rest of the pulse holds 0.03 % of its energy
_KEPT_BLOCKS = 32  # so that a look back under a packet does not push out the newest


class Look(NamedTuple):
    block: int
    is_eager: bool  # for strong preambles in the next block too, so that a short one is not late
    taken: np.ndarray  # rows of a code and a delay in half chips, where a known packet goes on


class _Block(NamedTuple):
    level: float  # of the residual when these were made
    rows: np.ndarray
    lags: np.ndarray


class PreambleCorrelator:
    """Searches ±`reach` around `centre`, both in Hz. A block is as long as the preamble."""

    def __init__(
        self, residual: Residual, frames: Sequence[FrameFormat], centre: float, reach: float
    ) -> None:
        waveform, codes = residual.waveform, np.array([frame.code for frame in frames])
        length, rate = waveform.length, round(waveform.samples_per_chip)
        times = np.arange(-_FILTER_REACH * rate, _FILTER_REACH * rate + 1) / rate
        taps = root_raised_cosine(times, waveform.rolloff) / rate
        taps = taps * np.exp(2j * np.pi * centre / waveform.chip_rate * times)
        self._taps = np.array([taps.real, taps.imag], np.float32)
        preambles = np.array([frame.preamble for frame in frames])
        self._size, self._step, self._length = preambles.shape[1], rate // 2, length
        band = centre / waveform.symbol_rate, reach / waveform.symbol_rate
        self._searches = Pool(partial(new_search, codes, preambles, *band))
        raw = 2, residual.period + len(times), self._size + LANES
        self._raw_rows = Pool(partial(aligned_zeros, *raw))
        self.restart(residual)

    def restart(self, residual: Residual) -> None:
        self._residual = residual
        self._blocks: dict[int, _Block] = {}

    def detect(self, looks: Sequence[Look]) -> list[tuple[list[Detection], float]]:
        """For each look: the preambles in its block, and the eigenvalue spread of the next two.

        Each detection is coarse: right to a symbol, modulo the symbol rate, with a relative gain.
        """
        blocks, stale = self._blocks, []
        needed = sorted({look.block + ahead for look in looks for ahead in range(3)})
        for number in needed:
            level, block = self._residual.level(range(number, number + 1)), blocks.pop(number, None)
            if block is None or block.level != level:
                block = _Block(level, *(block[1:] if block else self._memory(len(needed))))
                stale.append(number)
            blocks[number] = block
        complete_all(map(self._filter, stale))
        return complete_all(map(self._look, looks))

    def _memory(self, needed: int) -> tuple[np.ndarray, np.ndarray]:
        """For one more block: that of the one unused for longest, if enough are kept."""
        if len(self._blocks) >= _KEPT_BLOCKS + needed:
            return self._blocks.pop(next(iter(self._blocks)))[1:]
        delays = 2 * self._length
        lags = np.empty((self._length - 1, 2, delays), np.float32)
        return aligned_zeros(2, delays, self._size + LANES), lags

    def _filter(self, number: int) -> Task[None]:
        residual, (_, rows, lags) = self._residual, self._blocks[number]
        first = number * residual.block - self._taps.shape[1] // 2 - residual.origin
        with self._raw_rows.lend() as raw:
            yield filter_block(
                rows, lags, raw, residual.floats[2 * first :], self._step, self._taps
            )

    def _look(self, look: Look) -> Task[tuple[list[Detection], float]]:
        residual, blocks = self._residual, self._blocks
        first, second, third = blocks[look.block], blocks[look.block + 1], blocks[look.block + 2]
        if second.level == third.level == SILENCE:
            return [], 0.0
        with self._searches.lend() as search:
            whole = yield despread_powers(search.bank, second.lags, third.lags)
            rows = first.rows, second.rows, third.rows
            count = yield search_preambles(search, rows, look.taken, look.is_eager)
            found = search.found[: int(count)].tolist()
        spread = whole * self._length - (self._length - 1) / (2 * self._size)  # less chance's share
        start, symbol_rate = look.block * residual.block, residual.waveform.symbol_rate
        return [
            Detection(float(start + half_chips * self._step), cycles * symbol_rate, gain, code=code)
            for code, half_chips, cycles, gain in found
        ], spread
