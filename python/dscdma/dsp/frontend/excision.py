"""Interference excision: removes jammers from a stream, with the STFT windows that suit them."""

from collections import deque
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..kernels.jit import kernel
from ..kernels.simd import LANES, complex_total, even_lanes, load, odd_lanes, splat, total
from ..kernels.vectors import squared
from ..workers import Task, complete
from .stft import Stft, Stretch
from .stft_kernels import TILES
from .waveform import Waveform

# SNR gains, as ratios. With less, a lone strong user's uneven spectrum would count as a jammer.
_WORTH_STARTING, _WORTH_APPLYING = 1.3, 1.15
_WORTH_RISKING = 8.0  # where the power is mostly a user's, whose echoes can make such peaks
_FAINT_PROMINENCE, _TELLING_PROMINENCE = 0.05, 0.25  # worth a closer look, and worth starting
_MOST_PERIODS = 64  # to recognise a user by; more would only cost time
_PASSES = 2  # so that tones and pulses can each have their window
_RISE = 1.25  # of a tile's power over the highest looked into; noise alone varies by 2 %
# In tiles. More looks cost time, and sooner find a jammer that hides among stronger bursts.
_LOOK_WHEN_CLEAN, _LOOK_WHEN_JAMMED = 256, 32
_AHEAD = 16  # tiles cleaned at once, which is work lost if the windows then change
_HOLD = 128  # clean tiles before the jammer counts as gone; longer catches rarer pulses


@partial(kernel, holds_gil=True)  # it is too short to be worth letting go
def ac_energy(samples: np.ndarray) -> float:
    """Without DC, for a whole number of SIMD values."""
    floats, squares, real, imag = samples.view(np.float32), splat(0.0), splat(0.0), splat(0.0)
    for n in range(0, len(floats), 2 * LANES):
        a, b = load(floats, n), load(floats, n + LANES)
        squares += a * a + b * b
        real, imag = real + even_lanes(a, b), imag + odd_lanes(a, b)
    dc = np.complex128(complex_total(real, imag))
    return max(total(squares) - squared(dc) / len(samples), 0.0)


