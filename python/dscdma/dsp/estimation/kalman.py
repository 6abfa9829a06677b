"""A decision-directed channel tracker: Kalman filters follow the carrier, the timing and the taps.

They learn once in each step of symbols, from m = Σ w·conj(b)·z / Σ w, where b is known or a soft
decision and the noise in z has the variance `noise` / w. Their gains thus follow the SINR without
any tuning. The part of m − h along j·h is a phase error, and that along dh/dτ a timing error.
"""

import math

import numpy as np

from ..constellation import Constellation
from ..kernels.jit import helper, inlined
from ..kernels.records import Record, new_record
from ..kernels.structs import Struct
from ..kernels.vectors import (
    add_scaled,
    aligned_zeros,
    clear,
    energy,
    inner,
    padded_width,
    set_scaled,
    set_sum,
    squared,
)
from .soft_symbols import soft_symbol

_WANDER = 1e-6  # of the frequency, in (radians a step)² for each step: keeps its gain above zero
_FADING = 3e-6  # of the response's energy, for each tap and step, until more is seen
_MEMORY = 0.25  # the newest step's share in the noise level and in the errors' trends
_DEVIATIONS = 2.4  # a trend whose power is so many over what noise gives is real
_PHASE_MARGIN = 6.0  # the same for the phase, which is one value and so far from Gaussian
_MOST_PULL = 0.01  # (radians a step)², added to the frequency's variance: 0.016 cycles a step
_LEAST_TRUST = 0.3  # in soft decisions, which is what they earn at −3 dB
# Each of `loops` is five rows of three: its covariance, its state, and its added noise. The
# carrier's state is a phase in radians and two differences; the timing's is a delay and one.
CARRIER, TIMING, STATE, _NOISE = 0, 1, 3, 4


class _Levels(Record):
    tap_count: int
    bits: int  # in a symbol
    amplitude: float  # ‖h‖
    noise: float  # in a real dimension, at a weight of 1
    tap_variance: float
    pull: float  # the trend of the phase error
    # Sums over the step so far.
    count: int
    weight: float
    sureness: float
    misfit: float


class KalmanState(Struct):
    """The vectors are planar. The caller sets `sums`, and `slope` if there is timing to follow."""

    levels: _Levels
    loops: np.ndarray
    taps: np.ndarray  # h, without the carrier
    sums: np.ndarray  # Σ w·conj(b)·z over the step, without the carrier
    slope: np.ndarray  # dh/dτ
    error: np.ndarray
    trend: np.ndarray  # of that error


def new_state(taps: int, constellation: Constellation) -> KalmanState:
    levels = new_record(_Levels, tap_count=taps, bits=constellation.bits_per_symbol)
    return KalmanState(levels, np.zeros((2, 5, 3)), *aligned_zeros(5, 2, padded_width(taps)))


def first_loops(
    training: float, chirp: float = 0.0, phase_noise: float = 0.0, slip: float = 0.0
) -> np.ndarray:
    """After `training` steps, which leave errors of 0.17 radians, 0.06 bins and 0.1 in delay.

    `chirp` is the usual change of frequency in radians a step², `phase_noise` is in radians² a
    step, and `slip` is the usual change of delay in a step.
    """
    loops = np.zeros((2, 5, 3))
    loops[CARRIER, :3] = np.diag([0.03, (0.375 / training) ** 2, chirp**2])
    loops[CARRIER, _NOISE] = phase_noise, _WANDER, (0.02 * chirp) ** 2
    loops[TIMING, :3] = np.diag([0.01, slip**2, 0])
    return loops


@inlined
def carrier_of_step(state: KalmanState, step: int) -> tuple[float, float]:
    """The phase of the first of its `step` symbols, and what each adds, in radians."""
    advance = state.loops[CARRIER, STATE, 1] / step
    return state.loops[CARRIER, STATE, 0] - advance * (step - 1) / 2, advance


