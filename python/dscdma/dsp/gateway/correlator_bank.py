"""A bank of correlators: the power that each code would despread at every delay and frequency.

That power is the quadratic form cᴴRc in the chips' covariance. So its cost is paid once for a block
of symbols, and not for each symbol.
"""

import math
from functools import lru_cache

import numpy as np

from ..kernels.jit import helper
from ..kernels.jobs import job
from ..kernels.simd import LANES, broadcast, groups, load, splat, store
from ..kernels.structs import Struct
from ..kernels.vectors import aligned_zeros, squared

_TONE_SPACING = 0.45  # symbol rates, at most: a carrier between two loses 0.7 dB
_CODES_AT_ONCE = 4  # their eight sums fill the registers


class Bank(Struct):
    """The tables for some codes, and scratch memory for one task's work."""

    offsets: np.ndarray  # of each tone, in cycles a symbol
    products: np.ndarray  # [group, l − 1, m] holds 2·c[m]·c[m + l] for a group of codes
    tones: np.ndarray  # cosines and sines by lag, each for a pair of tones ±f around the centre
    centring: np.ndarray  # by lag: what moves the centre to 0 Hz
    lags: np.ndarray  # by lag, plane and delay, along which they repeat
    sums: np.ndarray
    powers: np.ndarray  # by code, tone and delay in half chips; codes and delays are padded
    variance: np.ndarray  # that the power of a random code would have


def new_bank(codes: np.ndarray, centre: float, reach: float) -> Bank:
    """Covers ±`reach` around `centre`, both in cycles a symbol. `codes` has one in each row."""
    length = codes.shape[1]
    offsets, products, tones, centring = _tables(
        codes.astype(float).tobytes(), length, centre, reach
    )
    width = 2 * (length + 1)
    lags = aligned_zeros(length - 1, 2, 2 * width)
    sums = aligned_zeros(length - 1, 2 * _CODES_AT_ONCE, LANES)
    powers = aligned_zeros(len(products) * _CODES_AT_ONCE, len(offsets), width)
    return Bank(offsets, products, tones, centring, lags, sums, powers, np.zeros(1))


def tone_offsets(reach: float) -> np.ndarray:
    """Pairs ±f that cover ±`reach`, in cycles a symbol."""
    pairs = 2 * max(math.ceil(reach / (2 * _TONE_SPACING)), 1)
    return np.outer(np.arange(pairs) + 0.5, [1, -1]).ravel() * reach / pairs


@lru_cache(maxsize=32)
def _tables(chips: bytes, length: int, centre: float, reach: float) -> tuple[np.ndarray, ...]:
    """All the banks for the same float64 `chips` share these."""
    codes = np.frombuffer(chips).reshape(-1, length)
    offsets, lags = tone_offsets(reach), np.arange(1, length)
    angles = 2 * np.pi * offsets[::2, None] * lags / length
    padded = np.pad(codes, ((0, -len(codes) % _CODES_AT_ONCE), (0, length)))
    products = 2 * padded[:, None, : length - 1] * padded[:, lags[:, None] + lags - 1]
    grouped = products.reshape(-1, _CODES_AT_ONCE, length - 1, length - 1)
    return (
        centre + offsets,
        np.ascontiguousarray(grouped.transpose(0, 2, 3, 1), np.float32),
        np.stack([np.cos(angles), np.sin(angles)], axis=2).astype(np.float32),
        np.exp(-2j * np.pi * centre * lags / length).astype(np.complex64),
    )


@job
def despread_powers(bank: Bank, first: np.ndarray, second: np.ndarray) -> float:
    """Set `powers` from the mean of two sets of lags, as `filter_block` gives them.

    What is the same at all delays comes from tones and filters, and not from a code, so it is left
    out. Returns what `variance` would be with that part.
    """
    count, _, delays = first.shape
    whole = steady = 0.0
    for lag in range(count):
        mean, squares = np.complex64(0), np.float32(0)
        real, imag = bank.lags[lag, 0], bank.lags[lag, 1]
        for n in range(delays):
            real[n] = first[lag, 0, n] + second[lag, 0, n]
            imag[n] = first[lag, 1, n] + second[lag, 1, n]
            value = complex(real[n], imag[n])
            mean, squares = mean + value, squares + squared(value)
        mean, centring = mean * np.float32(1 / delays), bank.centring[lag] * np.float32(0.5)
        for n in range(delays):
            value = (complex(real[n], imag[n]) - mean) * centring
            real[n] = real[n + delays] = value.real
            imag[n] = imag[n + delays] = value.imag
        pairs = (count - lag) / (count + 1) ** 2 / 2  # of chips that are this lag apart
        whole, steady = whole + pairs * squares / delays, steady + pairs * squared(mean)
    _quadratic_forms(bank.powers, bank.lags, bank.products, bank.tones, bank.sums)
    bank.variance[0] = max(whole - steady, 0.0)
    return whole


@helper
def _quadratic_forms(
    powers: np.ndarray, lags: np.ndarray, products: np.ndarray, tones: np.ndarray, sums: np.ndarray
) -> None:
    count, _, width = lags.shape
    delays = powers.shape[2]
    for group in range(len(products)):
        for n in groups(delays):
            for lag in range(count):
                a = b = c = d = e = f = g = h = splat(0.0)
                for m in range(count - lag):
                    at = 2 * lag * width + 2 * m + n
                    real, imag = load(lags, at), load(lags, at + width)
                    at = ((group * count + lag) * count + m) * _CODES_AT_ONCE
                    w, x = broadcast(products, at), broadcast(products, at + 1)
                    y, z = broadcast(products, at + 2), broadcast(products, at + 3)
                    a, b, c, d = a + w * real, b + w * imag, c + x * real, d + x * imag
                    e, f, g, h = e + y * real, f + y * imag, g + z * real, h + z * imag
                at = 2 * _CODES_AT_ONCE * LANES * lag
                for value in (a, b, c, d, e, f, g, h):
                    store(sums, at, value)
                    at += LANES
            for code in range(_CODES_AT_ONCE):
                for tone in range(0, len(tones), 2):
                    a = b = c = d = splat(0.0)
                    for lag in range(count):
                        at, place = (
                            2 * (_CODES_AT_ONCE * lag + code) * LANES,
                            2 * (tone * count + lag),
                        )
                        real, imag = load(sums, at), load(sums, at + LANES)
                        a += real * broadcast(tones, place)
                        b += imag * broadcast(tones, place + 1)
                        c += real * broadcast(tones, place + 2 * count)
                        d += imag * broadcast(tones, place + 2 * count + 1)
                    at = ((_CODES_AT_ONCE * group + code) * len(tones) + tone) * 2 * delays + n
                    for value in (a + b, a - b, c + d, c - d):
                        store(powers, at, value)
                        at += delays
