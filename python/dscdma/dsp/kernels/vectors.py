"""Planar vectors: float32 arrays of shape (planes, width), zero-padded to whole SIMD groups.

A real vector has one plane; a complex one has its real parts in plane 0 and its imaginary parts
in plane 1. One compiled kernel serves both.
"""

import math

import numpy as np
from numpy.typing import DTypeLike

from .jit import inlined
from .simd import LANES, complex_total, groups, load, splat, store, total

_LINE_PAIR = 128  # bytes: processors fetch cache lines two at a time


def padded_width(length: int) -> int:
    groups = -(-length // LANES)
    # Long rows a power of two apart would all land in the same cache sets.
    return LANES * (groups | 1 if groups >= 16 else groups)


def aligned_zeros(*shape: int, dtype: DTypeLike = np.float32) -> np.ndarray:
    """Zeros on cache lines of their own.

    No SIMD load then straddles two lines, and filters on different cores never share one.
    """
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 2 * _LINE_PAIR, np.uint8)
    return np.ndarray(shape, dtype, memory, -memory.ctypes.data % _LINE_PAIR)


def aligned_copy(values: np.ndarray) -> np.ndarray:
    copy = aligned_zeros(*values.shape)
    copy[:] = values
    return copy


def to_planar(values: np.ndarray, planes: int) -> np.ndarray:
    """Vectors along the last axis of `values`, in planar form."""
    length = values.shape[-1]
    planar = aligned_zeros(*values.shape[:-1], planes, padded_width(length))
    planar[..., 0, :length] = values.real
    if planes == 2:
        planar[..., 1, :length] = values.imag
    return planar


def from_planar(planar: np.ndarray, length: int) -> np.ndarray:
    real = planar[..., 0, :length]
    return real + 1j * planar[..., 1, :length] if planar.shape[-2] == 2 else real.copy()


@inlined
def inner(a: np.ndarray, b: np.ndarray) -> complex:
    """aᴴb"""
    planes, width = a.shape
    real = imag = splat(0.0)
    if planes == 1:
        for k in groups(width):
            real += load(a, k) * load(b, k)
        return complex(total(real), np.float32(0))
    for k in groups(width):
        a_re, a_im, b_re, b_im = load(a, k), load(a, width + k), load(b, k), load(b, width + k)
        real += a_re * b_re + a_im * b_im
        imag += a_re * b_im - a_im * b_re
    return complex_total(real, imag)


@inlined
def energy(a: np.ndarray) -> float:
    """‖a‖²"""
    sums = splat(0.0)
    for k in groups(a.size):
        sums += load(a, k) * load(a, k)
    return total(sums)


@inlined
def add_scaled(target: np.ndarray, factor: complex, source: np.ndarray) -> None:
    """target += factor · source"""
    planes, width = target.shape
    f_re, f_im = splat(factor.real), splat(factor.imag)
    if planes == 1:
        for k in groups(width):
            store(target, k, load(target, k) + f_re * load(source, k))
        return
    for k in groups(width):
        s_re, s_im = load(source, k), load(source, width + k)
        store(target, k, load(target, k) + f_re * s_re - f_im * s_im)
        store(target, width + k, load(target, width + k) + f_re * s_im + f_im * s_re)


@inlined
def set_scaled(target: np.ndarray, factor: float, source: np.ndarray) -> None:
    """target = factor · source, for a real factor and planar arrays of any shape."""
    for k in groups(target.size):
        store(target, k, splat(factor) * load(source, k))


@inlined
def set_sum(
    target: np.ndarray, a_weight: float, a: np.ndarray, b_weight: float, b: np.ndarray
) -> None:
    """target = a_weight · a + b_weight · b, for real weights and planar arrays of any shape."""
    for k in groups(target.size):
        store(target, k, splat(a_weight) * load(a, k) + splat(b_weight) * load(b, k))


@inlined
def clear(target: np.ndarray) -> None:
    for k in groups(target.size):
        store(target, k, splat(0.0))


@inlined
def element(vector: np.ndarray, index: int) -> complex:
    return complex(vector[0, index], vector[1, index] if len(vector) == 2 else np.float32(0))


@inlined
def set_element(vector: np.ndarray, index: int, value: complex) -> None:
    vector[0, index] = value.real
    if len(vector) == 2:
        vector[1, index] = value.imag


@inlined
def squared(value: complex) -> float:
    """|value|²"""
    return value.real * value.real + value.imag * value.imag
