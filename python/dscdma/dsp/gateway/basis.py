"""A basis-expansion model of the channel: one symbol with all its echoes, as sixteen complex taps.

The taps weigh orthonormal waveforms that span the code's pulses over a range of delays. A window
of samples holds one such response. Samples and waveforms are interleaved complex floats; taps are
two SIMD values, the real parts and then the imaginary parts.
"""

import math
from contextlib import AbstractContextManager
from functools import lru_cache, partial

import numpy as np

from ..constellation import BPSK
from ..estimation.kalman import KalmanState, new_state
from ..frontend.pulse import root_raised_cosine, signature
from ..kernels.jit import helper, inlined
from ..kernels.records import Record, new_record
from ..kernels.simd import LANES, complex_total, groups, load, splat, store
from ..kernels.structs import Struct
from ..kernels.vectors import aligned_zeros, set_element
from ..workers import Pool

TAPS = LANES
_DELAY_REACH = 5.0  # chips each way: a band of 1.5 chip rates has sixteen dimensions over that span
_WINDOW_SPARE = 17  # chips beyond the code's, for delays and tails: makes fours of SIMD values
_STEPS = 32  # in a chip, at least: timing to this step leaves an error 35 dB down
_MOST_WINDOWS = 512  # taken at once: the longest preamble


class _Sizes(Record):
    lead: int  # from the start of the window to the symbol's time
    period: int
    rate: int  # samples a chip


class Basis(Struct):
    """Times are in samples. A symbol's time is that of the centre of its first chip."""

    waveforms: np.ndarray  # by fraction of a sample, tap and float; each value stands twice
    slope: np.ndarray  # taps to their change for a sample of delay
    centroid: np.ndarray  # as a quadratic form, taps to their energy times its mean delay
    sizes: _Sizes


class Workspace(Struct):
    """The first two each hold a window, and then j times that window."""

    ramp: np.ndarray  # the carrier, with phase 0 at the window's start
    response: np.ndarray
    vectors: np.ndarray  # of taps
    tracker: KalmanState
    # A value for each of a run of windows.
    outputs: np.ndarray
    powers: np.ndarray
    weights: np.ndarray


@lru_cache(maxsize=160)
def basis_for(chips: bytes, rate: int) -> Basis:
    """For a code's float64 `chips`, at `rate` samples a chip."""
    code, fractions = np.frombuffer(chips), math.ceil(_STEPS / rate)
    fine, lead = rate * fractions, rate * (_WINDOW_SPARE + 1) // 2
    width, shape = rate * (len(code) + _WINDOW_SPARE), partial(signature, code, root_raised_cosine)
    delays = np.arange(-2 * _DELAY_REACH, 2 * _DELAY_REACH + 1) / 2  # chips
    places = fractions * (np.arange(width) - lead) - (delays * fine).astype(int)[:, None]
    shapes = shape(fine, places - np.arange(-1, fractions)[:, None, None])  # from one step early
    left, strengths, _ = np.linalg.svd(shapes[1], full_matrices=False)
    mix = left[:, :TAPS].T / strengths[:TAPS, None]
    shifted = mix @ shapes[1:]
    waveforms = aligned_zeros(fractions, TAPS, 2 * width)
    waveforms[:] = shifted.repeat(2, axis=2)
    change = mix @ (shape(fine, places - 1) - shapes[0]) * fractions / 2
    centroid = left[:, :TAPS].T * delays * rate @ left[:, :TAPS]
    slope = np.ascontiguousarray((shifted[0] @ change.T).T, np.float32)
    sizes = new_record(_Sizes, lead=lead, period=rate * len(code), rate=rate)
    return Basis(waveforms, slope, np.ascontiguousarray(centroid, np.float32), sizes)


@Pool
def _workspaces(width: int) -> Workspace:
    outputs, weights = np.zeros((2, _MOST_WINDOWS), np.complex64)
    ramp, response = aligned_zeros(2, 2, width)
    vectors, powers = aligned_zeros(2, 2, TAPS), np.zeros(_MOST_WINDOWS, np.float32)
    return Workspace(ramp, response, vectors, new_state(TAPS, BPSK), outputs, powers, weights)


