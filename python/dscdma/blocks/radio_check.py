"""A second opinion on a stock radio block."""

import sys
import time
from typing import Protocol

import numpy as np
from gnuradio import gr

from ..dsp.diagnosis.findings import Expectation, Finding, sentences
from ..dsp.diagnosis.monitor import Monitor
from ..dsp.frontend.waveform import waveform_for
from . import messages
from .base import StreamBlock
from .radio_health import BUFFER_SAMPLES, Health
from .radio_input import RadioInput, tell
from .radio_settings import Radio, Settings
from .radio_tags import Continuity, radio_tags


class Transmitter(Protocol):
    def set_sample_rate(self, sample_rate: float) -> None: ...


class RadioListener(StreamBlock):
    """Takes a radio's samples, and says when they clip or some are lost."""

    def __init__(self, name: str, sample_rate: float, device: str = "radio") -> None:
        super().__init__(name, [np.complex64], [], (1, 0))
        self._rate, self._device = sample_rate, device
        self._begin_run()

    def _begin_run(self) -> None:
        super()._begin_run()
        self._health = Health(self._rate, self._complain, self._device)
        self._continuity = Continuity()

    def _complain(self, text: str) -> None:
        messages.warn(self, text)

    def _pass_on(self, samples: np.ndarray | None) -> None:
        """Samples, or None where some were lost."""

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        samples, now, done = input_items[0], time.monotonic(), 0
        for index, tags in radio_tags(self, len(samples), self.nitems_read(0)):
            at = self._count + index
            is_retune = self._continuity.is_retuned(tags)
            if self._continuity.is_broken(at, tags, [self._rate]) and at:
                self._pass_on(samples[done:index])
                self._pass_on(None)
                done = index
                if not is_retune:
                    self._health.note_overflow(now)
        self._pass_on(samples[done:])
        self._health.note_samples(samples, now)
        return len(samples)


def _anything(sample_rate: float) -> Expectation:
    """The chip rate only centres the search for a code's period."""
    chip_rate = float(np.clip(1e6, sample_rate / 20, sample_rate / 2))
    return Expectation(waveform_for("gold5:0", sample_rate, chip_rate), {}, 0.0, is_radio=True)


class radio_check(RadioListener):
    """Gives a stock Soapy or UHD block its settings, and refuses any that it does not take.

    Drivers clip a frequency or ignore a gain without an error. This checks the ranges, reads the
    settings back, prints them, and raises `ValueError` before the first sample if they differ.

    `radio` is the source or sink. `sample_rate` and `frequency` are in Hz, and `gain` in dB. The
    rate that the radio really has is given to `transmitter`, a `packet_transmitter` or a
    `stream_transmitter`; receivers take it from the radio's tags. A source gets a buffer that
    outlasts a pause. Input (optional): a source's samples, watched for clipping and losses.

    Our receivers say why they find nothing. In a flowgraph that has none, this block says what the
    radio hears instead: on standard error, and every second as a `diagnosis` on `report`.
    """

    def __init__(
        self,
        radio: gr.basic_block,
        sample_rate: float,
        frequency: float,
        gain: float | None = None,
        *,
        transmitter: Transmitter | None = None,
    ) -> None:
        tuner = Radio(radio)
        settings = tuner.tune(Settings(sample_rate, frequency, gain))
        if transmitter is not None:
            transmitter.set_sample_rate(settings.sample_rate)
        if not tuner.transmits:
            radio.set_min_output_buffer(BUFFER_SAMPLES)
        super().__init__("radio_check", settings.sample_rate)
        self._radio, self._report = tuner, messages.OutputPort(self, "report")
        verb = "Transmitting" if tuner.transmits else "Listening"
        print(f"{verb} at {settings}", file=sys.stderr)

    def start(self) -> bool:
        has_receiver = any(isinstance(each, RadioInput) for each in self._surroundings.serials())
        self._monitor = None if has_receiver else Monitor(_anything(self._rate), self._say)
        return super().start()

    def _say(self, findings: list[Finding]) -> None:
        if news := [each for each in findings if each.cause != "clipping"]:  # `Health` says that
            tell("radio", news)

    def _pass_on(self, samples: np.ndarray | None) -> None:
        if self._monitor and samples is not None and self._monitor.push(samples):
            report = {"name": "radio", "meter": self._serial, "symbol": 0}
            self._report.publish(report | {"diagnosis": sentences(self._monitor.findings)})

    def sample_rate(self) -> float:
        """The rate that the radio really has, in Hz."""
        return self._rate

    def set_frequency(self, frequency: float) -> None:
        """One out of range is logged, and the radio stays where it was."""
        try:
            self._radio.set_frequency(frequency, self._rate)
        except (ValueError, RuntimeError) as error:
            self._complain(str(error))

    def set_gain(self, gain: float) -> None:
        """One out of range is logged, and the radio keeps the gain it had."""
        try:
            self._radio.set_gain(gain)
        except (ValueError, RuntimeError) as error:
            self._complain(str(error))
