"""The period of a direct-sequence signal, knowing neither its code, its chip rate nor its carrier.

Within a symbol, x(t)·conj(x(t − d)) has lost the data and the carrier, and so repeats with the
code. Its spectrum has a line at every multiple of the symbol rate. Other modulations have a line or
two, which the logarithm keeps small. The transform of that, a cepstrum, peaks at every period.
"""

import numpy as np
from scipy import fft

from ..frontend.waveform import Waveform

_LAGS = (2, 3, 4, 5, 7, 9, 12, 16)  # half chips; the longer ones serve a slower signal
_SHORTEST = 12.0  # samples: 7 chips at the lowest rate that we take
_LONGEST = 10  # expected periods
_FIRST_PEAKS = 32  # added up in the first search, whose cost grows as the square of this
_FINE = 4  # points of the cepstrum in a sample
_FLOOR_BINS = 256  # whose median is the spectrum's floor there
_THRESHOLD = 6.5  # standard deviations: noise's best of 10⁵ periods reaches 4.5
_MOST_DIVISOR = 40


def _analytic(samples: np.ndarray) -> np.ndarray:
    """The mirror image in real samples would add products that turn at twice the carrier."""
    if samples.imag.any():
        return samples
    return fft.ifft(fft.fft(samples) * (fft.fftfreq(len(samples)) > 0))


def _cepstrum(samples: np.ndarray, half_chip: int) -> np.ndarray:
    size = len(samples) - _LAGS[-1] * half_chip
    size = fft.next_fast_len(size) // _FLOOR_BINS * _FLOOR_BINS
    power = np.zeros(size, np.float32)
    for lag in _LAGS:
        products = samples[lag * half_chip :] * samples[: -lag * half_chip].conj()
        power += np.abs(fft.fft(products - products.mean(), size)) ** 2
    blocks = power.reshape(-1, _FLOOR_BINS)
    lines = np.log1p(blocks / (np.median(blocks, axis=1, keepdims=True) + np.float32(1e-30)))
    lines = (lines - lines.mean(axis=1, keepdims=True)).ravel()
    both_sides = (lines + np.roll(lines[::-1], 1))[: size // 2 + 1]
    return fft.irfft(both_sides, _FINE * size)[: _FINE * size // 2]


def _scores(cepstrum: np.ndarray, periods: np.ndarray, peaks: int) -> np.ndarray:
    """The sum at the first `peaks` multiples of each period, in standard deviations."""
    places = np.outer(_FINE * periods, np.arange(1, peaks + 1)) + 0.5
    return cepstrum.take(places.astype(np.int32), mode="clip").sum(1) / np.sqrt(peaks)


def find_period(samples: np.ndarray, expected: Waveform) -> float | None:
    """In samples, to 30 ppm or better. `samples` have no DC, and a power near 1."""
    half_chip = max(round(expected.samples_per_chip / 2), 1)
    longest = min(_LONGEST * expected.period, len(samples) / 2 / _FIRST_PEAKS)
    if longest < 2 * _SHORTEST or len(samples) < 4 * _LAGS[-1] * half_chip:
        return None
    cepstrum = _cepstrum(_analytic(samples), half_chip)
    used = np.abs(cepstrum[: int(_FINE * longest * _FIRST_PEAKS) : _FINE + 1])
    cepstrum /= np.median(used) / 0.6745 + 1e-30  # a standard deviation that ignores the peaks
    width, peaks = max(half_chip / 3, 1), _FIRST_PEAKS  # of a peak, in samples
    periods = np.arange(_SHORTEST, longest, 0.5 * width / peaks)
    scores = _scores(cepstrum, periods, peaks)
    period, score = float(periods[scores.argmax()]), scores.max()
    if score < _THRESHOLD:
        return None
    divisor = _divisor(cepstrum, period, peaks)
    period, peaks = period / divisor, peaks * divisor
    while (more := min(4 * peaks, int(len(cepstrum) / _FINE / period) - 1)) > peaks:
        periods = period + np.linspace(-width, width, 65) / peaks
        scores = _scores(cepstrum, periods, more)
        if scores.max() < 0.7 * score:  # a burst is no longer than this
            break
        period, score, peaks = float(periods[scores.argmax()]), scores.max(), more
    return period if _is_sharp(cepstrum, period, peaks) else None


def _divisor(cepstrum: np.ndarray, period: float, peaks: int) -> int:
    """A multiple of the period scores as well as it does, but has peaks between its own."""

    def height(divisor: int) -> float:
        count = peaks * divisor
        return float(_scores(cepstrum, np.array([period / divisor]), count)[0] / np.sqrt(count))

    divisors = range(1, min(int(period / _SHORTEST), _MOST_DIVISOR) + 1)
    # Twice the right divisor gives half of the height.
    return max(divisor for divisor in divisors if height(divisor) > 0.7 * height(1))


def _is_sharp(cepstrum: np.ndarray, period: float, peaks: int) -> bool:
    """A code's peaks are a chip wide, with nothing between. A few lines give ripples."""
    between = np.r_[0, np.linspace(1 / 7, 6 / 7, 64)]
    places = _FINE * period * (np.arange(1, min(peaks, 1000))[:, None] + between) + 0.5
    peak, *others = cepstrum.take(places.astype(np.int32), mode="clip").sum(0)
    return bool(peak > 2 * np.abs(others).max())


def is_spread(samples: np.ndarray, period: float) -> bool:
    """Whether each period is like the next but for its phase, as data times a code is.

    OFDM has a period too, but its symbols are unlike. A sweep's are alike in phase as well.
    """

    samples = _analytic(samples)

    def matches(lag: int) -> np.ndarray:
        products, size = samples[lag:] * samples[:-lag].conj(), int(period)
        return products[: len(products) // size * size].reshape(-1, size).sum(1)

    at_period = matches(round(period))
    power = np.mean(np.abs(at_period) ** 2)
    lags = (round(part * period) for part in (3 / 4, 6 / 7, 8 / 7, 5 / 4))  # a chip away, or more
    beside = max(np.mean(np.abs(matches(lag)) ** 2) for lag in lags)
    is_alike = power > beside * (1.1 + 5 / np.sqrt(len(at_period)))
    is_whole = power > np.mean(np.abs(matches(round(2 * period))) ** 2) / 3  # and not half of one
    return bool(is_alike and is_whole and abs(at_period.mean()) ** 2 < (power - beside) / 2)
