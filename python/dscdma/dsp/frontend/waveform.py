"""How chips appear in a stream of samples: rates, pulse shape and carrier."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ..codes import as_code, signal_defaults
from .pulse import raised_cosine, root_raised_cosine, triangle
from .resampler import polyphase

PULSES = ("rectangular", "rrc")
USUAL_OFFSET = 0.05  # of the chip rate: 55 ppm at 915 MHz and 1 Mchip/s, more than two crystals
# Under two, for 1.023 Mchip/s at 2 MS/s and 11 Mchip/s at 20 MS/s. Our pulse needs only 1.5.
_FEWEST_SAMPLES_PER_CHIP = 1.8
_MOST_SAMPLES_PER_CHIP, _MOST_SAMPLES_PER_SYMBOL = 1000, 250_000  # these bound memory
_PHASES_PER_CHIP = 512  # of the matched filter: timing to this step leaves an error 60 dB down


def checked_samples_per_chip(sample_rate: float, chip_rate: float, length: int = 1) -> float:
    """Rates are in Hz, and `length` is the code's."""
    checks.rate("sample_rate", sample_rate)
    ratio = sample_rate / checks.rate("chip_rate", chip_rate)
    most = min(_MOST_SAMPLES_PER_CHIP, _MOST_SAMPLES_PER_SYMBOL // length)
    if not _FEWEST_SAMPLES_PER_CHIP <= ratio <= most:
        raise ValueError(
            f"a sample rate of {sample_rate:g} Hz gives {ratio:.3g} samples for each chip at "
            f"{chip_rate:g} chip/s; from {_FEWEST_SAMPLES_PER_CHIP} to {most} are needed"
        )
    return ratio


@dataclass(frozen=True)
class Waveform:
    """Rates and frequencies are in Hz."""

    length: int  # N
    sample_rate: float
    chip_rate: float
    pulse: str
    rolloff: float
    intermediate_frequency: float

    def __post_init__(self) -> None:
        checked_samples_per_chip(self.sample_rate, self.chip_rate, self.length)
        checks.number("rolloff", self.rolloff, 0.1, 1)
        nyquist = self.sample_rate / 2
        checks.number("intermediate_frequency", self.intermediate_frequency, -nyquist, nyquist)
        object.__setattr__(self, "pulse", checks.choice("pulse", self.pulse, PULSES))

    @cached_property
    def samples_per_chip(self) -> float:
        return self.sample_rate / self.chip_rate

    @cached_property
    def period(self) -> float:
        """Samples in one symbol."""
        return self.length * self.samples_per_chip

    @property
    def symbol_rate(self) -> float:
        return self.chip_rate / self.length

    @cached_property
    def margin(self) -> int:
        """Samples that the matched filter needs on either side of what it is asked for."""
        return self.matched_filter.shape[1] + int(2 * self.samples_per_chip) + 2

    def checked_offset(self, max_offset: Any) -> float:
        return checks.number("max_offset", max_offset, 0, self.chip_rate / 4)

    def cycles_per_sample(self, offset_hz: float) -> float:
        return (self.intermediate_frequency + offset_hz) / self.sample_rate

    def offset_hz(self, cycles_per_sample: float) -> float:
        return float(cycles_per_sample * self.sample_rate - self.intermediate_frequency)

    def code_phase(self, time: float) -> float:
        """The first sample of the chip that is centred on `time`, modulo a code period."""
        return float((time - self.samples_per_chip / 2 + 1) % self.period - 0.5)

    def chip_response(self, chips: np.ndarray) -> np.ndarray:
        """One chip after the matched filter, at times given in chips."""
        return raised_cosine(chips, self.rolloff) if self.pulse == "rrc" else triangle(chips)

    @cached_property
    def matched_filter(self) -> np.ndarray:
        """The chip's, as `polyphase` lays it out."""
        rate = self.samples_per_chip
        phases = _PHASES_PER_CHIP / rate
        if self.pulse == "rrc":
            reach = rate * min(2 / self.rolloff, 12)
            return polyphase(
                lambda n: root_raised_cosine(n / rate, self.rolloff) / rate, reach, phases
            )
        # Each sample counts by how much of it lies inside the chip.
        return polyphase(
            lambda n: np.clip(rate / 2 + 0.5 - abs(n), 0, 1) / rate, rate / 2 + 1, phases
        )


def waveform_for(
    code: str | ArrayLike,
    sample_rate: float,
    chip_rate: float | None = None,
    pulse: str | None = None,
    rolloff: float = 0.5,
    intermediate_frequency: float = 0.0,
) -> Waveform:
    """A satellite's code brings its own chip rate, pulse and carrier. Others have our link's."""
    usual = signal_defaults(code)
    centre = checks.frequency("intermediate_frequency", intermediate_frequency)
    if not is_in_band(code, sample_rate, centre):
        raise ValueError(
            f"{code} is {usual.carrier_offset:+g} Hz from its band's centre, which is outside "
            f"these samples; raise the sample rate, or tune nearer and give the centre as the IF"
        )
    rates = sample_rate, usual.chip_rate if chip_rate is None else chip_rate
    carrier = centre + usual.carrier_offset
    return Waveform(len(as_code(code)), *rates, pulse or usual.pulse, rolloff, carrier)


def is_in_band(
    code: str | ArrayLike, sample_rate: float, centre: float, is_real: bool = False
) -> bool:
    """False for a code with a carrier of its own, as in GLONASS, that these samples miss.

    Beyond 0 Hz, real samples hold only the mirror images of other carriers.
    """
    offset = signal_defaults(code).carrier_offset
    nyquist = checks.rate("sample_rate", sample_rate) / 2
    is_mirrored = is_real and (centre + offset) * centre < 0
    return not offset or (abs(centre + offset) <= nyquist and not is_mirrored)
