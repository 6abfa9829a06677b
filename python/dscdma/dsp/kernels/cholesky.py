"""Solving with a small Hermitian matrix, such as the antennas' covariance, inside a kernel."""

import numpy as np

from .jit import helper


@helper
def factorise(factor: np.ndarray, least: float) -> None:
    """In place: the lower triangle of a matrix LLᴴ becomes L. No pivot is under `least`."""
    for m in range(len(factor)):
        for n in range(m + 1):
            rest = factor[m, n]
            for k in range(n):
                rest -= factor[m, k] * factor[n, k].conjugate()
            if n < m:
                factor[m, n] = rest * (1 / factor[n, n].real)
            else:
                factor[m, m] = np.sqrt(max(rest.real, least))


@helper
def substitute(vector: np.ndarray, factor: np.ndarray) -> None:
    """vector ← (LLᴴ)⁻¹ · vector"""
    for m in range(len(vector)):
        for k in range(m):
            vector[m] -= factor[m, k] * vector[k]
        vector[m] *= 1 / factor[m, m].real
    for m in range(len(vector) - 1, -1, -1):
        for k in range(m + 1, len(vector)):
            vector[m] -= factor[k, m].conjugate() * vector[k]
        vector[m] *= 1 / factor[m, m].real
