"""What is left of the stream once the decoded packets have been taken out."""

import numpy as np

from ..frontend.samples import SampleBuffer
from ..frontend.waveform import Waveform
from ..kernels.jit import kernel
from ..kernels.vectors import energy

SILENCE = -300.0  # dB: the level given to a block of zeros
_PADDING = 3  # blocks before the stream, where the search begins
_STALE = 8  # blocks worth a call to discard them


@kernel
def _measure(levels: np.ndarray, floats: np.ndarray, size: int) -> None:
    """In dB, for blocks of `size` samples."""
    for block in range(len(levels)):
        power = energy(floats[2 * block * size : 2 * (block + 1) * size]) / size
        levels[block] = 10 * np.log10(power) if power > 1e-30 else SILENCE


class Residual(SampleBuffer):
    """Samples that may be changed in place, and the power of each block of `block_symbols`.

    `floats` are the samples as kernels see them: real and imaginary parts in turn.
    """

    def __init__(self, waveform: Waveform, block_symbols: int) -> None:
        super().__init__(waveform, _PADDING * block_symbols, excision=False)
        self.period = round(waveform.period)
        self.block = block_symbols * self.period  # in samples
        self.floats = self.samples.view(np.float32)
        self._levels: dict[int, float] = {}  # each is measured when it is first asked for

    def add(self, samples: np.ndarray) -> None:
        """Like `append`, for samples that the front end has cleaned already."""
        self._extend(len(samples))[:] = samples
        self.received += len(samples)
        self.floats = self.samples.view(np.float32)

    def blocks(self, start: float, end: float) -> range:
        """The whole blocks, among those received, that hold any of these samples."""
        last = min(-int(-end // self.block), self.received // self.block)
        return range(int(start // self.block), last)

    def level(self, blocks: range) -> float:
        """The mean of their powers in dB."""
        try:
            return sum(map(self._levels.__getitem__, blocks)) / (len(blocks) or 1)
        except KeyError:
            missing = [block for block in blocks if block not in self._levels]
        first, end = (block * self.block - self.origin for block in (missing[0], missing[-1] + 1))
        if first < 0 or 2 * end > len(self.floats):
            raise IndexError(f"the blocks of {blocks} are not in the residual")
        _measure(
            levels := np.empty((end - first) // self.block), self.floats[2 * first :], self.block
        )
        self._levels.update(enumerate(levels.tolist(), missing[0]))
        return self.level(blocks)

    def note_change(self, blocks: range) -> None:
        for block in blocks:
            self._levels.pop(block, None)

    def discard_blocks_before(self, first: int) -> None:
        if len(stale := range(self.origin // self.block, first)) >= _STALE:
            self.note_change(stale)
            self.discard_before(first * self.block)
            self.floats = self.samples.view(np.float32)
