"""What every detector returns."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..frontend.waveform import Waveform


class Steering(NamedTuple):
    """How a signal reaches several antennas."""

    delays: np.ndarray  # samples by which each is late
    channel: np.ndarray  # the despread symbol at each, in the phase of the detection's gain
    covariance: np.ndarray  # of all that they hear in one chip


@dataclass(frozen=True)
class Detection:
    """One signal, at one of its symbols. A tracker or a rake starts from it."""

    time: float  # of the centre of that symbol's first chip, in samples
    frequency_hz: float  # the carrier's offset from the intermediate frequency
    gain: complex = 1  # of the despread symbol, with the carrier's phase at `time`
    snr: float = 10.0  # A²/σ². Where a detector does not measure it, a tracker assumes this.
    code: int = 0  # its place in the list, where several are searched for
    echo_centre: float = 0.0  # samples from the strongest path to the middle of the strong ones
    position: int = 0  # of the symbol, in a known sequence
    onset: int = 0  # symbols from this one to the first that holds the signal
    end: int = 1  # and to the first that was not seen to
    decisions: np.ndarray | None = None  # the symbols from this one on, if the detector made them
    steering: Steering | None = None  # with several antennas, `gain` is that of a beam
    drift: float = 0.0  # chips by which a symbol is too long, if the detector measured that

    def later(self, symbols: int, waveform: Waveform) -> "Detection":
        """The same signal, so many symbols on."""
        samples = symbols * (waveform.period + self.drift * waveform.samples_per_chip)
        cycles = waveform.cycles_per_sample(self.frequency_hz) * samples
        return replace(
            self,
            time=self.time + samples,
            gain=self.gain * complex(np.exp(2j * np.pi * cycles)),
            position=self.position + symbols,
            onset=max(self.onset - symbols, 0),
            end=self.end - symbols,
            decisions=None if self.decisions is None else self.decisions[symbols:],
        )

    def first_whole(self, start: float, waveform: Waveform) -> "Detection":
        """The next symbol, if this one began before sample `start`."""
        is_cut = self.time - waveform.samples_per_chip / 2 < start - 1
        return self.later(1, waveform) if is_cut else self