class Excisor:
    """Gives back as many samples as it takes, and the very same ones while there is no jammer.

    It holds back up to two tiles at the start and while there is one, and nothing otherwise. So the
    first two tiles of a jammer that comes later get through. The cut of the stream changes nothing.
    """

    def __init__(self, waveform: Waveform) -> None:
        self._waveform, self._stft = waveform, Stft(waveform)
        self._start()
        ac_energy(np.zeros(LANES, np.complex64))  # compile now, so that no stream waits for it

    def _start(self) -> None:
        self.windows: list[int] = []  # in use, in samples
        self._kept = np.zeros(0, np.complex64)  # from the tile before the next one to judge
        self._given = 0  # of those
        self._is_first, self._hold = True, 1
        self._cleared_power, self._next_look = 0.0, 0

    def push(self, samples: np.ndarray) -> np.ndarray:
        """`samples` are complex64 and finite."""
        tile, parts = self._stft.tile, []
        kept = np.concatenate([self._kept, samples])
        if self._is_first and len(kept) >= 2 * tile:
            kept, self._given, self._is_first = _mirrored(kept, tile, 0), tile, False
        first, given = 0, self._given
        ahead: deque[tuple[Stretch, Stretch]] = deque()
        while not self._is_first and first + TILES * tile <= len(kept):
            end = first + TILES * tile
            is_passing, windows = not self._hold, self.windows
            ahead = ahead or self._excise_ahead(kept[first:])
            middle = self._middle_of(*ahead.popleft())
            if self.windows != windows:
                ahead.clear()
            if not is_passing and given == first + tile:
                parts.append(middle)
                given += tile
            if is_passing != (not self._hold):
                parts.append(kept[given:end])
                given = end
            first += tile
        if not self._hold:
            parts.append(kept[given:])
            given = len(kept)
        self._kept, self._given = kept[first:].copy(), given - first
        return parts[0] if len(parts) == 1 else np.concatenate([kept[:0], *parts])

    def finish(self) -> np.ndarray:
        """What is still held. The stream ends here, and the next starts anew."""
        held, tile = self._kept[self._given :], self._stft.tile
        if len(held) and len(self._kept) >= tile // 2:  # less is too little to judge
            held = self.push(_mirrored(self._kept, 0, 2 * tile)[-2 * tile :])[: len(held)]
        self._start()
        return held

    def _excise_ahead(self, samples: np.ndarray) -> deque[tuple[Stretch, Stretch]]:
        """Stretches before and after, on every core, for as long as the windows may stay."""
        tile = self._stft.tile
        starts = range(0, len(samples) - TILES * tile + 1, tile)[: max(self._next_look, 1)]
        stretches = [Stretch(samples[first : first + TILES * tile]) for first in starts[:_AHEAD]]
        cleaned = (
            self._stft.complete_all(map(self._excised, stretches)) if self.windows else stretches
        )
        return deque(zip(stretches, cleaned))

    def _middle_of(self, stretch: Stretch, cleaned: Stretch) -> np.ndarray:
        self._next_look -= 1
        if self._next_look <= 0 or self._power(cleaned) > _RISE * self._cleared_power:
            cleaned = self._look_into(stretch, cleaned is not stretch)
        self._hold = max(self._hold - 1, 0) if cleaned is stretch else _HOLD
        if not self._hold:
            self.windows = []
        return cleaned.samples[self._stft.tile : 2 * self._stft.tile]

    def _look_into(self, stretch: Stretch, was_touched: bool) -> Stretch:
        """Choose the windows anew. In a clean tile between rare pulses, the last ones stay."""
        is_first, (windows, cleaned) = not self.windows, self._best_windows(stretch)
        if windows or was_touched:
            self.windows = windows
        if self._next_look <= 0:
            self._cleared_power, self._next_look = self._cleared_power / 2, _LOOK_WHEN_CLEAN
        if self.windows:  # the edge where a jammer or the stream begins favours short windows
            self._next_look = min(self._next_look, 1 if is_first else _LOOK_WHEN_JAMMED)
        self._cleared_power = max(self._cleared_power, self._power(cleaned))
        return cleaned

    def _power(self, stretch: Stretch) -> float:
        """Of the middle tile, but for DC."""
        return ac_energy(stretch.samples[self._stft.tile : 2 * self._stft.tile])

    def _excised(self, stretch: Stretch) -> Task[Stretch]:
        for number, window in enumerate(self.windows, 1):
            stretch = yield from self._stft.excise(
                stretch, window, _WORTH_APPLYING, number < len(self.windows)
            )
        return stretch

    def _best_windows(self, stretch: Stretch) -> tuple[list[int], Stretch]:
        chosen: list[int] = []
        while len(chosen) < _PASSES and (window := self._best_window(stretch)):
            chosen.append(window)
            stretch = complete(self._stft.excise(stretch, window, 0.0, is_whole=True))
        return chosen, stretch

    def _best_window(self, stretch: Stretch) -> int | None:
        """Every third length shows whether there is a jammer, which DC alone is not."""
        windows = self._stft.windows
        centred = stretch._replace(samples=stretch.samples - stretch.samples.mean())
        glances = self._stft.complete_all(
            self._stft.judge(centred, window) for window in windows[::-3]
        )
        if not any(
            v.snr_ratio > _WORTH_APPLYING and v.prominence > _FAINT_PROMINENCE for v in glances
        ):
            return None
        least_gain = _WORTH_STARTING
        if _is_mostly_a_user(centred.samples, self._waveform):
            # If its symbols seldom change, a window longer than its period sees a comb of tones.
            windows = [window for window in windows if window <= self._waveform.period]
            least_gain = _WORTH_RISKING
        judged = self._stft.complete_all(self._stft.judge(stretch, window) for window in windows)
        gains = dict(zip(windows, judged))
        useful = [
            window
            for window, gain in gains.items()
            if gain.snr_ratio > least_gain and gain.prominence > _TELLING_PROMINENCE
        ]
        return max(useful, key=lambda window: gains[window].quality, default=None)


def _mirrored(samples: np.ndarray, before: int, after: int) -> np.ndarray:
    """Continued beyond its ends. Conjugating the mirror image keeps each frequency's sign."""
    dc = samples[: before + after].mean() if before else samples.mean()
    cycle = np.concatenate([samples, (samples[::-1] - dc).conj() + dc])
    return cycle[np.arange(-before, len(samples) + after) % len(cycle)]


def _is_mostly_a_user(samples: np.ndarray, waveform: Waveform) -> bool:
    """Up to their sign, a user's samples match those a period later. A tone's match any."""
    period = round(waveform.period)
    count, echoes = min(len(samples) // period - 2, _MOST_PERIODS), period // 4
    if count < 1:
        return False
    first = (len(samples) - (count + 2) * period) // 2
    blocks = sliding_window_view(samples[first:], 2 * period + 2)[::period][:count]
    size = fft.next_fast_len(blocks.shape[1])
    products = fft.fft(blocks, size) * fft.fft(blocks[:, :period], size).conj()
    matches = np.abs(fft.ifft(products)).mean(0)
    return bool(
        matches[period - 1 : period + 2].max() > 1.3 * matches[echoes : period - echoes].max()
    )
