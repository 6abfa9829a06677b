"""The compiled inner loop of the signal model: signatures times symbols, plus noise."""

from functools import cache

import numpy as np
from scipy.special import ndtri

from ..kernels.jit import inlined, kernel
from ..kernels.vectors import add_scaled, clear


@cache
def gaussian_table() -> np.ndarray:
    """65536 equally likely values of unit variance. One chip's noise stops at 4.3σ; a filter's
    output sums N of them, so its tails go on."""
    values = ndtri((np.arange(65536) + 0.5) / 65536)
    return (values / values.std()).astype(np.float32)


@inlined
def _split_mix(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@kernel
def mix(
    chips: np.ndarray,
    pieces: np.ndarray,
    weights: np.ndarray,
    total: np.ndarray,
    noise: tuple[np.ndarray, float, float, int, int],
) -> None:
    """chips[k] = Σ weights[i, k] · pieces[i] + noise, where `pieces` and `total` are planar.

    `noise` is the table, σ of the real and of the imaginary part, the seed, and the number of the
    first symbol. It is a hash of seed and position, so the cut of the stream cannot change it.
    """
    table, real_sigma, imag_sigma, seed, start = noise
    length, key = chips.shape[1], _split_mix(np.uint64(seed + 1))
    sigma_re, sigma_im, low = np.float32(real_sigma), np.float32(imag_sigma), np.uint64(0xFFFF)
    for k in range(len(chips)):
        clear(total)
        for i in range(len(pieces)):
            add_scaled(total, weights[i, k], pieces[i])
        word, row = np.uint64(0), chips[k]
        for n in range(length):
            if n % 2 == 0:  # one hash feeds two chips
                position = np.uint64((start + k) * length + n)
                word = _split_mix(key + position * np.uint64(0x9E3779B97F4A7C15))
            real = total[0, n] + sigma_re * table[word & low]
            imag = total[1, n] + sigma_im * table[(word >> np.uint64(16)) & low]
            row[n] = complex(real, imag)
            word >>= np.uint64(32)
