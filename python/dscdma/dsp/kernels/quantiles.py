"""Order statistics, without sorting."""

import numpy as np

from .jit import helper


@helper
def nth_smallest(powers: np.ndarray, rank: int) -> float:
    """Counting from 0, among float32 values that are not negative.

    Such floats are ordered as their bits are, so the answer can be found a bit at a time.
    """
    bits, found = powers.view(np.int32), np.int32(0)
    for place in range(30, -1, -1):
        trial, below = np.int32(found | 1 << place), np.int32(0)
        for k in range(len(bits)):
            below = np.int32(below + (bits[k] < trial))
        found = trial if below <= rank else found
    return np.int32(found).view(np.float32)
