"""The blocks that stand between a command's queue and a stock radio or audio block."""

import time

import numpy as np

from ...blocks.base import StreamBlock
from ...blocks.radio_check import RadioListener
from ..console import warn
from .device import Device
from .sample_clock import SampleClock
from .sample_queue import SampleQueue

_LATENCY = 0.5  # seconds that a device may take to start
_JITTER = 0.02  # seconds: a few of the operating system's time slices
_FASTEST_CLOCK = 1.001  # a device's over the computer's: ten times what a cheap crystal is off


class QueueSink(RadioListener):
    """Closes the queue after `most` samples."""

    def __init__(
        self, queue: SampleQueue, sample_rate: float, device: str, most: float, clock: SampleClock
    ) -> None:
        super().__init__("queue_sink", sample_rate, device)
        self._queue, self._wanted, self._clock = queue, most, clock
        self.began, self.latest = time.monotonic(), 0.0  # the second is when samples last came

    def _complain(self, text: str) -> None:
        if not self._queue.is_closed:
            warn(text)

    def _pass_on(self, samples: np.ndarray | None) -> None:
        self.latest = time.monotonic()
        if samples is None:
            self._clock.note_break()
        elif len(samples):
            self._clock.note_samples(len(samples), self.latest - self.began)
            samples = samples[: int(min(self._wanted, len(samples)))].copy()
            self._wanted -= len(samples)
        self._queue.put(samples)
        if self._wanted < 1:
            self._queue.close()


class QueueSource(StreamBlock):
    """Ends only when the queue's last sample must have left the antenna or the loudspeaker.

    Silence pushes it through the driver's queue, and the clock covers a queue longer still.
    gr-soapy's burst mode cannot serve: it starts from an uninitialised counter, and may hang.
    """

    def __init__(self, queue: SampleQueue, device: Device, fills_pauses: bool) -> None:
        super().__init__("queue_source", [], [np.complex64], (0, 0))
        self._queue, self._rate, self._fills_pauses = queue, device.sample_rate, fills_pauses
        self._silence_left = device.queue_samples
        self._due = 0.0  # the earliest that the device can have sent what it was given
        self.latest = time.monotonic()  # when the device last had room
        self.underruns = 0

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        output, self.latest = output_items[0], time.monotonic()
        is_hungry = self._fills_pauses and self._due < self.latest + _LATENCY
        samples = self._queue.get(len(output), 0 if is_hungry else _JITTER)
        now = time.monotonic()
        if samples is not None and len(samples):
            self.underruns += 0 < self._due < now - _JITTER
            self._due = max(self._due, now) + len(samples) / self._rate
            output[: len(samples)] = samples
            return len(samples)
        if not self._queue.is_drained:
            # Drivers send whole buffers only, so a pause with no samples would hold a packet's end.
            count = min(len(output), int(_LATENCY * self._rate)) if is_hungry else 0
            if count:
                self._due = max(self._due, now) + count / self._rate / _FASTEST_CLOCK
            output[:count] = 0
            return count
        if count := min(len(output), self._silence_left):
            output[:count], self._silence_left = 0, self._silence_left - count
            return count
        time.sleep(_JITTER)
        return -1 if time.monotonic() > self._due + _LATENCY else 0