def workspace(basis: Basis) -> AbstractContextManager[Workspace]:
    """Lends one. No kernel leaves anything in it that another needs."""
    return _workspaces.lend(basis.waveforms.shape[2])


@helper
def tune(space: Workspace, frequency: float) -> None:
    """Set `ramp`, for a frequency in cycles a sample."""
    ramp, angle = space.ramp, 2 * np.pi * frequency
    carrier, advance = 1 + 0j, complex(np.cos(angle), np.sin(angle))
    for n in range(0, ramp.shape[1], 2):
        ramp[0, n], ramp[0, n + 1] = carrier.real, carrier.imag
        ramp[1, n], ramp[1, n + 1] = -carrier.imag, carrier.real
        carrier *= advance


@inlined
def locate(basis: Basis, time: float) -> tuple[int, int]:
    """Where the window of a symbol at `time` starts, and which fraction of a sample is left."""
    fractions = len(basis.waveforms)
    steps = int(np.floor((time - basis.sizes.lead) * fractions + 0.5))
    return steps // fractions, steps % fractions


@inlined
def _combine(
    space: Workspace, rows: np.ndarray, stride: int, reals: np.ndarray, imags: np.ndarray
) -> None:
    """Set `response` from a weighted sum of `rows`, `stride` floats apart, and the carrier."""
    width = space.response.shape[1]
    for first in range(0, width, 4 * LANES):
        a = b = c = d = e = f = g = h = splat(0.0)
        for k in range(len(reals)):
            if not (reals[k] or imags[k]):  # between pilots
                continue
            real, imag, at = splat(reals[k]), splat(imags[k]), k * stride + first
            w, x = load(rows, at), load(rows, at + LANES)
            y, z = load(rows, at + 2 * LANES), load(rows, at + 3 * LANES)
            a, b, c, d = a + w * real, b + w * imag, c + x * real, d + x * imag
            e, f, g, h = e + y * real, f + y * imag, g + z * real, h + z * imag
        at = first
        for real, imag in ((a, b), (c, d), (e, f), (g, h)):
            ramp, rotated = load(space.ramp, at), load(space.ramp, width + at)
            store(space.response, at, real * ramp + imag * rotated)
            store(space.response, width + at, real * rotated - imag * ramp)
            at += LANES


@helper
def build(space: Workspace, waveforms: np.ndarray, taps: np.ndarray) -> None:
    """Set `response` from the taps."""
    _combine(space, waveforms, waveforms.shape[1], taps[0], taps[1])


@helper
def despread(space: Workspace, floats: np.ndarray, stride: int, count: int) -> None:
    """Set `outputs` to responseᴴ · window, and `powers`, for windows `stride` floats apart."""
    response, width = space.response, space.response.shape[1]
    for k in range(0, count, 2):  # in twos, which share the loads of the response
        first, second = k * stride, min(k + 1, count - 1) * stride
        a = b = c = d = e = f = splat(0.0)
        for lane in groups(width):
            real, imag = load(response, lane), load(response, width + lane)
            x, y = load(floats, first + lane), load(floats, second + lane)
            a, b, c = a + x * real, b + x * imag, c + x * x
            d, e, f = d + y * real, e + y * imag, f + y * y
        space.outputs[k], space.outputs[k + 1] = complex_total(a, b), complex_total(d, e)
        powers = complex_total(c, f)
        space.powers[k], space.powers[k + 1] = powers.real, powers.imag


@helper
def gather(
    taps: np.ndarray,
    space: Workspace,
    waveforms: np.ndarray,
    floats: np.ndarray,
    stride: int,
    count: int,
) -> None:
    """The taps of Σ conj(weight) · window, for windows `stride` floats apart from the first on.

    It is `build` and `despread`, with the windows and the waveforms in each other's places.
    """
    _combine(space, floats, stride, space.weights[:count].real, space.weights[:count].imag)
    despread(space, waveforms, waveforms.shape[1], np.int64(TAPS))
    for tap in range(TAPS):
        set_element(taps, tap, space.outputs[tap])
