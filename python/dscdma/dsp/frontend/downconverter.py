"""A digital downconverter: from the radio's rate and centre to whole samples a chip at 0 Hz."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import i0

from ... import checks
from ..workers import run
from .resampler import polyphase, resample_rows, scratch_for
from .samples import SampleBuffer
from .waveform import USUAL_OFFSET, Waveform

_CRYSTAL_OFFSET = 20e3  # Hz: two crystals of 20 ppm at 433 MHz, which a slow link must allow for
_WIDEST_OFFSET = 4  # chip rates: the search's cost grows with it
_FLAT = 0.9  # the part of the working band that the filter passes
_REACH = 12  # of the filter, in samples of the slower side; Kaiser's formula for that band
_KAISER = 7.0  # for a stop band 70 dB down
_STALE = 1 << 16  # samples worth a call to discard them
_PHASES = 1024  # in a working sample: timing to this step leaves an error 60 dB down


def checked_offset(waveform: Waveform, max_offset: float | None) -> float:
    """How far the search goes each way, in Hz. The signal must stay inside the radio's band."""
    chip_rate = waveform.chip_rate
    room = (waveform.sample_rate - (1 + waveform.rolloff) * chip_rate) / 2
    widest = min(max(room, chip_rate / 4), _WIDEST_OFFSET * chip_rate)
    if max_offset is None:
        return max(USUAL_OFFSET * chip_rate, min(_CRYSTAL_OFFSET, chip_rate, widest))
    return checks.number("max_offset", max_offset, 0, widest)


class Downconverter:
    """`max_offset` is in Hz. Working sample 0 falls on the radio's sample 0."""

    def __init__(self, radio: Waveform, max_offset: float) -> None:
        edge = (1 + radio.rolloff) / 2 + max_offset / radio.chip_rate
        rate = 2 if edge <= 1 else 2 * math.ceil(edge / _FLAT)
        self.waveform = replace(radio, sample_rate=rate * radio.chip_rate, intermediate_frequency=0)
        self.step = radio.samples_per_chip / rate  # radio samples for each working one
        self._period, self._carrier = rate * radio.length, radio.cycles_per_sample(0)
        self._is_direct = self.step == 1 and not self._carrier
        self._filter = _low_pass(max(self.step, 1))
        self._scratch = scratch_for(self._filter, radio.period)
        self._reach = 0 if self._is_direct else self._filter.shape[1] // 2 + 2

    def symbols_in(self, source: SampleBuffer) -> int:
        """How many symbol periods of working samples the stream has given so far."""
        last = source.origin + len(source.samples) - self._reach
        return math.floor(last / (self.step * self._period))

    def take(self, source: SampleBuffer, first: int, count: int) -> np.ndarray:
        """`count` symbol periods from number `first` on. Earlier samples are discarded."""
        start = first * self._period * self.step
        if start - source.origin > _STALE:
            source.discard_before(start - self._reach)
        if self._is_direct:
            return source.samples[int(start) - source.origin :][: count * self._period]
        rows = np.empty((count, self._period), np.complex64)
        held, times = (source.samples, source.origin), (start, self.step)
        run(resample_rows(rows, *held, times, self._carrier, self._filter, self._scratch))
        if self._carrier:
            rows *= np.complex64(np.exp(-2j * np.pi * (self._carrier * start % 1)))
        return rows.ravel()


def _low_pass(stretch: float) -> np.ndarray:
    """With zero crossings `stretch` samples apart."""

    def windowed_sinc(times: np.ndarray) -> np.ndarray:
        window = i0(_KAISER * np.sqrt(1 - (2 * times / times.shape[1]) ** 2)) / i0(_KAISER)
        return np.sinc(times / stretch) * window / stretch

    return polyphase(windowed_sinc, _REACH * stretch, _PHASES / stretch)
