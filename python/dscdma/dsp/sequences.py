"""Seeded known symbols. Symbol k depends only on the seed and k, so any stretch can be had."""

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from .constellation import constellation

MAX_SEED = 2**32 - 1  # it is half of a 64-bit key; a user's name gives the other half
AIR_PERIOD = 1024  # symbols: part of the stream format


def checked_seed(seed: int) -> int:
    return checks.integer("seed", seed, 0, MAX_SEED)


def split_mix(key: Any, step: Any) -> Any:
    """SplitMix64's output at this `step` from its `key`. Both are uint64, or arrays of them."""
    word = key + step * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


def seeded_symbols(key: int, start: int, count: int) -> np.ndarray:
    """±1 as float32, for a 64-bit key: bit k mod 64 of SplitMix64's output number k div 64.

    Recordings and the packet format depend on these values, so they must never change.
    """
    first, skip = divmod(start, 64)
    steps = np.arange(first + 1, first + 2 + (skip + count) // 64).astype(np.uint64)
    words = split_mix(np.uint64(key), steps)
    bits = np.unpackbits(words.astype("<u8").view(np.uint8), bitorder="little")
    return np.float32(1) - np.float32(2) * bits[skip : skip + count]


def air_key(word: bytes, code: np.ndarray, seed: int) -> int:
    """For the format that `word` names. Each code has its own, so that users who leave the seed
    alone are still told apart. Recordings depend on these values."""
    is_negative = code.real < 0
    if code.imag.any():  # a part that should be 0 has whichever sign its rounding gave it
        is_negative = np.r_[code.real, code.imag] < -1e-4 * np.abs(code).max()
    return zlib.crc32(word + is_negative.astype(np.uint8).tobytes(), checked_seed(seed))


def training_symbols(
    seed: int, count: int, start: int = 0, *, modulation: str = "bpsk"
) -> np.ndarray:
    """Symbols `start` to `start + count` of the wanted user of a source with this `seed`."""
    start, count = checks.integer("start", start, 0), checks.integer("count", count, 0, 2**31)
    sequence = KnownSequence(checked_seed(seed), None, constellation(modulation).name)
    return sequence.symbols(start, count).astype(np.complex64)


@dataclass(frozen=True)
class KnownSequence:
    """The seeded sequence, or its first `period` symbols over and over.

    QPSK symbol k takes I from the seed's sign number 2k, and Q from the next.
    """

    seed: int
    period: int | None = None
    modulation: str = "bpsk"

    @classmethod
    def for_the_air(cls, code: np.ndarray, seed: int, modulation: str = "bpsk") -> "KnownSequence":
        """It repeats, so that a late receiver can find its place."""
        return cls(air_key(b"stream", code, seed), AIR_PERIOD, constellation(modulation).name)

    def symbols(self, start: int, count: int) -> np.ndarray:
        """BPSK as float32, and QPSK as complex64."""
        if self.period is None:
            return self._unrepeated(start, count)
        return self._unrepeated(0, self.period)[np.arange(start, start + count) % self.period]

    def _unrepeated(self, start: int, count: int) -> np.ndarray:
        alphabet = constellation(self.modulation)
        bits = alphabet.bits_per_symbol
        signs = seeded_symbols(self.seed, bits * start, bits * count)
        return signs if bits == 1 else alphabet.map_signs(signs)
