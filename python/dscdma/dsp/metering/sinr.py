"""The data-aided maximum-likelihood SINR estimator, for soft symbols y = a·d + n.

    â = mean Re(y·d*)        SINR = â² / (the variance of y − â·d in one real dimension)

BPSK uses the real part alone. All else in the output is disturbance, a phase error too.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..constellation import BPSK, Constellation
from ..kernels.jit import kernel
from ..units import decibels

_CEILING = 1e10  # 100 dB, where `decibels` clips: a noiseless output has a finite figure


def real_dimensions(symbols: ArrayLike, constellation: Constellation) -> np.ndarray:
    """A real value for each bit, in the order of `Constellation.demap`."""
    symbols = np.ravel(symbols)
    if constellation.bits_per_symbol == 1:
        return symbols.real
    return np.column_stack([symbols.real, symbols.imag]).ravel()


def sinr_from_sums(
    correlation: ArrayLike, energy: ArrayLike, bits: ArrayLike, constellation: Constellation = BPSK
) -> np.ndarray:
    """As a power ratio, from Σ y·sign(d) and Σ y² over the real dimensions of so many `bits`.

    An output that is inverted, or silent, has none of the signal: its SINR is 0.
    """
    signal = np.maximum(correlation, 0) ** 2 / np.maximum(bits, 1)
    disturbance = np.maximum(np.subtract(energy, signal), signal / _CEILING + 1e-300)
    return constellation.bits_per_symbol * signal / disturbance


@kernel
def _sums(values: np.ndarray, signs: np.ndarray) -> tuple[float, float, float]:
    correlation = energy = bits = 0.0
    for k in range(len(values)):
        product = np.float64(values[k]) * ((signs[k] > 0) - (signs[k] < 0))
        correlation, energy, bits = (
            correlation + product,
            energy + product**2,
            bits + (product != 0),
        )
    return correlation, energy, bits


def estimate_sinr_db(
    soft: ArrayLike, sent: ArrayLike | None = None, constellation: Constellation = BPSK
) -> float:
    """Within ±100 dB. With no `sent` the decisions stand in, which reads high below about 7 dB.

    A symbol that is 0 in `sent` is unknown, one that is 0 in `soft` was not received, and both are
    left out.
    """
    values = real_dimensions(soft, constellation).astype(np.float32)
    signs = values if sent is None else real_dimensions(sent, constellation).astype(np.float32)
    if len(signs) != len(values):
        signs = np.broadcast_to(signs, values.shape).copy()
    correlation, energy, bits = _sums(values, signs)
    return float(decibels(sinr_from_sums(correlation, energy, bits, constellation)))
