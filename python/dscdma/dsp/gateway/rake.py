"""A decision-directed rake receiver: matches each symbol to the channel, and follows that channel.

It despreads the samples, a step of symbols at a time, for the tracker of `estimation/kalman.py`.

The PLL and DLL of `tracking/loops.py` do not serve here. They follow one path with fixed
bandwidths, and take eight times as long. With them, 10 of 300 coded frames were lost at 3.5 dB, and
here none.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..acquisition.detection import Detection
from ..estimation import kalman
from ..estimation.kalman import CARRIER, STATE, TIMING
from ..frontend.waveform import Waveform
from ..kernels.jit import helper
from ..kernels.jobs import job
from ..kernels.simd import LANES, broadcast, load, splat, store
from ..kernels.vectors import energy, inner, set_scaled, set_sum, squared
from ..workers import Task
from .basis import TAPS, Basis, Workspace, build, despread, gather, locate, tune, workspace
from .residual import Residual

STEP = 16  # symbols: the pilots' spacing, so that each step has one
MOST_CLOCK_ERROR = 2e-4  # twice what the manual allows
_CLOCK_ERROR = 3e-5  # what is usual between two crystals
_DRIFT = 50.0  # Hz/s, of a crystal that is warming up
_MOST_CHIRP = 0.2  # radians a step²: the detectors would miss a faster one
_PHASE_NOISE = 0.2  # radians² a second: −92 dBc/Hz at 1 kHz, at both ends, and a margin of four
_FREE_DELAY = 2.0  # chips that the response may stray from the middle of the taps
_MOST_SHIFT = 0.1  # samples a step by which it is moved back, for which its slope still holds


class Track(NamedTuple):
    """What the rake saw of a frame. It starts halfway through the preamble."""

    first: int  # symbol
    outputs: np.ndarray  # for each symbol, scaled to ±1
    soft: np.ndarray  # half log-likelihood ratios (LLRs)
    precisions: np.ndarray  # of each symbol: one over the noise in a real dimension
    steps: np.ndarray  # at the middle of each step: radians and samples beyond the detection's
    sureness: float  # the soft decisions' mean square: 0.45 at 0 dB, and 0.65 at 2 dB


@helper
def _transform(product: np.ndarray, matrix: np.ndarray, taps: np.ndarray) -> None:
    real = imag = splat(0.0)
    for tap in range(TAPS):
        real += load(matrix, tap * LANES) * broadcast(taps, tap)
        imag += load(matrix, tap * LANES) * broadcast(taps, TAPS + tap)
    store(product, 0, real)
    store(product, TAPS, imag)


@helper
def _learn(space: Workspace, basis: Basis) -> None:
    tracker, taps = space.tracker, space.tracker.taps
    _transform(tracker.slope, basis.centroid, taps)
    delay = inner(taps, tracker.slope).real / energy(taps)
    _transform(tracker.slope, basis.slope, taps)
    kalman.learn(tracker)
    # The same response, written with a later time and earlier taps.
    free = _FREE_DELAY * basis.sizes.rate
    shift = min(max(delay - min(max(delay, -free), free), -_MOST_SHIFT), _MOST_SHIFT)
    tracker.loops[TIMING, STATE, 0] += shift
    set_sum(taps, 1.0, taps, -shift, tracker.slope)


@job
def _follow(
    results: np.ndarray,
    steps: np.ndarray,
    known: np.ndarray,
    floats: np.ndarray,
    start: tuple[float, float, int],
    basis: Basis,
    space: Workspace,
) -> float:
    """`start` is the first symbol's time, the frequency and the preamble's length."""
    (time, frequency, preamble), period = start, basis.sizes.period
    outputs, soft, precisions = results[0], results[1], results[2]
    tracker, levels, loops = space.tracker, space.tracker.levels, space.tracker.loops
    width, sure, unknown = basis.waveforms.shape[2], np.float32(0), 0
    tune(space, frequency)
    # The first round only measures the preamble.
    for step in range(-1, len(steps)):
        first = preamble // 2 + step * STEP if step >= 0 else 0
        count = min(STEP, len(soft) - first) if step >= 0 else preamble
        late, amplitude = loops[TIMING, STATE, 0], np.float32(levels.amplitude if step >= 0 else 0)
        if not (abs(late) < 1e6 and (step < 0 or amplitude > 1e-17)):
            break
        at, fraction = locate(basis, time + first * period + late)
        if at < 0 or 2 * at + (count - 1) * 2 * period + width > len(floats):
            break
        windows, waveforms = floats[2 * at :], basis.waveforms[fraction]
        angle, offset = kalman.carrier_of_step(tracker, STEP)
        angle += 2 * np.pi * frequency * (at - time)
        offset += 2 * np.pi * frequency * period
        carrier = np.complex64(complex(np.cos(angle), np.sin(angle)))
        advance = np.complex64(complex(np.cos(offset), np.sin(offset)))
        set_scaled(space.vectors[0], 1 / amplitude if amplitude else 0.0, tracker.taps)
        build(space, waveforms, space.vectors[0])
        despread(space, windows, 2 * period, count)
        floor, total = np.float32(0.25) * amplitude * amplitude + np.float32(1e-34), 0.0
        for k in range(first, first + count):
            # Noise is taken as a share of each window's power, so a burst counts as an erasure.
            weight, symbol = np.float32(1) / (space.powers[k - first] + floor), known[k]
            if step >= 0:
                output = space.outputs[k - first] * carrier.conjugate()
                outputs[k], precisions[k] = output.real / amplitude, weight / levels.noise
                soft[k] = output.real * amplitude * precisions[k]
                symbol = kalman.take(tracker, output, weight, known[k]).real
                if not known[k]:
                    sure, unknown = sure + squared(symbol), unknown + 1
            symbol, total = symbol * weight, total + weight
            space.weights[k - first] = complex(carrier.real * symbol, carrier.imag * symbol)
            carrier *= advance
        gather(tracker.sums, space, waveforms, windows, 2 * period, count)
        if step < 0:
            noise = min(max(1 - energy(tracker.sums) / (total * count), 0.01), 1.0) / width
            kalman.start(tracker, total, noise)
            precisions[:preamble] = total / (count * noise)
            continue
        _learn(space, basis)
        steps[step, 0], steps[step, 1] = loops[CARRIER, STATE, 0], loops[TIMING, STATE, 0]
        kalman.predict(tracker)
    return sure / max(unknown, 1)


@lru_cache(maxsize=8)
def _first_loops(waveform: Waveform, preamble: int) -> np.ndarray:
    """For two crystals. Delays are in samples."""
    seconds, slip = STEP / waveform.symbol_rate, _CLOCK_ERROR * STEP * waveform.period
    chirp = min(2 * math.pi * _DRIFT * seconds**2, _MOST_CHIRP)
    return kalman.first_loops(preamble / STEP, chirp, _PHASE_NOISE * seconds, slip)


def follow(
    residual: Residual, basis: Basis, start: Detection, preamble: int, known: np.ndarray
) -> Task[Track]:
    """`known` has each symbol of the frame, or 0. Symbols beyond the samples come out as 0."""
    first, waveform = preamble // 2, residual.waveform
    results = np.zeros((3, len(known)), np.float32)
    steps = np.zeros((-((first - len(known)) // STEP), 2))
    time = float(start.time + start.echo_centre - residual.origin)
    origin = (time, float(waveform.cycles_per_sample(start.frequency_hz)), preamble)
    with workspace(basis) as space:
        space.tracker.loops[:] = _first_loops(waveform, preamble)
        sureness = yield _follow(results, steps, known, residual.floats, origin, basis, space)
    return Track(first, results[0], results[1], results[2], steps, sureness)
