"""Payloads to bursts of samples."""

from typing import Any

import numpy as np

from ... import checks
from ..sync.waveform import root_raised_cosine
from .frame import FrameFormat
from .layouts import CODED, PLAIN

ROLLOFF = 0.5
MOST_SAMPLES_PER_CHIP = 32
_PULSE_REACH = 8  # chips on either side


class Modulator:
    """`amplitude` is a peak that no sample exceeds, whatever the data. `fec` codes the frames."""

    def __init__(
        self,
        code: Any,
        sample_rate: float = 2e6,
        chip_rate: float = 1e6,
        amplitude: float = 0.8,
        fec: bool = False,
    ) -> None:
        self._layout = CODED if checks.flag("fec", fec) else PLAIN
        self._format = FrameFormat(code)
        ratio = checks.number("sample_rate", sample_rate, 0, 1e11) / checks.number(
            "chip_rate", chip_rate, 0, 1e11, above_low=True
        )
        rate = checks.integer(
            "to transmit, sample_rate / chip_rate", round(ratio, 9), 2, MOST_SAMPLES_PER_CHIP
        )
        times = np.arange(-_PULSE_REACH * rate, _PULSE_REACH * rate) / rate
        pulse = root_raised_cosine(times, ROLLOFF)
        worst = np.abs(pulse).reshape(-1, rate).sum(0).max() * np.abs(self._format.code).max()
        pulse *= checks.number("amplitude", amplitude, 0, 1, above_low=True) / worst
        shaped = np.convolve(np.kron(self._format.code, np.eye(rate)[0]), pulse)
        period = rate * len(self._format.code)
        self._sample_rate, self._period = sample_rate, period
        # One symbol's samples spill into the next period.
        self._halves = (
            np.pad(shaped, (0, 2 * period - len(shaped))).reshape(2, period).astype(np.float32)
        )

    def burst(self, payload: bytes) -> np.ndarray:
        """One symbol period longer than the frame, which holds the pulse's tails.

        Whole periods keep back-to-back bursts on one symbol grid, so that other users' receivers
        need not learn this transmitter afresh for each packet.
        """
        symbols = np.pad(self._format.encode(payload, self._layout), 1)
        samples = np.outer(symbols[1:], self._halves[0]) + np.outer(symbols[:-1], self._halves[1])
        return samples.ravel().astype(np.complex64)

    def gap_samples(self, seconds: float) -> int:
        """Silence of about this long, in whole periods, so that the symbol grid goes on."""
        return (
            round(checks.number("gap", seconds, 0, 60) * self._sample_rate / self._period)
            * self._period
        )
