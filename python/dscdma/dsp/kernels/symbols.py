"""What every filter does with a symbol before its own algorithm starts."""

import numpy as np

from .jit import inlined
from .simd import LANES, even_lanes, load, odd_lanes, store
from .vectors import energy, squared

# Outside these energies, the squares of the statistics would leave the range of float32.
SILENCE = 1e-17
OVERLOAD = 1e15


@inlined
def length_of(rows: np.ndarray, chips: np.ndarray) -> int:
    """N, for rows of floats that are read into the planar vector `chips`."""
    return rows.shape[-1] >> (len(chips) - 1)


@inlined
def read_symbol(chips: np.ndarray, row: np.ndarray) -> float:
    """Copy a row of floats (re, im, re, … if complex) into the planar vector `chips`.

    Returns its energy, or 0 for a symbol to skip: silent, overloaded, or holding NaN or Inf.
    """
    planes, width = chips.shape
    length = length_of(row, chips)
    if length < LANES:
        for k in range(length):
            for plane in range(planes):
                chips[plane, k] = row[planes * k + plane]
    else:
        for start in range(0, length, LANES):
            k = min(start, length - LANES)  # the last group overlaps rather than overrun the row
            if planes == 1:
                store(chips, k, load(row, k))
            else:
                low, high = load(row, 2 * k), load(row, 2 * k + LANES)
                store(chips, k, even_lanes(low, high))
                store(chips, width + k, odd_lanes(low, high))
    power = energy(chips)
    return power if SILENCE < power < OVERLOAD else np.float32(0)


@inlined
def reference(training: np.ndarray, k: int, output: complex) -> complex:
    """d_k: the training symbol, or the BPSK decision where there is no training."""
    if len(training):
        return training[k]
    return np.complex64(1 if output.real >= 0 else -1)


@inlined
def is_usable(wanted: complex) -> bool:
    """False for NaN, Inf and overload."""
    return squared(wanted) < OVERLOAD
