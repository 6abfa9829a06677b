"""The part of a stream that is worth examining: its start, or where it last grew louder."""

import math
from collections import deque

import numpy as np

from ..frontend.excision import ac_energy
from ..frontend.waveform import Waveform
from ..kernels.simd import LANES

_SYMBOLS = 2048  # two periods of the known sequence, to see that it repeats
_FEWEST, _MOST = 1 << 17, 1 << 20  # samples: enough for a far slower signal, and quick to examine
_TILES = 32
_LEAD = 3  # tiles kept from before a rise, which hold a packet's preamble
_RISE = 1.04  # in power, as a packet of 7 dB gives. Noise varies by 1.6 % from tile to tile.
_CLEAR_RISE = 1.5  # which no steady signal makes by chance


class Capture:
    """How the stream is cut changes nothing."""

    def __init__(self, waveform: Waveform, first: int = 0) -> None:
        """`first` is the number of the next sample."""
        count = int(np.clip(_SYMBOLS * waveform.period, _FEWEST, _MOST))
        self._tile = count // (_TILES * LANES) * LANES
        self._recent: deque[np.ndarray] = deque(maxlen=_LEAD)
        self._kept: list[np.ndarray] = []
        self._rest = np.zeros(0, np.complex64)
        self._level = self._last_power = 0.0
        self._first = self._next = first
        self._earlier: tuple[int, list[np.ndarray], float] = (first, [], 0.0)  # with its level

    def push(self, samples: np.ndarray) -> None:
        joined = np.concatenate([self._rest, samples], dtype=np.complex64)
        whole = len(joined) // self._tile * self._tile
        tiles, self._rest = joined[:whole].reshape(-1, self._tile), joined[whole:]
        for tile in tiles:
            power = energy if math.isfinite(energy := ac_energy(tile)) else 0.0
            # The lesser of two, so that a click does not count.
            level, self._last_power = min(power, self._last_power), power
            if level > _RISE * self._level:
                if len(self._kept) == _TILES:
                    self._earlier = self._first, self._kept, self._level
                self._level, self._kept = level, list(self._recent)
                self._first = self._next - self._tile * len(self._kept)
            if len(self._kept) < _TILES:
                self._kept.append(tile)
            self._recent.append(tile)
            self._next += self._tile

    def stretch(self) -> tuple[np.ndarray, int]:
        """Its samples, and the number of the first."""
        if len(self._kept) == _TILES:
            return np.concatenate(self._kept), self._first
        first, kept, level = self._earlier
        if len(self._kept) < _TILES // 4 and self._level < _CLEAR_RISE * level:
            return np.concatenate(kept), first
        return np.concatenate([*self._kept, self._rest]), self._first
