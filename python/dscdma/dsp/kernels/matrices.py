"""Hermitian matrices, stored as a stack of planar columns, and the two O(N²) operations on them."""

import numpy as np

from .jit import helper
from .simd import broadcast, groups, load, splat, store
from .vectors import aligned_zeros, padded_width

_COLUMNS_AT_ONCE = 4


def zero_matrix(length: int, planes: int) -> np.ndarray:
    columns = -(-length // _COLUMNS_AT_ONCE) * _COLUMNS_AT_ONCE
    return aligned_zeros(columns, planes, padded_width(length))


@helper
def trace(matrix: np.ndarray) -> float:
    result = 0.0
    for j in range(len(matrix)):
        result += matrix[j, 0, j]
    return result


@helper
def multiply(product: np.ndarray, matrix: np.ndarray, vector: np.ndarray) -> None:
    """product = matrix · vector. Several running sums hide the latency of each addition."""
    columns, planes, width = matrix.shape
    stride = planes * width
    # Panels of columns keep a large matrix streaming through the cache.
    for first in range(0, columns, 32):
        last = min(first + 32, columns)
        for k in groups(width):
            a = b = c = d = e = f = g = h = splat(0.0)
            if first:
                a = load(product, k)
            if planes == 1:
                for j in range(first, last, 4):
                    at = j * stride + k
                    a += load(matrix, at) * broadcast(vector, j)
                    b += load(matrix, at + stride) * broadcast(vector, j + 1)
                    c += load(matrix, at + 2 * stride) * broadcast(vector, j + 2)
                    d += load(matrix, at + 3 * stride) * broadcast(vector, j + 3)
                store(product, k, (a + b) + (c + d))
                continue
            if first:
                c = load(product, width + k)
            for j in range(first, last, 2):
                at = j * stride + k
                m_re, m_im = load(matrix, at), load(matrix, at + width)
                v_re, v_im = broadcast(vector, j), broadcast(vector, width + j)
                a, b, c, d = a + m_re * v_re, b + m_im * v_im, c + m_re * v_im, d + m_im * v_re
                m_re, m_im = load(matrix, at + stride), load(matrix, at + stride + width)
                v_re, v_im = broadcast(vector, j + 1), broadcast(vector, width + j + 1)
                e, f, g, h = e + m_re * v_re, f + m_im * v_im, g + m_re * v_im, h + m_im * v_re
            store(product, k, (a - b) + (e - f))
            store(product, width + k, (c + d) + (g + h))


@helper
def add_outer_products(matrix: np.ndarray, decay: float, vectors: np.ndarray, count: int) -> None:
    """matrix = decay · matrix + Σ v vᴴ over the first `count` vectors.

    A tile of four columns stays in registers while all the vectors pass, so the matrix is read
    and written once for the whole batch.
    """
    columns, planes, width = matrix.shape
    stride, keep = planes * width, splat(decay)
    for j in range(0, columns, _COLUMNS_AT_ONCE):
        for k in groups(width):
            a = b = c = d = a_im = b_im = c_im = d_im = splat(0.0)
            if planes == 1:
                for row in range(0, count * stride, stride):
                    x = load(vectors, row + k)
                    a += x * broadcast(vectors, row + j)
                    b += x * broadcast(vectors, row + j + 1)
                    c += x * broadcast(vectors, row + j + 2)
                    d += x * broadcast(vectors, row + j + 3)
            else:
                for row in range(0, count * stride, stride):
                    x, y = load(vectors, row + k), load(vectors, row + width + k)
                    re, im = row + j, row + width + j
                    p, q = broadcast(vectors, re), broadcast(vectors, im)
                    a, a_im = a + x * p + y * q, a_im + y * p - x * q
                    p, q = broadcast(vectors, re + 1), broadcast(vectors, im + 1)
                    b, b_im = b + x * p + y * q, b_im + y * p - x * q
                    p, q = broadcast(vectors, re + 2), broadcast(vectors, im + 2)
                    c, c_im = c + x * p + y * q, c_im + y * p - x * q
                    p, q = broadcast(vectors, re + 3), broadcast(vectors, im + 3)
                    d, d_im = d + x * p + y * q, d_im + y * p - x * q
            for plane in range(planes):
                at = j * stride + plane * width + k
                store(matrix, at, keep * load(matrix, at) + a)
                store(matrix, at + stride, keep * load(matrix, at + stride) + b)
                store(matrix, at + 2 * stride, keep * load(matrix, at + 2 * stride) + c)
                store(matrix, at + 3 * stride, keep * load(matrix, at + 3 * stride) + d)
                a, b, c, d = a_im, b_im, c_im, d_im
