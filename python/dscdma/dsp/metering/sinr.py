"""The data-aided maximum-likelihood SINR estimator, for soft symbols y = a·d + n.

    â = mean Re(y·d*)        SINR = â² / (the variance of y − â·d in one real dimension)

BPSK uses the real part alone. All else in the output is disturbance, a phase error too.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..constellation import BPSK, Constellation
from ..kernels.jit import helper, kernel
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
    return constellation.bits_per_symbol * _ratio(correlation, energy, bits)


def _ratio(correlation: Any, energy: Any, bits: Any) -> Any:
    signal = np.maximum(correlation, 0) ** 2 / np.maximum(bits, 1)
    return signal / np.maximum(np.subtract(energy, signal), signal / _CEILING + 1e-300)


# NumPy takes longer over these few scalars than over all the symbols of a packet.
_compiled_ratio, _compiled_decibels = helper(_ratio), helper(decibels)


@kernel
def _sinr_db(values: np.ndarray, signs: np.ndarray, bits_per_symbol: int) -> float:
    correlation = energy = bits = 0.0
    for k in range(len(values)):
        product = np.float64(values[k]) * ((signs[k] > 0) - (signs[k] < 0))
        correlation += product
        energy += product**2
        bits += product != 0
    return _compiled_decibels(bits_per_symbol * _compiled_ratio(correlation, energy, bits))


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
    return _sinr_db(values, signs, constellation.bits_per_symbol)
