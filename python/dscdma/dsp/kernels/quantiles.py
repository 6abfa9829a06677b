"""Order statistics, without sorting."""

import numpy as np

from .jit import helper
from .simd import LANES, groups, if_above, load, short_loop, splat, total

_LAST_BIT = 13  # leaves ten bits of the mantissa


@helper
def nth_smallest(powers: np.ndarray, rank: int) -> float:
    """Counting from 0, among float32 values that are not negative, and low by up to 0.1 %.

    Such floats are ordered as their bits are, so the answer can be found a bit at a time.
    """
    whole, found = len(powers) // LANES * LANES, 0
    for place in range(30, _LAST_BIT - 1, -1):
        trial, counts = np.int32(found | 1 << place).view(np.float32), splat(0.0)
        for k in groups(whole):
            counts += if_above(splat(trial), load(powers, k), splat(1.0), splat(0.0))
        below = total(counts)
        for k in range(whole, len(powers)):
            short_loop()
            below += powers[k] < trial
        if below <= rank and trial <= np.inf:
            found |= 1 << place
    return np.int32(found).view(np.float32)
