"""Tuning a stock Soapy or UHD block, and believing only what it reads back.

Drivers clip a setting, or keep the old one, with no more than a line in a log.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from gnuradio import gr

from .. import checks
from ..dsp.diagnosis.findings import quantity

Ranges = list[tuple[float, float]]
_GAIN_STEP = 1.5  # dB that a transmitter's gain may be off: drivers round it to 1 dB
_COARSEST_GAIN_STEP = 8  # dB, in a receiver: that of a HackRF's LNA
_TUNING_STEP = 100  # Hz, beside 1 ppm: more than any synthesizer rounds a frequency by
# A filter this much wider than need be is not the next in a radio's list, but one that was left.
_FAR_WIDER = 2.5


format_hertz = partial(quantity, digits=9)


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
        parts = [format_hertz(self.frequency), f"{self.sample_rate:.10g} samples a second", gain]
        parts += [f"bandwidth {format_hertz(self.bandwidth)}"] if self.bandwidth else []
        return ", ".join(parts + ([f"antenna {self.antenna}"] if self.antenna else []))


class Radio:
    """One channel of a gr-soapy or gr-uhd source or sink."""

    def __init__(self, block: gr.basic_block, channel: int = 0) -> None:
        self._channel = channel
        self._block, self._is_uhd = block, hasattr(block, "get_samp_rate")
        if not (self._is_uhd or hasattr(block, "get_sample_rate")):
            raise ValueError(f"radio must be a Soapy or UHD block, not {checks.brief(block)}")
        self.transmits = block.input_signature().max_streams() != 0
        self._reads_back = True
        # SoapySDRPlay's gains are reductions, so that its highest "gain" is its lowest.
        self._counts_down = hasattr(block, "list_gains") and "IFGR" in block.list_gains(0)

    def nearest_rate(self, usual: float, least: float) -> float:
        """Of the rates that the radio offers from `least` up, the one nearest to `usual`."""
        ranges, wanted = self._ranges("sample_rate"), max(usual, least)
        offered = [min(max(wanted, low), high) for low, high in ranges if high >= least]
        if ranges and not offered:
            raise ValueError(
                f"the signal needs a sample rate of {format_hertz(least)}, but the radio's "
                f"highest is {format_hertz(max(high for _, high in ranges))}"
            )
        return min(offered, key=lambda rate: abs(rate - wanted), default=wanted)

    def tune(self, asked: Settings, span: float | None = None) -> Settings:
        """The settings in use. Raises ValueError if they are not the ones asked for, except for
        the sample rate, which the caller must take as it comes.

        `span` is the band around the radio's frequency, in Hz, that the signal needs. If no
        bandwidth is asked for, the narrowest filter that holds it is chosen.
        """
        try:
            if asked.antenna:
                self._set("antenna", asked.antenna)
            rate = self._set_rate(asked.sample_rate)
            bandwidth = self._set_bandwidth(asked.bandwidth, span, rate)
            frequency = self.set_frequency(asked.frequency, rate)
            self._set_automatic_gain(asked)
            gain, antenna = self.set_gain(asked.gain), self._get("antenna")
        except RuntimeError as error:
            raise ValueError(f"the radio refused its settings: {error}") from None
        return Settings(rate, frequency, gain, bandwidth, antenna, asked.automatic_gain)

    def set_frequency(self, frequency: float, sample_rate: float) -> float:
        # Some drivers claim to tune down to 0 Hz.
        if checks.number("frequency", frequency, 0, 1e12) < sample_rate / 2:
            raise ValueError(
                f"a carrier of {format_hertz(frequency)} is below half the sample rate; "
                f"for {frequency:g} MHz write {frequency:g}e6"
            )
        _require("a frequency", frequency, self._ranges("frequency"), format_hertz)
        self._set("frequency", frequency)
        actual = self._get("frequency")
        if not actual:
            self._reads_back = False
            warnings.warn("this driver does not report its settings", stacklevel=2)
        elif abs(actual - frequency) > _TUNING_STEP + 1e-6 * frequency:
            asked, found = format_hertz(frequency), format_hertz(actual)
            raise ValueError(f"the radio was asked for {asked}, but is at {found}")
        return actual or frequency

    def set_gain(self, gain: float | None) -> float | None:
        """With None, a transmitter takes its lowest: some start near full power."""
        ranges = self._ranges("gain")
        if gain is None and not self.transmits:
            return None  # one that was never set can read back as garbage
        gain = checks.number("gain", ranges[0][0] if gain is None else gain, -200, 200)
        _require("a gain", gain, ranges, "{:g} dB".format)
        top = ranges[0][0] + ranges[-1][1] if self._counts_down else 0
        self._set("gain", top - gain if self._counts_down else gain)
        actual = gain
        if self._reads_back:
            actual = top - self._get("gain") if self._counts_down else self._get("gain")
        if abs(actual - gain) > (_GAIN_STEP if self.transmits else _COARSEST_GAIN_STEP):
            problem = f"the radio was asked for a gain of {gain:g} dB, but has {actual:g} dB"
            if self.transmits:
                raise ValueError(problem)
            warnings.warn(problem, stacklevel=2)
        return actual

    def _set_bandwidth(self, asked: float | None, span: float | None, rate: float) -> float | None:
        """The filter in use, if the driver says."""
        # A USRP filters digitally after its converter, so its wide analogue filter does no harm.
        ranges = [] if self._is_uhd and asked is None else self._ranges("bandwidth")
        widest = max((high for _, high in ranges), default=None)
        needed = span or rate
        fit = min((max(low, needed) for low, high in ranges if high >= needed), default=widest)
        if asked is not None:
            _require("a bandwidth", asked, ranges, format_hertz)
            self._set("bandwidth", asked)
        elif span and fit:
            try:
                self._set("bandwidth", fit)
            except RuntimeError as error:  # as a LimeSDR's calibration may; its own filter remains
                warnings.warn(f"the radio refused a bandwidth of {fit:g} Hz: {error}", stacklevel=2)
        actual = self._get("bandwidth")
        if not actual or actual <= 1:  # drivers that do not know say 0, 1 or −1
            return None
        has = f"the radio's filter has a bandwidth of {format_hertz(actual)}"
        if span and actual < 0.99 * span:  # a pulse's last 1 % holds no power
            warnings.warn(f"{has}, and cuts a signal that needs {format_hertz(span)}", stacklevel=2)
        elif fit and actual > _FAR_WIDER * max(asked or fit, rate):
            harm = "images go out" if self.transmits else "aliases come in"
            warnings.warn(f"{has}, so {harm}; {format_hertz(fit)} would serve", stacklevel=2)
        return actual

    def _set_rate(self, rate: float) -> float:
        checks.rate("sample_rate", rate)
        if self._is_uhd:
            self._block.set_samp_rate(rate)
            return self._block.get_samp_rate()
        _require("a sample rate", rate, self._ranges("sample_rate"), format_hertz)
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
            getattr(self._block, "set_" + name.replace("frequency", "center_freq"))(
                value, self._channel
            )
        else:
            getattr(self._block, "set_" + name)(self._channel, value)

    def _get(self, name: str) -> Any:
        name = name.replace("frequency", "center_freq") if self._is_uhd else name
        return getattr(self._block, "get_" + name)(self._channel)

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
