"""The array pattern of a filter on several antennas: G(θ) = Σ_n |Σ_m h*_mn · a_m(θ)|²."""

import numpy as np

from ..units import decibels

DIRECTIONS = np.arange(-90, 91)  # degrees from broadside


def steering(antennas: int, direction: float | np.ndarray) -> np.ndarray:
    """a(θ): a plane wave's gains on a line at half a wavelength, from degrees off broadside."""
    return np.exp(1j * np.pi * np.multiply.outer(np.sin(np.radians(direction)), range(antennas)))


def array_pattern(taps: np.ndarray, antennas: int) -> np.ndarray:
    """The gain for white noise from each of the `DIRECTIONS`, in dB below the largest."""
    responses = steering(antennas, DIRECTIONS) @ taps.reshape(antennas, -1).conj()
    gains = (np.abs(responses) ** 2).sum(1)
    return decibels(gains / (gains.max() or 1))
