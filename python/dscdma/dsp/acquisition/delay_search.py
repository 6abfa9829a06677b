"""The peak of a response's correlation with a signature, over delay and a few carriers."""

from typing import NamedTuple

import numpy as np

from ..kernels import fft
from ..kernels.jit import helper, kernel
from ..kernels.simd import LANES, larger, load, splat, square_root, store
from ..kernels.structs import Struct
from ..kernels.vectors import aligned_copy, aligned_zeros, squared
from ..workers import Pool
from .estimators import compiled_peak_offset

_FINE = 4  # steps in a half chip, between which a parabola is right to 0.01 chips
_ECHO_REACH = 14  # half chips from the strongest path: the rake's taps span ±10, and can move by 4
_LEAST_ECHO = 0.45  # of its amplitude, which is more than a sidelobe of the code


class Peak(NamedTuple):
    """Delays are in half chips."""

    carrier: int  # its place among those tried
    delay: float
    gain: complex
    gain_delay: float  # the fine step at which the gain was read
    echo_centre: float  # from the strongest path to the middle of the strong ones


class _Scratch(Struct):
    plan: fft.Plan
    sinc: np.ndarray  # by delay, and by fine step from just under −1: what interpolates
    points: np.ndarray
    profile: np.ndarray  # the gain at each delay, on the best carrier
    vectors: np.ndarray


@Pool
def _scratches(size: int) -> _Scratch:
    steps = (np.arange(LANES) - _FINE - 1) / _FINE
    shifts = np.exp(2j * np.pi * np.outer(np.fft.fftfreq(size), steps))
    sinc, profile = aligned_copy(np.fft.ifft(shifts, axis=0).real), np.zeros(size, np.complex64)
    points, vectors = aligned_zeros(size, 2, LANES), aligned_zeros(3, LANES)
    return _Scratch(fft.plan_for(size), sinc, points, profile, vectors)


@helper
def _correlate(
    scratch: _Scratch, response: np.ndarray, matched: np.ndarray, carriers: np.ndarray
) -> None:
    """`points` get the gain at each delay, with a lane for each of the first carriers."""
    points, vectors, bins = scratch.points, scratch.vectors, scratch.plan.bins
    for lane in range(min(len(carriers), LANES)):
        angle = 2 * np.pi * carriers[lane]
        vectors[0, lane], vectors[1, lane] = np.cos(angle), -np.sin(angle)
    cos, sin, c, d = load(vectors, 0), load(vectors, LANES), splat(1.0), splat(0.0)
    for n in range(len(bins)):
        value = response[n] if n < len(response) else np.complex64(0)
        a, b = splat(value.real), splat(value.imag)
        store(points, n * fft.POINT, a * c - b * d)
        store(points, n * fft.POINT + LANES, a * d + b * c)
        c, d = c * cos - d * sin, c * sin + d * cos
    fft.forward(points, scratch.plan)
    scale = np.float32(1 / len(bins))
    for n in range(len(bins)):
        a, b = load(points, n * fft.POINT), load(points, n * fft.POINT + LANES)
        c, d = splat(scale * matched[bins[n]].real), splat(scale * matched[bins[n]].imag)
        store(points, n * fft.POINT, a * c - b * d)
        store(points, n * fft.POINT + LANES, a * d + b * c)
    fft.inverse(points, scratch.plan)


@helper
def _describe_peak(scratch: _Scratch, delay: int) -> tuple[float, complex, float, float]:
    profile, vectors, last = scratch.profile, scratch.vectors, len(scratch.profile) - 1
    real = imag = splat(0.0)
    for n in range(len(profile)):
        value, weights = profile[(delay - n) & last], load(scratch.sinc, n * LANES)
        real, imag = real + splat(value.real) * weights, imag + splat(value.imag) * weights
    store(vectors, 0, real)
    store(vectors, LANES, imag)
    store(vectors, 2 * LANES, square_root(real * real + imag * imag))
    sizes, top = vectors[2], 1
    for step in range(1, 2 * _FINE + 1):
        top = step if sizes[step] > sizes[top] else top
    fine = delay + (top - _FINE - 1) / _FINE
    finest = fine + compiled_peak_offset(sizes[top - 1], sizes[top], sizes[top + 1]) / _FINE
    early = late = 0
    for n in range(-_ECHO_REACH, _ECHO_REACH + 1):
        if squared(profile[(delay + n) & last]) >= _LEAST_ECHO**2 * squared(profile[delay]):
            early, late = min(early, n), max(late, n)
    return finest, complex(vectors[0, top], vectors[1, top]), fine, (early + late) / 2


@kernel
def _search(
    scratch: _Scratch,
    response: np.ndarray,
    matched: np.ndarray,
    delays: tuple[int, int],
    carriers: np.ndarray,
    priors: np.ndarray,
) -> tuple[int, tuple[float, complex, float, float]]:
    points, best, carrier, delay = scratch.points, -1.0, 0, delays[0]
    for first in range(0, len(carriers), LANES):
        _correlate(scratch, response, matched, carriers[first:])
        top = splat(0.0)
        for n in range(delays[0], delays[1]):
            a, b = load(points, n * fft.POINT), load(points, n * fft.POINT + LANES)
            top = larger(a * a + b * b, top)
        store(scratch.vectors, 0, top)
        for lane in range(min(len(carriers) - first, LANES)):
            score = scratch.vectors[0, lane] * priors[first + lane] ** 2
            if score > best:
                best, carrier = score, first + lane
        lane = carrier - first
        if lane >= 0:
            for n in range(len(points)):
                scratch.profile[n] = complex(points[n, 0, lane], points[n, 1, lane])
    for n in range(delays[0], delays[1]):
        delay = n if squared(scratch.profile[n]) > squared(scratch.profile[delay]) else delay
    return carrier, _describe_peak(scratch, delay)


def search_delays(
    response: np.ndarray,
    matched: np.ndarray,
    delays: tuple[int, int],
    carriers: np.ndarray,
    priors: np.ndarray,
) -> Peak:
    """`response` has a value for each half chip, and `carriers` are in cycles a half chip.

    `matched` is the spectrum to multiply by. Its size is a power of two that holds the response.
    """
    with _scratches.lend(len(matched)) as scratch:
        carrier, peak = _search(scratch, response, matched, delays, carriers, priors)
    return Peak(carrier, *peak)
