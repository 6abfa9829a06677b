"""Radio samples from paths: cheap transmitters, echoes, Rayleigh fading and noise.

The noise has unit variance in each real dimension of each sample.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..frontend.shaper import DELAY, Shaper
from ..metering.pattern import steering
from .paths import Path, draw_path, radians

_CARRIER = 915e6  # Hz
# What a cheap transmitter adds, and no replica holds: carrier leak, and distortion as noise.
_LEAK = _DISTORTION = 10 ** (-32 / 20)
_FADE_STEPS = 64  # in a Doppler cycle: straight lines between them are right to 55 dB


@dataclass(frozen=True)
class Link:
    """One transmitter, and the paths from it."""

    snr_db: float  # A²/σ² of all paths together
    ppm: float = 0.0  # the crystal's error, which moves the clock and the carrier
    echoes: tuple[tuple[float, float], ...] = ()  # chips late, and dB
    fading_hz: float = 0.0  # the largest Doppler shift; each path fades by itself
    pull: tuple[float, float] = (0.0, 1.0)  # Hz off at switch-on, and its time constant in seconds
    sweep: float = 0.0  # of the carrier, in Hz/s
    is_flawed: bool = False  # by carrier leak and distortion
    # Degrees from broadside, for all paths or for each. With none, a steady path comes from
    # broadside, and a fading one fades independently at each antenna.
    directions: tuple[float, ...] = ()


class Air:
    """Add any number of signals, then listen once. Rates are in Hz.

    Several `antennas` are a line at half a wavelength, and their samples have a row for each.
    """

    def __init__(
        self,
        samples: int,
        seed: int | np.random.Generator,
        sample_rate: float = 2e6,
        chip_rate: float = 1e6,
        antennas: int = 1,
    ) -> None:
        self.rng, self._rates = np.random.default_rng(seed), (sample_rate, chip_rate)
        self._antennas, shape = antennas, (antennas, samples) if antennas > 1 else samples
        self.signals = np.zeros(shape, np.complex64)  # their sum, with no noise
        self._noise_power = np.ones(samples, np.float32)

    def add(self, chips: np.ndarray, start: float, link: Link) -> None:
        """`chips` has a unit-norm row for each symbol. The first chip is at sample `start`."""
        (rate, chip_rate), error = self._rates, link.ppm * 1e-6
        ratio = rate / chip_rate / (1 + error)
        amplitude = 10 ** (link.snr_db / 20) / ratio**0.5
        paths, first = self._paths(link, amplitude), math.floor(start - DELAY * ratio)
        latest = max(path.delay for path in paths)
        size = int((chips.size + 2 * DELAY + latest) * ratio) + 3
        signal = np.zeros((self._antennas, size), np.complex64)
        for path in paths:
            begin = start + (path.delay - DELAY) * ratio
            shaper = Shaper(ratio, 1, math.ceil(begin) - begin)
            copy = np.concatenate([shaper.push(path.gain[0].item() * chips), shaper.finish()])
            copy = np.outer(
                np.exp(1j * np.angle(path.gain * path.gain[0].conj())).astype(np.complex64), copy
            )
            if link.fading_hz:
                steps = math.ceil(copy.shape[1] * link.fading_hz / rate * _FADE_STEPS)
                times, every = np.linspace(0, copy.shape[1], steps + 1), np.arange(copy.shape[1])
                copy *= [np.interp(every, times, fade) for fade in path.variation(times / rate)]
            signal[:, math.ceil(begin) - first :][:, : copy.shape[1]] += copy
        level = link.is_flawed * amplitude / chips.shape[-1] ** 0.5
        leak = _LEAK * level * np.exp(2j * np.pi * self.rng.random())
        signal += (leak * steering(self._antennas, (*link.directions, 0)[0])).astype(np.complex64)[
            :, None
        ]
        seconds, (pull_hz, settling) = np.arange(size) / rate, link.pull
        cycles = error * _CARRIER * (seconds + first / rate) + link.sweep / 2 * seconds**2
        if pull_hz:
            cycles -= pull_hz * settling * np.expm1(-seconds / settling)
        angles = radians(cycles)
        signal *= np.cos(angles) + 1j * np.sin(angles)
        heard = slice(*np.clip([first, first + size], 0, len(self._noise_power)))
        part = signal[:, heard.start - first :][:, : heard.stop - heard.start]
        np.atleast_2d(self.signals)[:, heard] += part
        self._noise_power[heard] += (_DISTORTION * level) ** 2 / 2

    def listen(self) -> np.ndarray:
        noise = self.rng.standard_normal(2 * self.signals.size, np.float32).view(np.complex64)
        return self.signals + np.sqrt(self._noise_power) * noise.reshape(self.signals.shape)

    def _paths(self, link: Link, amplitude: float) -> list[Path]:
        """With time in seconds."""
        delays, levels = zip((0.0, 0.0), *link.echoes)
        gains = 10 ** (np.array(levels) / 20)
        gains *= amplitude / np.linalg.norm(gains)
        if not link.fading_hz:  # fading gives a path a random phase already
            gains = gains * np.exp(2j * np.pi * self.rng.random(len(gains)))
        gains = gains[:, None] * steering(self._antennas, np.array(link.directions or [0]))
        return [
            draw_path(*each, link.fading_hz, self.rng, is_scattered=not link.directions)
            for each in zip(delays, gains)
        ]
