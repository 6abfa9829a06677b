"""Hard decisions inside kernels. `bits` is `Constellation.bits_per_symbol`: 1 or 2."""

import numpy as np

from .jit import inlined
from .vectors import squared

_QPSK_LEVEL = np.float32(np.sqrt(0.5))


@inlined
def decide(soft: complex, bits: int) -> complex:
    """The nearest point, as complex64."""
    if bits == 1:
        return np.complex64(-1 if soft.real < 0 else 1)
    real = -_QPSK_LEVEL if soft.real < 0 else _QPSK_LEVEL
    return complex(real, -_QPSK_LEVEL if soft.imag < 0 else _QPSK_LEVEL)


@inlined
def strip_data(soft: complex, bits: int) -> complex:
    """|soft|², at 2^bits times its angle from any point: the same phasor whatever was sent."""
    square = soft * soft
    if bits == 1:
        return square
    return square * square * np.float32(-1 / (squared(soft) + 1e-30))
