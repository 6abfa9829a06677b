"""Scenes for the searches, at rates where no mistake of units can hide."""

from typing import NamedTuple

import numpy as np
from gnuradio.dscdma.dsp.acquisition.detection import Detection
from gnuradio.dscdma.dsp.frontend.samples import SampleBuffer
from gnuradio.dscdma.dsp.frontend.waveform import Waveform
from gnuradio.dscdma.dsp.simulation.radio import Air, Link

ODD = Waveform(31, 2.4e6, 0.7e6, "rrc", 0.5, -310e3)


class User(NamedTuple):
    code: np.ndarray
    start: float  # in symbols, of its first chip's centre
    snr_db: float
    hz: float = 0.0
    symbols: np.ndarray | int = 999  # or how many random ones


def complex_code(length, seed=0):
    return np.exp(2j * np.pi * np.random.default_rng(seed).random(length)) / length**0.5


def crowd(length, snr_db, count=3, symbols=999):
    return [
        User(complex_code(length, 50 + k), -0.29 * k, snr_db, 1700 * (k - 1), symbols)
        for k in range(count)
    ]


def on_air(waveform, periods, *users, seed=0):
    """With noise of unit variance in each real dimension."""
    air = Air(round(periods * waveform.period), seed, waveform.sample_rate, waveform.chip_rate)
    for code, start, snr_db, hz, symbols in users:
        if isinstance(symbols, int):
            symbols = air.rng.choice([-1, 1], min(symbols, int(periods - start) + 2))
        link = Link(snr_db, pull=(waveform.intermediate_frequency + hz, 1e9))
        air.add(np.outer(symbols, code), start * waveform.period, link)
    return air.listen()


def captured(waveform, samples, padding=3):
    buffer = SampleBuffer(waveform, padding, excision=False)
    buffer.append(samples)
    buffer.close()
    return buffer


def searched(search, waveform, samples, padding):
    """Feed the search as an engine does, two symbols at a time.

    Returns its detection or None, and for each step before that, the symbols passed over and those
    that had come beyond the cursor.
    """
    buffer, cursor, steps = SampleBuffer(waveform, padding, excision=False), 0, []
    pieces = np.array_split(samples, max(len(samples) // (2 * waveform.period), 1))
    while len(steps) < 99:
        outcome = search.advance(buffer, cursor * waveform.period)
        if isinstance(outcome, Detection) or (outcome is None and buffer.is_closed):
            return outcome, *np.reshape(steps, (-1, 2)).T
        if outcome is None:
            buffer.append(pieces.pop(0)) if pieces else buffer.close()
        else:
            steps.append((outcome, buffer.received / waveform.period - cursor))
            cursor += outcome
    raise AssertionError("the search does not end")
