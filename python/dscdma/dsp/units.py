"""Conversions between units."""

import numpy as np


def decibels(power_ratio: np.ndarray | float) -> np.ndarray:
    """Clipped to ±100 dB, so that silence and noiseless signals stay finite."""
    return 10 * np.log10(np.minimum(np.maximum(power_ratio, 1e-10), 1e10))
