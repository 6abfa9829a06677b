"""A user of the experiment across a radio, as samples."""

import numpy as np
from gnuradio.dscdma.dsp.codes import as_code
from gnuradio.dscdma.dsp.frontend.stream_sender import StreamSender
from gnuradio.dscdma.dsp.simulation.channel import Channel
from gnuradio.dscdma.dsp.simulation.scenario import parse_scenario
from support.signals import noise

SYMBOL = 62  # samples


def stream(code="gold5:3", symbols=3000, seed=0, rate=2e6):
    """With a symbol energy of 1."""
    channel = Channel(
        parse_scenario({"users": [{"code": code}], "seed": seed, "snr_db": 200}), True
    )
    length = len(channel.signature)
    sender = StreamSender(length, rate, 1e6, 0.5)
    samples = np.r_[sender.push(channel.chips(0, symbols)), sender.finish()]
    return samples * np.sqrt(symbols) / np.linalg.norm(samples)


def in_noise(samples, snr_db, seed=0):
    return samples + 10 ** (-snr_db / 20) * noise(np.random.default_rng(seed), len(samples))


def heard_by(antennas, samples, sine, delays):
    """A column for each antenna of a line at half a wavelength. `delays` are in samples."""
    turns = np.arange(antennas) * sine / 2 - np.outer(np.fft.fftfreq(len(samples)), delays)
    return np.fft.ifft(np.fft.fft(samples)[:, None] * np.exp(2j * np.pi * turns), axis=0)


def on_array(samples, antennas, jammers_db=(), seed=0, delays=None, first_jammed=0):
    """`samples` on uncalibrated antennas with noise of variance 2, and white jammers so far above
    that. Their directions are well apart."""
    rng = np.random.default_rng(seed)
    delays = rng.uniform(0, 0.3, antennas) if delays is None else delays
    sine = rng.uniform(-1, 1)
    heard = heard_by(antennas, samples, sine, delays)
    for number, db in enumerate(jammers_db):
        jamming = noise(rng, len(samples)) * (np.arange(len(samples)) >= first_jammed)
        away = (-1) ** number * rng.uniform(0.5, 0.8)
        heard += 10 ** (db / 20) * heard_by(antennas, jamming, sine + away, delays)
    heard += noise(rng, heard.size).reshape(heard.shape)
    return (heard * np.exp(2j * np.pi * rng.random(antennas))).astype(np.complex64)


def user_on_array(antennas, code="gold5:3", symbols=3000, rate=2e6, **options):
    """Our user at 20 dB and 9 kHz off, heard from some way in."""
    samples = 10 * stream(code, symbols + 100, rate=rate)[3333:][: symbols * 2 * len(as_code(code))]
    samples = samples * np.exp(2j * np.pi * 0.0045 * np.arange(len(samples)))
    return on_array(samples, antennas, **options)
