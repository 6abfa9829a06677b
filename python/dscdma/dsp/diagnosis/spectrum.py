"""What the spectrum shows: tones, an occupied band, and where a carrier may be.

Frequencies are in cycles a sample.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ..acquisition.estimators import peak_place
from ..frontend.waveform import Waveform

_BINS = 2048
_TONE_BINS = 3  # each way: a Hann window's main lobe, and a little drift
_TONE_SHARE = 0.02  # of all the power: a radio's own spurs have less
_TONE_PROMINENCE = 10  # over the bins around it
_MOST_TONES = 8
_BAND_RISE = 2.0  # over the floor: a receiver's own passband ripples by less
_LINE = 25  # over the floor of a spectrum, which noise reaches once in 10⁵ spectra


class Tone(NamedTuple):
    frequency: float
    share: float  # of all the power


class Band(NamedTuple):
    centre: float
    width: float
    rise: float  # of its mean density over the floor


def _wrapped(frequency: float) -> float:
    return (frequency + 0.5) % 1 - 0.5


def density(samples: np.ndarray) -> np.ndarray:
    """Welch's estimate, in the FFT's order."""
    size = min(_BINS, len(samples) // 16)
    rows = samples[: len(samples) // size * size].reshape(-1, size)
    return np.mean(np.abs(fft.fft(rows * np.hanning(size).astype(np.float32))) ** 2, 0) + 1e-30


def tones(samples: np.ndarray) -> list[Tone]:
    """The strongest first."""
    power, found = density(samples), list[Tone]()
    total, around = power.sum(), ndimage.median_filter(power, 8 * _TONE_BINS + 1, mode="wrap")
    excess = np.where(power > _TONE_PROMINENCE * around, power - around, 0)
    for _ in range(_MOST_TONES):
        peak = int(excess.argmax())
        lobe = (peak + np.arange(-_TONE_BINS, _TONE_BINS + 1)) % len(power)
        if excess[lobe].sum() < _TONE_SHARE * total:
            break
        place = peak_place(np.log(power), peak) / len(power)
        found.append(Tone(_wrapped(place), float(excess[lobe].sum() / total)))
        excess[lobe] = 0
    return found


def without(samples: np.ndarray, unwanted: list[Tone]) -> np.ndarray:
    if not unwanted:
        return samples
    # Faded in and out, or a tone would leak far beyond its notch.
    ramp = np.linspace(0, 100, len(samples))
    fade = np.minimum(np.minimum(ramp, ramp[::-1]), 1)
    spectrum = fft.fft(samples * np.sin(np.pi / 2 * fade).astype(np.float32) ** 2)
    frequencies = fft.fftfreq(len(samples))
    for tone in unwanted:
        spectrum[np.abs((frequencies - tone.frequency + 0.5) % 1 - 0.5) < _TONE_BINS / _BINS] = 0
    rest = fft.ifft(spectrum)
    return rest if samples.imag.any() else rest.real.astype(np.complex64)


def occupied_band(samples: np.ndarray) -> Band | None:
    """What stands above the floor, unless that is most of the spectrum. Of real samples, the
    half above 0 Hz."""
    power = density(samples)
    power = ndimage.uniform_filter1d(power, 1 + 400 * len(power) // len(samples), mode="wrap")
    frequencies = fft.fftfreq(len(power))
    if not samples.imag.any():
        power, frequencies = power[frequencies >= 0], frequencies[frequencies >= 0]
    floor = np.quantile(power, 0.4)
    is_in = power > max(_BAND_RISE * floor, power.max() / 20)
    if not is_in.any() or np.sum(power[is_in] - floor) < 2 * _TONE_SHARE * power.sum():
        return None
    centre = np.angle(power[is_in] @ np.exp(2j * np.pi * frequencies[is_in])) / (2 * np.pi)
    return Band(float(centre), is_in.sum() * frequencies[1], float(power[is_in].mean() / floor))


def kurtosis(samples: np.ndarray) -> float:
    """Over that of Gaussian noise: ½ for a constant envelope, and more than 1 for bursts."""
    power = np.abs(samples).astype(float) ** 2
    pseudo = abs(np.mean(samples.astype(complex) ** 2))  # real noise has as much of it as power
    return float(np.mean(power**2) / (2 * power.mean() ** 2 + pseudo**2))


def likely_carriers(samples: np.ndarray, waveform: Waveform) -> list[float]:
    """The likeliest first: from the line that squaring BPSK gives, and from the spectrum's hump."""
    power = density(samples)
    distance = np.abs(fft.fftfreq(len(power))) * waveform.samples_per_chip  # in chip rates
    shape = np.cos(np.pi / 2 * np.clip(2 * distance - 0.5, 0, 1)) ** 2
    in_band = fft.ifft(fft.fft(power) * fft.fft(shape)).real
    hump = _wrapped(in_band.argmax() / len(power))
    squares = np.abs(fft.fft(samples**2)) ** 2
    if is_real := not samples.imag.any():  # whose squares always have a mean
        squares[0] = 0
    carriers = [hump]
    if squares.max() > _LINE * squares.mean():
        halves = [_wrapped(squares.argmax() / len(squares) / 2 + turn) for turn in (0, 0.5)]
        line = max(halves, key=lambda half: in_band[round(half * len(power))])
        # Users of opposite phases can cancel that line, and leave one at the chip rate beside it.
        is_near = abs(_wrapped(abs(line) - abs(hump))) * waveform.samples_per_chip < 0.25
        carriers.insert(0 if is_near else 1, line)
    side = -1 if waveform.intermediate_frequency < 0 else 1
    return [side * abs(carrier) for carrier in carriers] if is_real else carriers
