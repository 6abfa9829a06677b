"""Decision-feedback differential detection: the data are the turn from each symbol to the next.

Plain differential detection takes the last symbol for its phase reference, noise and all. Here the
reference r is a short mean, in which the earlier symbols are carried forward by the decisions:

    z[k] = y[k] · conj(r) / |r|        r ← y[k] + memory · r · decide(z[k])

For QPSK, z is also turned by 45°, so that no change is the bits 00.
"""

import numpy as np

from ..constellation import Constellation
from ..kernels.jit import kernel
from ..kernels.slicer import decide
from ..kernels.symbols import is_usable
from ..kernels.vectors import squared

# It leaves a third of the noise in the reference, and lags by only one symbol more.
_MEMORY = 0.5


@kernel
def _decode(symbols: np.ndarray, reference: complex, bits: int) -> complex:
    unchanged = decide(np.complex64(0), bits)
    for k in range(len(symbols)):
        heard = np.complex128(symbols[k]) if is_usable(symbols[k]) else 0j
        size = np.sqrt(squared(reference))
        symbols[k] = heard * unchanged * reference.conjugate() * (1 / size) if size else heard
        turn = decide(symbols[k], bits) * unchanged.conjugate()
        reference = heard + _MEMORY * reference * turn
    return reference


class DifferentialDecoder:
    """For soft symbols, and for those that were sent. The first is given as it is."""

    def __init__(self, constellation: Constellation) -> None:
        self._bits, self._reference = constellation.bits_per_symbol, 0j

    def decode(self, symbols: np.ndarray) -> np.ndarray:
        decoded = np.array(symbols, np.complex64)
        self._reference = _decode(decoded, self._reference, self._bits)
        return decoded
