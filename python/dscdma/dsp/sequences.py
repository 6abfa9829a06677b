"""Seeded BPSK sequences. Symbol k depends only on the seed and k, so any stretch can be had."""

import zlib
from dataclasses import dataclass

import numpy as np

from .. import checks

MAX_SEED = 2**32 - 1
AIR_PERIOD = 1024  # symbols


def checked_seed(seed: int) -> int:
    return checks.integer("seed", seed, 0, MAX_SEED)


def seeded_symbols(key: int, start: int, count: int) -> np.ndarray:
    """±1 as float32, for a 64-bit key: bit k mod 64 of SplitMix64's output number k div 64.

    Recordings and the packet format depend on these values, so they must never change.
    """
    first, skip = divmod(start, 64)
    steps = np.arange(first + 1, first + 2 + (skip + count) // 64).astype(np.uint64)
    words = np.uint64(key) + steps * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        words = (words ^ (words >> np.uint64(shift))) * np.uint64(factor)
    words ^= words >> np.uint64(31)
    bits = np.unpackbits(words.astype("<u8").view(np.uint8), bitorder="little")
    return np.float32(1) - np.float32(2) * bits[skip : skip + count]


def training_symbols(seed: int, count: int, start: int = 0) -> np.ndarray:
    """Symbols `start` to `start + count` of the wanted user of a source with this `seed`."""
    start, count = checks.integer("start", start, 0), checks.integer("count", count, 0, 2**31)
    return seeded_symbols(checked_seed(seed), start, count).astype(np.complex64)


@dataclass(frozen=True)
class KnownSequence:
    """The seeded sequence, or its first `period` symbols over and over."""

    seed: int
    period: int | None = None

    @classmethod
    def for_the_air(cls, code: np.ndarray, seed: int) -> "KnownSequence":
        """It repeats, so that a late receiver can find its place. Each code has its own, so that
        users who leave the seed alone are still told apart. Recordings depend on these values."""
        chips = (code < 0).astype(np.uint8).tobytes()
        return cls(zlib.crc32(b"stream" + chips, checked_seed(seed)), AIR_PERIOD)

    def symbols(self, start: int, count: int) -> np.ndarray:
        """±1 as float32."""
        if self.period is None:
            return seeded_symbols(self.seed, start, count)
        return seeded_symbols(self.seed, 0, self.period)[
            np.arange(start, start + count) % self.period
        ]