@inlined
def take(state: KalmanState, output: complex, weight: float, known: complex) -> complex:
    """Count a symbol whose `output` is hᴴz / ‖h‖. Returns `known`, or if that is 0 a decision."""
    levels, symbol = state.levels, np.complex64(known)
    if symbol == 0:
        symbol = soft_symbol(output, levels.amplitude * weight / levels.noise, levels.bits)
    agreement = 2 * (output.real * symbol.real + output.imag * symbol.imag)
    levels.misfit += weight * (squared(output) + levels.amplitude * (levels.amplitude - agreement))
    levels.sureness += weight * squared(symbol)
    levels.weight += weight
    levels.count += 1
    return symbol


@helper
def start(state: KalmanState, weight: float, noise: float) -> None:
    """From `sums` over training symbols, whose weights add up to `weight`."""
    levels = state.levels
    set_scaled(state.taps, 1 / weight, state.sums)
    clear(state.trend)
    levels.noise, levels.tap_variance, levels.pull = noise, noise / weight, 0.0
    _begin_step(state)


@helper
def _begin_step(state: KalmanState) -> None:
    levels = state.levels
    levels.amplitude = np.sqrt(energy(state.taps))
    levels.count, levels.weight, levels.sureness, levels.misfit = 0, 0.0, 0.0, 0.0
    clear(state.sums)


@helper
def _correct(loop: np.ndarray, error: float, variance: float) -> None:
    """Take a measured `error` of the first state."""
    scale = 1 / (loop[0, 0] + variance)
    for i in range(2, -1, -1):  # row 0 last, since the others need it
        gain = loop[i, 0] * scale
        loop[STATE, i] += gain * error
        for j in range(3):
            loop[i, j] -= gain * loop[0, j]


@helper
def learn(state: KalmanState) -> None:
    """At the end of a step: share the measured taps' error out among the filters."""
    levels, taps, error, trend = state.levels, state.taps, state.error, state.trend
    carrier, timing, slope = state.loops[CARRIER], state.loops[TIMING], state.slope
    levels.noise += _MEMORY * (max(levels.misfit / (2 * levels.count), 1e-7) - levels.noise)
    # Soft decisions shrink the error in proportion to their uncertainty.
    variance = levels.noise / max(levels.sureness, _LEAST_TRUST * levels.weight)
    power, along, steepness = energy(taps), inner(taps, state.sums), energy(slope) + 1e-300
    phase = math.atan2(along.imag, abs(along.real))  # a change of sign is left to the taps
    set_scaled(error, -1.0, taps)
    add_scaled(error, complex(math.cos(phase), -math.sin(phase)) / levels.weight, state.sums)
    lateness = inner(slope, error).real / steepness
    set_sum(error, 1.0, error, -lateness, slope)
    set_sum(trend, 1 - _MEMORY, trend, _MEMORY, error)

    # A trend beyond what noise gives is a change of the channel, and widens the filters.
    averaging, margin = _MEMORY / (2 - _MEMORY), 1 + _DEVIATIONS / np.sqrt(levels.tap_count)
    chance = margin * averaging * (variance + levels.tap_variance)
    change = _FADING * power + max(energy(trend) / (2 * levels.tap_count) - chance, 0.0)
    levels.pull += _MEMORY * (phase - levels.pull)
    excess = levels.pull**2 - _PHASE_MARGIN * averaging * (variance + change) / power
    jump = min(max(excess, 0.0), _MOST_PULL)  # as if the frequency moved a step ago
    for i in range(4):
        carrier[i // 2, i % 2] += jump
    carrier[0, 0] += change / power
    _correct(carrier, phase, variance / power)
    if steepness > 1e-300:
        timing[0, 0] += change / steepness
        _correct(timing, lateness, variance / steepness)
    gain = (levels.tap_variance + change) / (levels.tap_variance + change + variance)
    set_sum(taps, 1.0, taps, gain, error)
    levels.tap_variance = gain * variance


@helper
def predict(state: KalmanState) -> None:
    """Move on to the next step."""
    for which in range(2):
        loop = state.loops[which]
        for i in range(STATE + 1):
            loop[i, 0] += loop[i, 1]
            loop[i, 1] += loop[i, 2]
        for j in range(3):
            loop[0, j] += loop[1, j]
            loop[1, j] += loop[2, j]
        for i in range(3):
            loop[i, i] += loop[_NOISE, i]
    _begin_step(state)
