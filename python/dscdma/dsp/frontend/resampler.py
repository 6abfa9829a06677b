"""An NCO and a polyphase filter: mixing down, matched filtering and resampling in one step."""

import numpy as np

from ..kernels.jit import helper
from ..kernels.jobs import job
from ..kernels.simd import LANES, complex_total, load, splat


def scratch_for(matched_filter: np.ndarray, span: float) -> np.ndarray:
    """Room for the mixed samples behind `span` samples of output."""
    return np.zeros((2, int(span) + matched_filter.shape[1] + 4), np.float32)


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
    The caller makes sure that `samples` reach far enough.
    """
    (time, step), (phase, frequency) = times, carrier
    fractions, count = matched_filter.shape[0] - 1, matched_filter.shape[1]
    whole = int(np.floor(time))
    first, offset = whole - count // 2 + 1, time - whole
    angle, advance = -2 * np.pi * (phase + frequency * (first - time)), -2 * np.pi * frequency
    rotation = complex(np.cos(advance), np.sin(advance))
    # Two oscillators take turns, so that neither waits for its own last product.
    even = complex(np.cos(angle), np.sin(angle))
    odd, rotation = even * rotation, rotation * rotation
    source, real, imag = samples[first - origin :], scratch[0], scratch[1]
    for n in range(0, int(offset + step * (len(output) - 1)) + count, 2):
        a, b = source[n] * even, source[n + 1] * odd
        real[n], imag[n], real[n + 1], imag[n + 1] = a.real, a.imag, b.real, b.imag
        even, odd = even * rotation, odd * rotation
    for k in range(len(output)):
        position = offset + step * k
        start = int(position)
        row = count * int((position - start) * fractions + 0.5)
        sum_re = sum_im = splat(0.0)
        for i in range(0, count, LANES):
            taps = load(matched_filter, row + i)
            sum_re += taps * load(real, start + i)
            sum_im += taps * load(imag, start + i)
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
