"""Jammers that sweep, pulse or are noise, in a scenario's windows and in radio samples."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import convolution_matrix

from .scenario import Jammer

_MOST_WINDOWS = 1024  # that stand for all: more give a more exact SINR, and cost time
_SINC_LOBES = 8  # on each side: the band then falls off within a fifth of its width


def envelope(times: np.ndarray, period: float, sweep: float = 0.0, duty: float = 1.0) -> np.ndarray:
    """Of size 1 while it is on. In each period, its frequency rises by `sweep` about 0."""
    into = times % period
    cycles = sweep * period * (into / period - 0.5) ** 2 / 2
    return np.exp(2j * np.pi * cycles) * (into < duty * period)


def windows(jammer: Jammer, offsets: np.ndarray | int, length: int, margin: int = 0) -> np.ndarray:
    """Unit symbols without the carrier, that begin `offsets` chips into the period."""
    chips = np.reshape(offsets, (-1, 1)) + np.arange(-margin, length + margin)
    return envelope(chips, jammer.period, jammer.sweep, jammer.duty) / np.sqrt(length)


def noise_filter(jammer: Jammer) -> np.ndarray:
    """A low-pass of unit energy, which gives white noise the jammer's bandwidth."""
    half = math.ceil(_SINC_LOBES / jammer.bandwidth) if jammer.bandwidth < 1 else 0
    taps = np.sinc(jammer.bandwidth * np.arange(-half, half + 1)) * np.hamming(2 * half + 1)
    return taps / np.linalg.norm(taps)


def typical_windows(jammer: Jammer, length: int, margin: int = 0) -> np.ndarray:
    """A few rows, whose power through any filter adds up to the jammer's mean."""
    width = length + 2 * margin
    if jammer.bandwidth:
        return np.linalg.qr(convolution_matrix(noise_filter(jammer), width), "r") / length**0.5
    if jammer.is_tone:
        return windows(jammer, 0, length, margin)
    step = math.gcd(jammer.period, length)
    cycle = jammer.period // step
    first = -((length + margin - 1) // step)
    heard = min(math.ceil((jammer.duty * jammer.period + margin) / step) - first, cycle)
    count = min(heard, _MOST_WINDOWS)
    offsets = step * (first + (2 * np.arange(count) + 1) * heard // (2 * count))
    rows = windows(jammer, offsets, length, margin) * np.sqrt(heard / cycle / count)
    return np.ascontiguousarray(np.linalg.qr(rows.view(float), "r")).view(complex)


def _swept(span: float, period: float, times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Over `span` Hz. What leaves the sampled band is filtered out, as in a radio."""
    times = times + period * rng.random()
    beyond = span * (times / period % 1 - 0.5) * (times[1] - times[0]) / 0.46
    samples = envelope(times, period, span) / np.sqrt(1 + beyond**24)
    return samples / np.sqrt(np.mean(np.abs(samples) ** 2))


def _tones(count: int, times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    hertz = 1.2e6 * rng.uniform(-0.5, 0.5, count)
    return sum(np.exp(2j * np.pi * (f * times + rng.random())) for f in hertz) / count**0.5


def _hopping(times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    hops = (times / 200e-6).astype(int)
    hertz = 1.2e6 * rng.uniform(-0.5, 0.5, hops[-1] + 1)[hops]
    return np.exp(2j * np.pi * np.cumsum(hertz) * (times[1] - times[0]))


def _noise_pulses(times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    period, duty = 300e-6, 0.1
    noise = rng.standard_normal(2 * len(times)).view(complex) / np.sqrt(2 * duty)
    return noise * envelope(times + period * rng.random(), period, duty=duty)


# Each gives samples of unit mean power, at times in seconds. Tones lie within the signal's band.
JAMMERS: dict[str, Callable[[np.ndarray, np.random.Generator], np.ndarray]] = {
    "five tones": partial(_tones, 5),
    "a tone that hops every 200 µs": _hopping,
    "2 MHz sweep every 1 ms": partial(_swept, 2e6, 1e-3),
    "2 MHz sweep every 9 µs": partial(_swept, 2e6, 9.03e-6),
    "20 MHz sweep every 40 µs": partial(_swept, 20e6, 40.3e-6),
    "pulses, 10 % of every 300 µs": _noise_pulses,
    "tones and pulses": lambda *at: (_tones(2, *at) + _noise_pulses(*at)) / np.sqrt(2),
}
