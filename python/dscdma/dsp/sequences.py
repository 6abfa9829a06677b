"""Seeded BPSK sequences. Symbol k depends only on the seed and k, so any stretch can be had."""

import numpy as np

from .. import checks

MAX_SEED = 2**32 - 1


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
