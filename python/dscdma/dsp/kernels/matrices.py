"""Hermitian matrices, and the two O(N²) operations on them.

Re R is symmetric and Im R antisymmetric, so the one real matrix M = Re R + Im R holds all of R, and
updating it takes half the arithmetic. An array of shape (planes, width, width) has M in plane 0,
column by column. To multiply by a complex R, `mirror` puts Mᵀ in plane 1; then
R = ½(1 + j)·M + ½(1 − j)·Mᵀ.
"""

from typing import Any

import numpy as np

from .jit import helper, inlined
from .simd import LANES, broadcast, groups, load, splat, store, transpose_tile
from .vectors import aligned_zeros, padded_width


def zero_matrix(length: int, planes: int) -> np.ndarray:
    return aligned_zeros(planes, padded_width(length), padded_width(length))


@helper
def trace(matrix: np.ndarray) -> float:
    result = 0.0
    for j in range(matrix.shape[1]):
        result += matrix[0, j, j]
    return result


@helper
def mirror(matrix: np.ndarray) -> None:
    """Call this between changing a matrix and multiplying by it."""
    width = matrix.shape[1]
    for j in groups(width if len(matrix) == 2 else 0):
        for k in groups(width):
            transpose_tile(matrix, width * width + k * width + j, j * width + k, width)


@helper
def multiply(product: np.ndarray, matrix: np.ndarray, vector: np.ndarray) -> None:
    """product = R · vector. Several running sums hide the latency of each addition."""
    planes, width = vector.shape
    mirrored, half = width * width, splat(0.5)
    # Panels of columns keep a large matrix streaming through the cache.
    for first in range(0, width, 2 * LANES):
        last = min(first + 2 * LANES, width)
        for k in groups(width):
            a = b = c = d = e = f = g = h = real = imag = splat(0.0)
            if first:
                real, imag = load(product, k), load(product, (planes - 1) * width + k)
            if planes == 1:
                for j in range(first, last, 4):
                    at = j * width + k
                    a += load(matrix, at) * broadcast(vector, j)
                    b += load(matrix, at + width) * broadcast(vector, j + 1)
                    c += load(matrix, at + 2 * width) * broadcast(vector, j + 2)
                    d += load(matrix, at + 3 * width) * broadcast(vector, j + 3)
                store(product, k, real + (a + b) + (c + d))
                continue
            for j in range(first, last, 2):
                at = j * width + k
                m, t = load(matrix, at), load(matrix, mirrored + at)
                x, y = broadcast(vector, j), broadcast(vector, width + j)
                a, b, c, d = a + m * x, b + t * y, c + m * y, d + t * x
                m, t = load(matrix, at + width), load(matrix, mirrored + at + width)
                x, y = broadcast(vector, j + 1), broadcast(vector, width + j + 1)
                e, f, g, h = e + m * x, f + t * y, g + m * y, h + t * x
            # (M − jMᵀ)·vector, turned by ½(1 + j)
            x, y = (a + b) + (e + f), (c - d) + (g - h)
            store(product, k, real + half * (x - y))
            store(product, width + k, imag + half * (x + y))


@inlined
def _blend_column(
    matrix: np.ndarray, at: tuple[int, int], decay: float, weight: float, low: Any, high: Any
) -> None:
    # Both are read before either is written, because the two places may be the same.
    low = splat(decay) * load(matrix, at[0]) + splat(weight) * low
    high = splat(decay) * load(matrix, at[1]) + splat(weight) * high
    store(matrix, at[0], low)
    store(matrix, at[1], high)


@helper
def add_outer_products(
    matrix: np.ndarray, decay: float, weight: float, vectors: np.ndarray
) -> None:
    """R = decay · R + weight · Σ v vᴴ over a stack of planar vectors.

    A tile of four columns by two SIMD groups stays in registers while all the vectors pass, so the
    matrix is read and written once for the whole batch.
    """
    count, planes, width = vectors.shape
    for j in range(0, width, 4):
        for low in range(0, width, 2 * LANES):
            high = min(low + LANES, width - LANES)
            a = b = c = d = e = f = g = h = splat(0.0)
            for t in range(count):
                # With v = x + jy, column j of M gains (x + y)·x_j + (y − x)·y_j.
                row = t * planes * width
                p, q = load(vectors, row + low), load(vectors, row + high)
                if planes == 2:
                    y, z = load(vectors, row + width + low), load(vectors, row + width + high)
                    r, s, p, q, at = y - p, z - q, y + p, z + q, row + width + j
                    w, x = broadcast(vectors, at), broadcast(vectors, at + 1)
                    y, z = broadcast(vectors, at + 2), broadcast(vectors, at + 3)
                    a, b, c, d = a + r * w, b + r * x, c + r * y, d + r * z
                    e, f, g, h = e + s * w, f + s * x, g + s * y, h + s * z
                w, x = broadcast(vectors, row + j), broadcast(vectors, row + j + 1)
                y, z = broadcast(vectors, row + j + 2), broadcast(vectors, row + j + 3)
                a, b, c, d = a + p * w, b + p * x, c + p * y, d + p * z
                e, f, g, h = e + q * w, f + q * x, g + q * y, h + q * z
            low, high = low + j * width, high + j * width
            _blend_column(matrix, (low, high), decay, weight, a, e)
            _blend_column(matrix, (low + width, high + width), decay, weight, b, f)
            _blend_column(matrix, (low + 2 * width, high + 2 * width), decay, weight, c, g)
            _blend_column(matrix, (low + 3 * width, high + 3 * width), decay, weight, d, h)
