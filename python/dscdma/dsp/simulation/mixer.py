"""The compiled inner loop of the signal model: signatures times symbols, plus noise."""

from functools import cache

import numpy as np
from scipy.special import ndtri

from ..kernels.jit import inlined, kernel
from ..kernels.simd import LANES, broadcast, load, short_loop, store
from ..sequences import split_mix


@cache
def gaussian_table() -> np.ndarray:
    """65536 equally likely values of unit variance. One chip's noise stops at 4.3σ; a filter's
    output sums N of them, so its tails go on."""
    values = ndtri((np.arange(65536) + 0.5) / 65536)
    return (values / values.std()).astype(np.float32)


_split_mix = inlined(split_mix)


@kernel
def mix(
    chips: np.ndarray,
    pieces: np.ndarray,
    weights: np.ndarray,
    scratch: np.ndarray,
    noise: tuple[np.ndarray, np.ndarray, int, int],
) -> None:
    """chips[k] = Σ weights[i, k] · pieces[i] + noise, all as floats: re, im, re, …

    `pieces` and `scratch` are padded to whole SIMD groups. `noise` is the table, σ for each float,
    the seed, and the number of the first symbol. It is a hash of seed and position, so the cut of
    the stream cannot change it.
    """
    table, sigmas, seed, start = noise
    count, width, low = len(chips), len(scratch), np.uint64(0xFFFF)
    key = _split_mix(np.uint64(seed + 1), np.uint64(0))
    for k in range(count):
        for n in range(width // 4):  # one hash gives four values
            short_loop()
            word = _split_mix(key, np.uint64((start + k) * (width // 4) + n))
            scratch[4 * n], scratch[4 * n + 1] = (
                table[word & low],
                table[word >> np.uint64(16) & low],
            )
            word >>= np.uint64(32)
            scratch[4 * n + 2], scratch[4 * n + 3] = table[word & low], table[word >> np.uint64(16)]
        for n in range(0, width, LANES):
            sums = load(sigmas, n) * load(scratch, n)
            for i in range(len(pieces)):
                sums += broadcast(weights, i * weights.shape[1] + k) * load(pieces, i * width + n)
            store(scratch, n, sums)
        row = chips[k]
        for n in range(len(row)):
            row[n] = scratch[n]
