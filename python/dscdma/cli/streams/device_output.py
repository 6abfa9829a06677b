"""Sending a command's samples through a radio or a sound card."""

import threading
import time

import numpy as np
from gnuradio import gr

from ...blocks.running import when_ended
from ..console import warn
from .device import Device
from .interrupts import POLL_SECONDS
from .queue_blocks import QueueSource
from .sample_queue import SampleQueue

_AHEAD = 2.0  # seconds of samples made ahead of the device: enough to outlast a pause in the making
_MOST_AHEAD = 1 << 22  # samples, which are 32 MiB
_STALLED = 10.0  # seconds: far longer than any driver's queue takes to empty


class DeviceOutput:
    """With `fills_pauses`, the device starts at once, and sends silence between writes."""

    def __init__(self, device: Device, fills_pauses: bool) -> None:
        self._queue = SampleQueue(int(min(_AHEAD * device.sample_rate, _MOST_AHEAD)))
        self._device, self._name, self._flowgraph = device, device.name, gr.top_block()
        self._source = QueueSource(self._queue, device, fills_pauses)
        self._flowgraph.connect(self._source, *device.blocks)
        self._ended: threading.Event | None = None
        if fills_pauses:
            self._run(0)

    def __enter__(self) -> "DeviceOutput":
        return self

    def write(self, samples: np.ndarray) -> None:
        # The device starts once the queue is full, so that it does not run dry at once.
        while not self._queue.put(samples.astype(np.complex64), POLL_SECONDS if self._ended else 0):
            if self._run(0):
                raise OSError(f"the {self._name} stopped before all was sent")

    def _run(self, seconds: float) -> bool:
        """Start the device if need be, and wait this long for its flowgraph to end."""
        if not self._ended:
            self._source.latest = time.monotonic()
            self._device.start(self._flowgraph)
            self._ended = when_ended(self._flowgraph)
        if time.monotonic() > self._source.latest + _STALLED:
            raise OSError(f"the {self._name} takes no more samples, so not all was sent")
        return self._ended.wait(seconds)

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self._queue.close()
        try:
            while not failure and not self._run(POLL_SECONDS):
                pass
        finally:
            if self._ended:
                self._flowgraph.stop()
                self._ended.wait(_STALLED)
        if not failure and not self._queue.is_drained:
            raise OSError(f"the {self._name} stopped before all was sent")
        if self._source.underruns:
            warn(
                f"the {self._name} ran out of samples {self._source.underruns} times, which "
                "breaks the signal; lower --rate, or send a file made beforehand"
            )
