"""Soft decisions: the mean of a symbol, given a measurement of it."""

import numpy as np

from ..kernels.jit import inlined


@inlined
def _tanh(value: float) -> float:
    """By its Padé approximant."""
    limited = min(max(np.float32(value), np.float32(-3)), np.float32(3))
    square = limited * limited
    return limited * (np.float32(27) + square) / (np.float32(27) + np.float32(9) * square)


@inlined
def soft_symbol(output: complex, scale: float, bits: int) -> complex:
    """E[b | output], for output = a·b + noise. `scale` is a over the noise in a real dimension."""
    if bits == 1:
        return complex(_tanh(scale * output.real), np.float32(0))
    level = np.float32(np.sqrt(0.5))
    scale *= level
    return complex(level * _tanh(scale * output.real), level * _tanh(scale * output.imag))
