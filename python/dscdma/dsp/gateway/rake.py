"""A decision-directed rake receiver: matches each symbol to the channel, and follows that channel.

Kalman filters follow the carrier, the timing and the taps, a step of symbols at a time, from known
symbols and soft decisions. Their gains thus follow the SINR without any tuning.

The PLL and DLL of `tracking/loops.py` do not serve here. They follow one path with fixed
bandwidths, and take eight times as long. With them, 10 of 300 coded frames were lost at 3.5 dB, and
here none.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..acquisition.detection import Detection
from ..frontend.waveform import Waveform
from ..kernels.jit import helper, inlined
from ..kernels.jobs import job
from ..kernels.simd import LANES, broadcast, load, splat, store
from ..kernels.vectors import add_scaled, clear, energy, inner, set_scaled, set_sum, squared
from ..workers import Task
from .basis import TAPS, Basis, Workspace, build, despread, gather, locate, tune, workspace
from .residual import Residual

STEP = 16  # symbols: the pilots' spacing, so that each step has one
MOST_CLOCK_ERROR = 2e-4  # twice what the manual allows
_CLOCK_ERROR = 3e-5  # what is usual between two crystals
_DRIFT = 50.0  # Hz/s, of a crystal that is warming up
_MOST_CHIRP = 0.2  # radians a step²: the detectors would miss a faster one
_PHASE_NOISE = 0.2  # radians² a second: −92 dBc/Hz at 1 kHz, at both ends, and a margin of four
_WANDER = 1e-6  # of the frequency, in (radians a step)² for each step: keeps its gain above zero
_FADING = 3e-6  # of the response's energy, for each tap and step, until more is seen
_MEMORY = 0.25  # the newest step's share in the noise level and in the errors' trends
_TREND_MARGIN = 1.6  # the taps' trend is real at this much over noise: 2.4σ for 32 values
_PHASE_MARGIN = 6.0  # and the phase's, which is one value, at 2.4σ too
_MOST_PULL = 0.01  # (radians a step)², added to the frequency's variance: 30 Hz a step
_FREE_DELAY = 2.0  # chips that the response may stray from the middle of the taps
_MOST_SHIFT = 0.1  # samples a step by which it is moved back, for which its slope still holds
_LEAST_TRUST = 0.3  # in soft decisions, which is what they earn at −3 dB
# Each Kalman filter is five rows of three: its covariance, its state, and its added noise. The
# carrier's state is a phase in radians and two differences; the timing's is samples late and one.
_CARRIER, _TIMING, _STATE, _NOISE = 0, 1, 3, 4


class Track(NamedTuple):
    """What the rake saw of a frame. It starts halfway through the preamble."""

    first: int  # symbol
    outputs: np.ndarray  # for each symbol, scaled to ±1
    soft: np.ndarray  # half log-likelihood ratios (LLRs)
    precisions: np.ndarray  # of each symbol: one over the noise in a real dimension
    steps: np.ndarray  # at the middle of each step: radians and samples beyond the detection's
    sureness: float  # the soft decisions' mean square: 0.45 at 0 dB, and 0.65 at 2 dB


@inlined
def soft_decision(soft: float) -> float:
    """tanh, by its Padé approximant."""
    limited = min(max(soft, np.float32(-3)), np.float32(3))
    square = limited * limited
    return limited * (np.float32(27) + square) / (np.float32(27) + np.float32(9) * square)


@helper
def _kalman_step(loop: np.ndarray, error: float, variance: float) -> None:
    """Take a measured `error` of the first state."""
    scale = 1 / (loop[0, 0] + variance)
    for i in range(2, -1, -1):  # row 0 last, since the others need it
        gain = loop[i, 0] * scale
        loop[_STATE, i] += gain * error
        for j in range(3):
            loop[i, j] -= gain * loop[0, j]


@helper
def _predict(loop: np.ndarray) -> None:
    for i in range(_STATE + 1):
        loop[i, 0] += loop[i, 1]
        loop[i, 1] += loop[i, 2]
    for j in range(3):
        loop[0, j] += loop[1, j]
        loop[1, j] += loop[2, j]
    for i in range(3):
        loop[i, i] += loop[_NOISE, i]


@helper
def _transform(product: np.ndarray, matrix: np.ndarray, taps: np.ndarray) -> None:
    real = imag = splat(0.0)
    for tap in range(TAPS):
        real += load(matrix, tap * LANES) * broadcast(taps, tap)
        imag += load(matrix, tap * LANES) * broadcast(taps, TAPS + tap)
    store(product, 0, real)
    store(product, TAPS, imag)


@helper
def _learn(
    loops: np.ndarray, space: Workspace, basis: Basis, variance: float, state: tuple[float, float]
) -> tuple[float, float]:
    """Share the measured taps' error out among the filters. `variance` is that of the measurement.

    Takes and returns the variance of each tap, and the trend of the phase error.
    """
    (tap_variance, pull), carrier, timing = state, loops[_CARRIER], loops[_TIMING]
    taps, measured = space.vectors[0], space.vectors[1]
    trend, error = space.vectors[2], space.vectors[3]
    power, along = energy(taps), inner(taps, measured)
    phase = math.atan2(along.imag, abs(along.real))
    set_scaled(error, -1.0, taps)
    add_scaled(error, complex(math.cos(phase), -math.sin(phase)), measured)
    slope = measured  # its room is free now
    _transform(slope, basis.centroid, taps)
    delay = inner(taps, slope).real / power
    _transform(slope, basis.slope, taps)
    steepness = energy(slope)
    lateness = inner(slope, error).real / steepness
    set_sum(error, 1.0, error, -lateness, slope)
    set_sum(trend, 1 - _MEMORY, trend, _MEMORY, error)

    # A trend beyond what noise gives is a change of the channel, and widens the filters.
    averaging = _MEMORY / (2 - _MEMORY)
    excess = energy(trend) / (2 * TAPS) - _TREND_MARGIN * averaging * (variance + tap_variance)
    change = _FADING * power + max(excess, 0.0)
    pull += _MEMORY * (phase - pull)
    excess = pull * pull - _PHASE_MARGIN * averaging * (variance + change) / power
    jump = min(max(excess, 0.0), _MOST_PULL)  # as if the frequency moved a step ago
    for i in range(4):
        carrier[i // 2, i % 2] += jump
    carrier[0, 0] += change / power
    timing[0, 0] += change / steepness
    _kalman_step(carrier, phase, variance / power)
    _kalman_step(timing, lateness, variance / steepness)
    gain = (tap_variance + change) / (tap_variance + change + variance)
    set_sum(taps, 1.0, taps, gain, error)

    # The same response, written with a later time and earlier taps.
    free = _FREE_DELAY * basis.sizes.rate
    shift = min(max(delay - min(max(delay, -free), free), -_MOST_SHIFT), _MOST_SHIFT)
    timing[_STATE, 0] += shift
    set_sum(taps, 1.0, taps, -shift, slope)
    return gain * variance, pull


@job
def _follow(
    results: np.ndarray,
    steps: np.ndarray,
    known: np.ndarray,
    floats: np.ndarray,
    start: tuple[float, float, int],
    basis: Basis,
    space: Workspace,
    loops: np.ndarray,
) -> float:
    """`start` is the first symbol's time, the frequency and the preamble's length."""
    (time, frequency, preamble), period = start, basis.sizes.period
    outputs, soft, precisions = results[0], results[1], results[2]
    taps, measured, weights = space.vectors[0], space.vectors[1], space.weights
    width, share, state = basis.waveforms.shape[2], np.float32(0), (0.0, 0.0)
    sure = unknown = np.float32(0)
    clear(space.vectors)
    tune(space, frequency)
    # The first round only measures the preamble.
    for step in range(-1, len(steps)):
        first = preamble // 2 + step * STEP if step >= 0 else 0
        count = min(STEP, len(soft) - first) if step >= 0 else preamble
        phase, offset = loops[_CARRIER, _STATE, 0], loops[_CARRIER, _STATE, 1] / STEP
        late, amplitude = loops[_TIMING, _STATE, 0], np.sqrt(energy(taps))
        if not (abs(late) < 1e6 and (step < 0 or amplitude > 1e-17)):
            break
        at, fraction = locate(basis, time + first * period + late)
        if at < 0 or 2 * at + (count - 1) * 2 * period + width > len(floats):
            break
        windows, waveforms = floats[2 * at :], basis.waveforms[fraction]
        angle = 2 * np.pi * frequency * (at - time) + phase - offset * (STEP - 1) / 2
        offset += 2 * np.pi * frequency * period
        carrier = np.complex64(complex(np.cos(angle), np.sin(angle)))
        advance = np.complex64(complex(np.cos(offset), np.sin(offset)))
        set_scaled(measured, 1 / (amplitude + 1e-30), taps)
        build(space, waveforms, measured)
        despread(space, windows, 2 * period, count)
        weight_sum = sureness = misfit = np.float32(0)
        own, one = amplitude * amplitude, np.float32(1)
        for k in range(count):
            # Noise is taken as a `share` of each window's power, so a burst counts as an erasure.
            weight = one / (space.powers[k] + np.float32(0.25) * own + np.float32(1e-34))
            output, symbol = space.outputs[k] * carrier.conjugate(), known[first + k]
            if step >= 0:
                precisions[first + k] = weight / share
                outputs[first + k] = output.real / amplitude
                soft[first + k] = output.real * amplitude * precisions[first + k]
                if not symbol:
                    symbol = soft_decision(soft[first + k])
                    sure, unknown = sure + symbol * symbol, unknown + one
                agreement = amplitude * output.real * symbol
                misfit += (squared(output) + own - agreement - agreement) * weight
            weights[k] = complex(carrier.real * symbol * weight, carrier.imag * symbol * weight)
            weight_sum, sureness = weight_sum + weight, sureness + symbol * symbol * weight
            carrier *= advance
        gather(measured, space, waveforms, windows, 2 * period, count)
        set_scaled(measured, one / weight_sum, measured)
        if step < 0:
            set_scaled(taps, 1.0, measured)
            share = np.float32(min(max(1 - energy(taps) * weight_sum / count, 0.01), 1.0) / width)
            state = (np.float64(share / weight_sum), 0.0)
            precisions[:preamble] = weight_sum / (count * share)
            continue
        share += np.float32(_MEMORY * (max(misfit / (2 * count), 1e-7) - share))
        # Soft decisions shrink the error in proportion to their uncertainty.
        trust = max(sureness / weight_sum, _LEAST_TRUST)
        state = _learn(loops, space, basis, np.float64(share / (weight_sum * trust)), state)
        steps[step, 0], steps[step, 1] = loops[_CARRIER, _STATE, 0], loops[_TIMING, _STATE, 0]
        _predict(loops[_CARRIER])
        _predict(loops[_TIMING])
    return sure / max(unknown, 1)


@lru_cache(maxsize=8)
def _first_loops(waveform: Waveform, preamble: int) -> np.ndarray:
    """A detection is right to 0.17 radians, a fifteenth of a frequency bin and 0.1 samples."""
    seconds, loops = STEP / waveform.symbol_rate, np.zeros((2, 5, 3))
    chirp = min(2 * math.pi * _DRIFT * seconds**2, _MOST_CHIRP)
    loops[_CARRIER, :3] = np.diag([0.03, (6 / preamble) ** 2, chirp**2])
    loops[_CARRIER, _NOISE] = _PHASE_NOISE * seconds, _WANDER, (0.02 * chirp) ** 2
    loops[_TIMING, :3] = np.diag([0.01, (_CLOCK_ERROR * STEP * waveform.period) ** 2, 0])
    return loops


def follow(
    residual: Residual, basis: Basis, start: Detection, preamble: int, known: np.ndarray
) -> Task[Track]:
    """`known` has each symbol of the frame, or 0. Symbols beyond the samples come out as 0."""
    first, waveform = preamble // 2, residual.waveform
    results = np.zeros((3, len(known)), np.float32)
    steps = np.zeros((-((first - len(known)) // STEP), 2))
    time = float(start.time + start.echo_centre - residual.origin)
    origin = (time, float(waveform.cycles_per_sample(start.frequency_hz)), preamble)
    loops = _first_loops(waveform, preamble).copy()
    with workspace(basis) as space:
        sureness = yield _follow(
            results, steps, known, residual.floats, origin, basis, space, loops
        )
    return Track(first, results[0], results[1], results[2], steps, sureness)
