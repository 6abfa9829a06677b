"""The blocks that stand between a command's queue and a stock radio block."""

import time

import numpy as np

from ...blocks.radio_check import RadioListener
from ...blocks.runtime import StreamBlock
from ..console import warn
from .sample_queue import SampleQueue

# Drivers discard their queue when stopped. A LimeSDR's, of 2²² samples, is the longest known.
_FLUSH_SAMPLES, _LEAST_FLUSH_SAMPLES = (1 << 22) + (1 << 19), 1 << 19
_LONGEST_FLUSH = 3.0  # seconds
_LATENCY = 0.5  # seconds that a radio may take to start
_JITTER = 0.02  # seconds


class QueueSink(RadioListener):
    def __init__(self, queue: SampleQueue, sample_rate: float) -> None:
        super().__init__("queue_sink", sample_rate)
        self._queue = queue
        self.latest = 0.0  # when samples last came

    def _complain(self, text: str) -> None:
        if not self._queue.is_closed:
            warn(text)

    def _pass_on(self, samples: np.ndarray | None) -> None:
        self.latest = time.monotonic()
        self._queue.put(None if samples is None else samples.copy())


class QueueSource(StreamBlock):
    """Ends only when the queue's last sample must have left the antenna.

    Silence pushes it through the driver's queue, and the clock covers a queue longer still.
    gr-soapy's burst mode cannot serve: it starts from an uninitialised counter, and may hang.
    """

    def __init__(self, queue: SampleQueue, sample_rate: float) -> None:
        super().__init__("queue_source", [], [np.complex64], (0, 0))
        self._queue, self._rate = queue, sample_rate
        flush = min(_FLUSH_SAMPLES, _LONGEST_FLUSH * sample_rate)
        self._silence_left = int(max(flush, _LEAST_FLUSH_SAMPLES))
        self._due = 0.0  # the earliest that the radio can have sent what it was given
        self.latest = time.monotonic()  # when the radio last had room
        self.dry_spells = 0

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        output, self.latest = output_items[0], time.monotonic()
        samples = self._queue.get(len(output), _JITTER)
        if samples is not None and len(samples):
            now = time.monotonic()
            self.dry_spells += 0 < self._due < now - _JITTER
            self._due = max(self._due, now) + len(samples) / self._rate
            output[: len(samples)] = samples
            return len(samples)
        if not self._queue.is_drained:
            return 0
        if count := min(len(output), self._silence_left):
            output[:count], self._silence_left = 0, self._silence_left - count
            return count
        time.sleep(_JITTER)
        return -1 if time.monotonic() > self._due + _LATENCY else 0
