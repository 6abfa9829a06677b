"""The projections, as a second-order loop on the wanted user's gain, phase and frequency offset.

The filter in use is g·h, for the h of the last refresh. Table I's update moves the one number g,
with a variable step size, and the rotation that it gives g is integrated into a frequency. Both
slow down as the SINR falls: a loop that wandered on a bad filter's output would average p away.
"""

import numpy as np

from ...kernels.jit import helper, inlined
from ...kernels.projections import Subspace, new_subspace, project, reduce_past, ring_slot
from ...kernels.records import Record, new_record
from ...kernels.structs import Struct
from ...kernels.vectors import set_scaled, squared
from .levels import Levels, signal_share
from .options import ADAPTIVE_STEP, Options

_WEAKEST_SYMBOL = 0.2  # of the output power: a weaker symbol makes no larger step
_WEAKEST_GAIN = 0.1  # in power: the phase of a weaker gain is mostly noise, and counts for less
_MOST_FREQUENCY = 0.3  # radians a symbol: far beyond pull-in, and below QPSK's false lock at π/4
# Of the step λ. The phase gain is about λ/2, so the loop's damping is √(λ/2 / (4·λ/10)) ≈ 1.1.
_FREQUENCY_GAIN = 0.1
# Of λ. A lower floor jitters less on a steady user, and wakes up later.
_LEAST_STEP_SCALE = 0.1
_AGILITY = 0.06  # of the step, each symbol: more finds the best one sooner, and strays further
_MOST_AGREEMENT = 1.5  # one outlier then changes the step by under a tenth
_FREQUENCY_NOISE = 6e-5  # a squared frequency below this many error powers is the loop's own noise


class Motion(Record):
    frequency: float  # the wanted user's carrier offset, in radians a symbol
    step_scale: float  # the fraction of the step λ in use
    trend: complex  # recent gradients, as far as the projections have acted on them


class GainLoop(Struct):
    scalars: Motion
    space: Subspace  # of one dimension: the filter of the last refresh


def new(taps: np.ndarray, weights: np.ndarray, order: int, length: int, kept: int) -> GainLoop:
    """Its ring holds at least the last `kept` symbols."""
    space = new_subspace(1, weights, order, length, len(taps), kept)
    space.basis[0], space.reduced_taps[0] = taps, 1
    return GainLoop(new_record(Motion, step_scale=1), space)


@inlined
def gain(loop: GainLoop) -> complex:
    return loop.space.reduced_taps[0]


@inlined
def phase(loop: GainLoop) -> complex:
    """The wanted user's carrier phase, as a phasor."""
    value = gain(loop)
    size = np.sqrt(value.real * value.real + value.imag * value.imag)
    return value * (1 / size) if size > 1e-18 else np.complex64(1)


@inlined
def rotate(value: complex, angle: float) -> complex:
    """value · e^(j·angle) for a small angle, keeping the magnitude exactly."""
    half = angle / 2
    return value * complex(1 - half * half, angle) * (1 / (1 + half * half))


@inlined
def _adapt_step(motion: Motion, gradient: complex, step: float, levels: Levels) -> None:
    """Gradients that agree with the last ones mean that the gain lags; jitter makes them differ."""
    scale = (
        np.sqrt(step) * (levels.output_power + levels.error_power) / (levels.error_power + 1e-60)
    )
    agreement = (gradient * motion.trend.conjugate()).real * scale
    growth = 1 + _AGILITY * min(max(agreement, -_MOST_AGREEMENT), _MOST_AGREEMENT)
    motion.step_scale = min(max(motion.step_scale * growth, _LEAST_STEP_SCALE), 1.0)
    motion.trend = (1 - step / 2) * motion.trend + gradient


@inlined
def update(
    loop: GainLoop,
    wanted: complex,
    output: complex,
    may_project: bool,
    levels: Levels,
    options: Options,
) -> bool:
    """Project, and advance the phase by the frequency. True if it projected."""
    motion, space, before = loop.scalars, loop.space, gain(loop)
    space.past_wanted[ring_slot(space, options.count)] = wanted
    step, bound = options.step * motion.step_scale, options.error_bound * levels.error_power
    floor = _WEAKEST_SYMBOL * levels.output_power + levels.error_power
    moved = may_project and project(space, 1, options.count, step, bound, floor, 1.0)
    if moved:
        angle = (gain(loop) * before.conjugate()).imag / (squared(before) + _WEAKEST_GAIN)
        frequency = motion.frequency + _FREQUENCY_GAIN * step * signal_share(levels) * angle
        motion.frequency = min(max(frequency, -_MOST_FREQUENCY), _MOST_FREQUENCY)
        if not options.without & ADAPTIVE_STEP:
            weight = 1 / (squared(output) + floor + 1e-30)
            _adapt_step(motion, (wanted - output) * output.conjugate() * weight, step, levels)
    elif not may_project:
        motion.trend = 0j
    if motion.frequency:
        space.reduced_taps[0] = rotate(gain(loop), motion.frequency)
    return moved


@inlined
def significant_frequency(loop: GainLoop, levels: Levels) -> float:
    frequency = loop.scalars.frequency
    return frequency if frequency * frequency > _FREQUENCY_NOISE * levels.error_power else 0.0


@inlined
def set_gain(loop: GainLoop, value: complex) -> None:
    loop.space.reduced_taps[0] = value


@inlined
def set_frequency(loop: GainLoop, frequency: float) -> None:
    loop.scalars.frequency = frequency


@helper
def rebase(loop: GainLoop, taps: np.ndarray, options: Options) -> None:
    """Go on from newly solved `taps`, with the same gain."""
    set_scaled(loop.space.basis[0], 1.0, taps)
    reduce_past(loop.space, options.count - 1)
