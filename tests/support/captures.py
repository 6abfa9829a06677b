"""Parts of a capture, at levels that count from `noise`. Frequencies are in cycles a sample."""

import numpy as np
from gnuradio.dscdma.dsp.codes import as_code
from gnuradio.dscdma.dsp.frontend.shaper import Shaper
from support.signals import noise


def tone(frequency, count):
    return np.exp(2j * np.pi * frequency * np.arange(count))


def user(code, symbols, snr_db, ratio=2, frequency=0.0):
    """At `ratio` samples a chip, with the first centred 8 chips in. `symbols` may be a count."""
    if isinstance(symbols, int):
        symbols = np.random.default_rng(symbols).choice([-1, 1], symbols)
    samples = Shaper(ratio, 1).push(np.outer(symbols, as_code(code)))
    return 10 ** (snr_db / 20) / ratio**0.5 * samples * tone(frequency, len(samples))


def band(centre, width, density, count, seed=1):
    """Noise within a band, where it has `density` times that of `noise`."""
    is_in = abs((np.fft.fftfreq(count) - centre + 0.5) % 1 - 0.5) < width / 2
    return np.fft.ifft(noise(np.random.default_rng(seed), count) * is_in) * (density * count) ** 0.5


def captured(samples, seed=0):
    """With the noise."""
    return (samples + noise(np.random.default_rng(seed), len(samples))).astype(np.complex64)
