"""The minimum-variance (MVDR, or Capon) spectrum 1 / aᴴR⁻¹a, over codes, carriers and delays.

a is a code on a carrier. Along each diagonal of R⁻¹, the form is a correlation with the products of
chips that lie so far apart, which FFTs give for all delays. A sum across the diagonals then gives
each carrier.
"""

from functools import lru_cache

import numpy as np
from scipy import fft


def inverse_spectrum(inverses: np.ndarray, codes: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """aᴴR⁻¹a by code, carrier offset in cycles a symbol, matrix, and delay in whole chips.

    `inverses` are several R⁻¹, each for a window of chips, and set the precision. The delays are
    those at which a code fits in the window.
    """
    width, length, dtype = inverses.shape[1], codes.shape[1], inverses.dtype
    size, lags = fft.next_fast_len(width), np.arange(length)
    padded = np.pad(inverses, ((0, 0), (0, length), (0, 0)))
    diagonals = fft.fft(padded[:, lags[:, None] + np.arange(width), np.arange(width)], size)
    products = _chip_products(codes.astype(dtype).tobytes(), dtype, length, size)
    # The diagonals above the main one are the conjugates of those below.
    tones = np.where(lags, 2, 1) * np.exp(-2j * np.pi * np.outer(offsets, lags) / length)
    sums = [tones.astype(dtype) @ (products * each) for each in diagonals]
    return fft.ifft(np.stack(sums, axis=2)).real[..., : width - length + 1]


@lru_cache(maxsize=4)
def _chip_products(chips: bytes, dtype: np.dtype, length: int, size: int) -> np.ndarray:
    """By code and lag l: the spectrum that correlates with conj(c[m + l]) · c[m]."""
    codes, places = np.frombuffer(chips, dtype).reshape(-1, length), np.arange(length)
    later = np.pad(codes, ((0, 0), (0, length)))[:, places[:, None] + places]
    return fft.fft(later * codes.conj()[:, None], size).conj()
