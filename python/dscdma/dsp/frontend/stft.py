"""Excision in the short-time Fourier transform (STFT): turns down the bins that stand out.

A tone, a sweep or a pulse fills few bins, if the window suits it. A CDMA user fills a chip rate of
bandwidth for many symbols, so however strong, it sets the background and is left alone.
"""

import math
from collections.abc import Iterable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..kernels.fft import plan_for
from ..workers import Pool, Result, Task, complete, complete_all, run
from .stft_kernels import TILES, Frames, Scratch, Window, analyse, new_scratch, take_away
from .waveform import Waveform

_TILE_CHIPS, _TILE_SYMBOLS = 2048, 64  # at most, and about: the shortest packet fills two tiles
_SHORTEST_WINDOW = 8  # samples: a shorter one resolves nothing in frequency
_BAND = 0.25  # of the chip rate: the width over which the background is measured
# A bin is turned down from this many times the background, or from less if it is beside such a
# one. Lower marks leave less of a jammer, and distort strong users, which then cannot be nulled.
_ALONE = 4.0
_ALONE_IF_LONG = 12.0  # a window of over half a period shows the peaks of a code's own spectrum
_LEAST_PROMINENCE = 0.1  # to touch a tile at all; a user's own peaks hold less
_LARGEST_SHARED = 1 << 14  # samples in a tile, whose scratch memory takes up to 6 MB
_OUT_OF_BAND = 1e-3  # the weight of power that the matched filter should stop
_SHARED = Pool(new_scratch)


class Stretch(NamedTuple):
    samples: np.ndarray
    blanked: float = 0.0  # the share of its bins that a pass has emptied, which are no background


class Gain(NamedTuple):
    """For the middle tile, as a correlator would feel it."""

    snr_ratio: float  # SNR after excision over SNR before
    quality: float  # SNR after, for a signal of unit power
    prominence: float  # the share of the power in bins that no user could fill so high


@lru_cache(maxsize=32)
def _window(waveform: Waveform, size: int) -> Window:
    taps, taper = waveform.matched_filter[0], np.sin(np.pi * np.arange(size) / size) ** 2
    carrier = np.exp(2j * np.pi * waveform.cycles_per_sample(0) * np.arange(len(taps)))
    fine = max(1, 2 * len(taps) // size)
    response = np.abs(fft.fft(taps * carrier, size * fine)) ** 2
    response = np.roll(response, fine // 2).reshape(size, fine).mean(1)
    response += _OUT_OF_BAND * response.max()
    importance = (response / response.sum()).astype(np.float32)
    bins = 1 << max(round(math.log2(_BAND * size / waveform.samples_per_chip)), 0)
    return Window(plan_for(size), taper.astype(np.float32), importance, np.arange(size) // bins)


class Stft:
    """Works on stretches of TILES · `tile` samples. `windows` are the lengths worth trying."""

    def __init__(self, waveform: Waveform) -> None:
        self._waveform = waveform
        chips = min(_TILE_CHIPS, _TILE_SYMBOLS * max(waveform.length, 4))
        doublings = round(np.log2(chips * waveform.samples_per_chip))
        self.tile = 1 << doublings
        self.windows = [1 << k for k in range(doublings) if 1 << k >= _SHORTEST_WINDOW]
        self._scratches = _SHARED if self.tile <= _LARGEST_SHARED else Pool(new_scratch)
        _compile()

    def complete_all(self, tasks: Iterable[Task[Result]]) -> list[Result]:
        """On every core, unless scratch memory for each would take too much memory."""
        return complete_all(tasks) if self.tile <= _LARGEST_SHARED else list(map(complete, tasks))

    def judge(self, stretch: Stretch, window: int) -> Task[Gain]:
        with self._scratches.lend(self.tile) as work:
            return (yield from self._analyse(work, stretch, window, self._middle(window, 2)))[0]

    def excise(
        self, stretch: Stretch, window: int, least_gain: float, is_whole: bool
    ) -> Task[Stretch]:
        """`stretch` itself, if there is less to gain. Only its middle tile, unless `is_whole`."""
        hop = window // 4
        frames = (hop, 0, TILES * self.tile // hop) if is_whole else self._middle(window, 4)
        with self._scratches.lend(self.tile) as work:
            gain, kept = yield from self._analyse(work, stretch, window, frames)
            if gain.snr_ratio < least_gain or gain.prominence < _LEAST_PROMINENCE:
                return stretch
            cleaned = stretch.samples.copy()
            yield take_away(cleaned, work, _window(self._waveform, window), frames)
        return Stretch(cleaned, 1 - kept)

    def _middle(self, window: int, overlap: int) -> Frames:
        """All that touch the middle tile."""
        hop = window // overlap
        return hop, self.tile // hop - overlap // 2, self.tile // hop + overlap + 1

    def _analyse(
        self, work: Scratch, stretch: Stretch, window: int, frames: Frames
    ) -> Task[tuple[Gain, float]]:
        """Also the share of the bins that is kept."""
        alone = _ALONE if 2 * window <= self._waveform.period else _ALONE_IF_LONG
        shape = _window(self._waveform, window)
        yield analyse(work, stretch.samples, shape, frames, stretch.blanked, alone)
        kept, signal, before, after, prominent = work.means.tolist()
        before, after = before + 1e-35, after + 1e-35
        gain = Gain(signal**2 * before / after, signal**2 * window / after, prominent / before)
        return gain, kept


@cache
def _compile() -> None:
    """So that no stream waits for it."""
    samples, work, frames = np.zeros(TILES * 256, np.complex64), new_scratch(256), (2, 0, 1)
    window = _window(Waveform(1, 2, 1, "rrc", 0.5, 0), 8)
    run(analyse(work, samples, window, frames, 0.0, _ALONE))
    run(take_away(samples, work, window, frames))
