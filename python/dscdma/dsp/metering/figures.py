"""Error rate and SINR from rows of sums. A figure that the sums cannot support is NaN."""

import numpy as np
from scipy.special import erf

from ..units import decibels
from .tally import COUNT, ERRORS, KEPT, KEPT_SIZES, KEPT_SQUARES, SQUARES, UPRIGHT

_LEAST_KEPT = 0.8  # of the symbols: with more outliers, the rest do not speak for them
_LEAST_BLIND_DB = 1.0  # below this, signal and noise have nearly the same shape
_NOISE_SPREAD = 0.27  # of the openness of noise, times the root of the count

# The openness (E|y|)² / E y² of BPSK in Gaussian noise, as its odds in dB, for each SINR.
_SINRS_DB = np.arange(-10, 100.01, 0.1)
_RATIOS = 10 ** (_SINRS_DB / 10)
_SIZES = np.sqrt(2 / np.pi) * np.exp(-_RATIOS / 2) + np.sqrt(_RATIOS) * erf(np.sqrt(_RATIOS / 2))
_ODDS_DB = 10 * np.log10(_SIZES**2 / (1 + _RATIOS - _SIZES**2))


def ratio(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return part / np.where(whole > 0, whole, np.nan)


def _odds_db(total: np.ndarray, squares: np.ndarray, count: np.ndarray) -> np.ndarray:
    """The square of a mean over the variance."""
    signal = ratio(total**2, count)
    return decibels(signal / np.maximum(squares - signal, 1e-10 * signal + 1e-300))


def measured_sinr_db(sums: np.ndarray) -> np.ndarray:
    """Against the symbols sent. All else in the output is disturbance, outliers too."""
    upright, squares = sums[..., UPRIGHT], sums[..., SQUARES]
    is_heard = upright**2 > 9 * squares  # three times what chance gives
    return np.where(is_heard, _odds_db(upright, squares, sums[..., COUNT]), np.nan)


def blind_sinr_db(sums: np.ndarray) -> np.ndarray:
    """From how alike the symbols' sizes are, with outliers left out."""
    kept, sizes, squares = sums[..., KEPT], sums[..., KEPT_SIZES], sums[..., KEPT_SQUARES]
    sinr_db = np.interp(_odds_db(sizes, squares, kept), _ODDS_DB, _SINRS_DB)
    evidence = (ratio(sizes**2, kept * squares) - 2 / np.pi) * np.sqrt(kept) / _NOISE_SPREAD
    is_sound = (evidence > 4) & (kept >= _LEAST_KEPT * sums[..., COUNT])
    return np.where(is_sound & (sinr_db > _LEAST_BLIND_DB), sinr_db, np.nan)


def shows_the_reference(sums: np.ndarray) -> np.ndarray:
    """Whether the signs follow the symbols taken as sent, either way up, far beyond chance."""
    count = sums[..., COUNT]
    return (count - 2 * sums[..., ERRORS]) ** 2 > 36 * count


def sinr_db(sums: np.ndarray, has_reference: np.ndarray | bool) -> np.ndarray:
    if np.all(has_reference):
        return measured_sinr_db(sums)
    return np.where(has_reference, measured_sinr_db(sums), blind_sinr_db(sums))
