"""Tuning a stock Soapy or UHD block, and believing only what it reads back.

Drivers clip a setting, or keep the old one, with no more than a line in a log.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .. import checks
from .runtime import gr

Ranges = list[tuple[float, float]]
_GAIN_STEP = 1.5  # dB: how far a transmitter's gain may be from the one asked for
_COARSEST_GAIN_STEP = 8  # dB, in a receiver


def hertz(value: float) -> str:
    scale, unit = next(((s, u) for s, u in ((1e6, "M"), (1e3, "k")) if abs(value) >= s), (1, ""))
    return f"{value / scale:.9g} {unit}Hz"


@dataclass(frozen=True)
class Settings:
    """Rates and frequencies are in Hz, and gain in dB. None leaves a setting to the driver."""

    sample_rate: float
    frequency: float
    gain: float | None = None
    bandwidth: float | None = None
    antenna: str | None = None
    automatic_gain: bool = False

    def __str__(self) -> str:
        unset = "automatic gain" if self.automatic_gain else "the driver's gain"
        gain = unset if self.gain is None else f"gain {self.gain:g} dB"
        parts = [hertz(self.frequency), f"{self.sample_rate:.10g} samples a second", gain]
        parts += [f"bandwidth {hertz(self.bandwidth)}"] if self.bandwidth else []
        return ", ".join(parts + ([f"antenna {self.antenna}"] if self.antenna else []))


class Radio:
    """The first channel of a gr-soapy or gr-uhd source or sink."""

    def __init__(self, block: gr.basic_block) -> None:
        self._block, self._is_uhd = block, hasattr(block, "get_samp_rate")
        if not (self._is_uhd or hasattr(block, "get_sample_rate")):
            raise ValueError(f"radio must be a Soapy or UHD block, not {checks.brief(block)}")
        self.transmits = block.input_signature().max_streams() != 0
        self._reads_back = True

    def tune(self, asked: Settings) -> Settings:
        """The settings in use. Raises ValueError if they are not the ones asked for, except for
        the sample rate, which the caller must take as it comes."""
        try:
            if asked.antenna:
                self._set("antenna", asked.antenna)
            rate = self._set_rate(asked.sample_rate)
            frequency = self.set_frequency(asked.frequency, rate)
            if asked.bandwidth is not None:
                _require("a bandwidth", asked.bandwidth, self._ranges("bandwidth"), hertz)
                self._set("bandwidth", asked.bandwidth)
            self._set_automatic_gain(asked)
            gain = self.set_gain(asked.gain)
            bandwidth, antenna = self._get("bandwidth"), self._get("antenna")
        except RuntimeError as error:
            raise ValueError(f"the radio refused its settings: {error}") from None
        return Settings(rate, frequency, gain, bandwidth, antenna, asked.automatic_gain)

    def set_frequency(self, frequency: float, sample_rate: float) -> float:
        # Some drivers claim to tune down to 0 Hz.
        if checks.number("frequency", frequency, 0, 1e12) < sample_rate / 2:
            raise ValueError(
                f"a carrier of {hertz(frequency)} is below half the sample rate; "
                f"for {frequency:g} MHz write {frequency:g}e6"
            )
        _require("a frequency", frequency, self._ranges("frequency"), hertz)
        self._set("frequency", frequency)
        actual = self._get("frequency")
        if not actual:
            self._reads_back = False
            warnings.warn("this driver does not report its settings", stacklevel=2)
        elif abs(actual - frequency) > 100 + 1e-6 * frequency:
            raise ValueError(
                f"the radio was asked for {hertz(frequency)}, but is at {hertz(actual)}"
            )
        return actual or frequency

    def set_gain(self, gain: float | None) -> float | None:
        """With None, a transmitter takes its lowest: some start near full power."""
        ranges = self._ranges("gain")
        if gain is None and not self.transmits:
            return None  # one that was never set can read back as garbage
        gain = checks.number("gain", ranges[0][0] if gain is None else gain, -200, 200)
        _require("a gain", gain, ranges, "{:g} dB".format)
        self._set("gain", gain)
        actual = self._get("gain") if self._reads_back else gain
        if abs(actual - gain) > (_GAIN_STEP if self.transmits else _COARSEST_GAIN_STEP):
            problem = f"the radio was asked for a gain of {gain:g} dB, but has {actual:g} dB"
            if self.transmits:
                raise ValueError(problem)
            warnings.warn(problem, stacklevel=2)
        return actual

    def _set_rate(self, rate: float) -> float:
        checks.number("sample_rate", rate, 0, 1e11, above_low=True)
        if self._is_uhd:
            self._block.set_samp_rate(rate)
            return self._block.get_samp_rate()
        _require("a sample rate", rate, self._ranges("sample_rate"), hertz)
        self._set("sample_rate", rate)
        return self._get("sample_rate") or rate

    def _set_automatic_gain(self, asked: Settings) -> None:
        is_able = not self._is_uhd and not self.transmits and self._block.has_gain_mode(0)
        if asked.automatic_gain and not is_able:
            raise ValueError("this radio has no automatic gain; give a gain")
        if is_able and (asked.automatic_gain or asked.gain is not None):
            self._set("gain_mode", asked.automatic_gain)

    def _set(self, name: str, value: object) -> None:
        if self._is_uhd:
            getattr(self._block, "set_" + name.replace("frequency", "center_freq"))(value, 0)
        else:
            getattr(self._block, "set_" + name)(0, value)

    def _get(self, name: str) -> Any:
        name = name.replace("frequency", "center_freq") if self._is_uhd else name
        return getattr(self._block, "get_" + name)(0)

    def _ranges(self, name: str) -> Ranges:
        if self._is_uhd:
            whole = getattr(self._block, f"get_{name.replace('frequency', 'freq')}_range")(0)
            return [(whole.start(), whole.stop())]
        found = self._get(f"{name}_range")
        return [(r.minimum(), r.maximum()) for r in (found if isinstance(found, list) else [found])]


def _require(what: str, value: float, ranges: Ranges, show: Callable[[float], str]) -> None:
    if ranges and not any(low <= value <= high for low, high in ranges):
        spans = (show(a) if a == b else f"{show(a)} to {show(b)}" for a, b in ranges)
        raise ValueError(f"the radio takes {what} of {', '.join(spans)}, not {show(value)}")
