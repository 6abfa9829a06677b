"""Pulse shaping by a polyphase filter: chips to samples, at any ratio of rates."""

import math
from functools import cache

import numpy as np

from ..kernels.jit import kernel
from ..kernels.simd import LANES, complex_total, load
from .pulse import root_raised_cosine
from .resampler import polyphase
from .waveform import checked_samples_per_chip

DELAY = LANES // 2  # chips from the first sample to the centre of the first chip
_PHASES = 2520  # in a chip; a multiple of every ratio up to 10, which makes those exact


@cache
def _branches() -> np.ndarray:
    return polyphase(root_raised_cosine, DELAY, _PHASES)


@kernel
def _shape(
    samples: np.ndarray, first: float, step: float, chips: np.ndarray, origin: int, taps: np.ndarray
) -> None:
    """`chips` is planar, and its first column has the number `origin`."""
    for n in range(len(samples)):
        time = (first + n) * step
        whole = int(time)
        branch, at = load(taps, LANES * int((time - whole) * _PHASES + 0.5)), whole - origin
        real, imag = load(chips, at - LANES + 1), load(chips, chips.shape[1] + at - LANES + 1)
        samples[n] = complex_total(branch * real, branch * imag)


class Shaper:
    """A root-raised-cosine pulse for each chip. Chips of unit power give samples of unit power.

    Rates are in Hz. The signal comes `advance` of a sample early, from 0 to 1.
    """

    def __init__(self, sample_rate: float, chip_rate: float, advance: float = 0.0) -> None:
        self.samples_per_chip = checked_samples_per_chip(sample_rate, chip_rate)
        self._advance = float(advance)
        self._recent: np.ndarray = np.zeros((2, LANES), np.float32)
        self._chips: int = 0
        self._samples: int = 0
        self.push(np.zeros(0))  # compile now, so that no stream waits for it

    def peak_gain(self, on_whole_ratio: bool = False) -> float:
        """The largest sample that chips of size 1 can give.

        `on_whole_ratio` counts only the phases that a whole number of samples a chip visits.
        """
        ratio = round(self.samples_per_chip, 9)
        if not (on_whole_ratio and ratio % 1 == 0):
            return float(np.abs(_branches()).sum(1).max())
        visited = np.rint(np.arange(ratio) / ratio * _PHASES).astype(int)
        return float(np.abs(_branches()[visited]).sum(1).max())

    def push(self, chips: np.ndarray) -> np.ndarray:
        """The samples that no later chip can change."""
        planar = np.array([chips.real.ravel(), chips.imag.ravel()], np.float32)
        known = np.concatenate([self._recent, planar], axis=1)
        origin, self._chips = self._chips - LANES, self._chips + chips.size
        step, end = 1 / self.samples_per_chip, math.ceil(self._chips * self.samples_per_chip) + 1
        while end > self._samples and (end - 1 + self._advance) * step >= self._chips:
            end -= 1  # as the kernel rounds
        samples = np.empty(end - self._samples, np.complex64)
        _shape(samples, self._samples + self._advance, step, known, origin, _branches())
        self._recent, self._samples = known[:, -LANES:].copy(), end
        return samples

    def finish(self) -> np.ndarray:
        """The last pulses' tails. The next chip starts a new signal."""
        tails = self.push(np.zeros(LANES))
        self._chips = self._samples = 0
        return tails
