"""An NCO and a polyphase filter: mixing down, matched filtering and resampling in one step."""

import math
from collections.abc import Callable

import numpy as np

from ..kernels.jit import helper
from ..kernels.jobs import job
from ..kernels.simd import LANES, complex_total, even_lanes, groups, load, odd_lanes, splat, store
from ..kernels.vectors import aligned_copy, aligned_zeros


def polyphase(pulse: Callable[[np.ndarray], np.ndarray], reach: float, phases: float) -> np.ndarray:
    """A row of taps for each of so many `phases` of a sample, from 0 to 1. Times are in samples.

    With T taps, tap i weighs the sample at floor(time) − T/2 + 1 + i.
    """
    count = LANES * math.ceil(2 * reach / LANES)
    fractions = np.linspace(0, 1, math.ceil(phases) + 1)
    return aligned_copy(pulse(np.arange(count) - count // 2 + 1 - fractions[:, None]))


def scratch_for(matched_filter: np.ndarray, span: float) -> np.ndarray:
    """Scratch memory for the mixed samples behind `span` samples of output."""
    return aligned_zeros(2, LANES * ((int(span) + matched_filter.shape[1] + 4) // LANES + 1))


@helper
def resample(
    output: np.ndarray,
    samples: np.ndarray,
    origin: int,
    times: tuple[float, float],
    carrier: tuple[float, float],
    matched_filter: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Filter at `times` = (first, step), in samples, where samples[0] has the number `origin`.

    `carrier` is the phase at the first time, in cycles, and the frequency in cycles a sample.
    The caller makes sure that `samples` reach far enough, and that LANES more may be read.
    """
    (time, step), (phase, frequency) = times, carrier
    fractions, count = matched_filter.shape[0] - 1, matched_filter.shape[1]
    whole = int(np.floor(time))
    first, offset = whole - count // 2 + 1, time - whole
    angle, advance = -2 * np.pi * (phase + frequency * (first - time)), -2 * np.pi * frequency
    rotation = complex(np.cos(advance), np.sin(advance))
    power, width = 1 + 0j, scratch.shape[1]
    for lane in range(LANES):
        scratch[0, lane], scratch[1, lane] = power.real, power.imag
        power *= rotation
    # The oscillator steps from value to value in double precision, so that it never drifts.
    phasor, cos, sin = complex(np.cos(angle), np.sin(angle)), load(scratch, 0), load(scratch, width)
    floats = samples[first - origin :].view(np.float32)
    for n in groups(int(offset + step * (len(output) - 1)) + count):
        low, high = load(floats, 2 * n), load(floats, 2 * n + LANES)
        a, b = even_lanes(low, high), odd_lanes(low, high)
        c, d = splat(phasor.real), splat(phasor.imag)
        c, d = c * cos - d * sin, c * sin + d * cos
        store(scratch, n, a * c - b * d)
        store(scratch, width + n, a * d + b * c)
        phasor *= power
    for k in range(len(output)):
        position = offset + step * k
        start = int(position)
        row = count * int((position - start) * fractions + 0.5)
        sum_re = sum_im = splat(0.0)
        for i in groups(count):
            taps = load(matched_filter, row + i)
            sum_re += taps * load(scratch, start + i)
            sum_im += taps * load(scratch, width + start + i)
        output[k] = complex_total(sum_re, sum_im)


@job
def resample_rows(
    rows: np.ndarray,
    samples: np.ndarray,
    origin: int,
    times: tuple[float, float],
    frequency: float,
    matched_filter: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """`resample` for row after row, with a carrier of phase 0 at the first time."""
    time, step = times
    for k in range(len(rows)):
        later = k * rows.shape[1] * step
        carrier = (frequency * later, frequency)
        resample(rows[k], samples, origin, (time + later, step), carrier, matched_filter, scratch)
