"""Sending a command's samples through a radio."""

import threading
import time
from argparse import Namespace

import numpy as np

from ...blocks.runtime import blocks, gr, when_ended
from ..console import warn
from .radio_blocks import QueueSource
from .radio_options import open_radio
from .sample_queue import SampleQueue

_CAPACITY = 1 << 22  # samples made ahead of the radio
_PATIENCE = 0.1  # seconds
_STALLED = 10.0  # seconds


class RadioOutput:
    def __init__(self, options: Namespace) -> None:
        radio, self.sample_rate = open_radio(options, options.rate, transmits=True)
        self._queue, self._flowgraph = SampleQueue(_CAPACITY), gr.top_block()
        self._source = QueueSource(self._queue, self.sample_rate)
        turn = -2 * np.pi * options.tune_offset / self.sample_rate
        self._flowgraph.connect(self._source, *[blocks.rotator_cc(turn)] * bool(turn), radio)
        self._ended: threading.Event | None = None

    def __enter__(self) -> "RadioOutput":
        return self

    def write(self, samples: np.ndarray) -> None:
        # The radio starts once the queue is full, so that it does not run dry at once.
        while not self._queue.put(samples.astype(np.complex64), _PATIENCE if self._ended else 0):
            if self._run(0):
                raise OSError("the radio stopped before all was sent")

    def _run(self, seconds: float) -> bool:
        """Start the radio if need be, and wait this long for its flowgraph to end."""
        if not self._ended:
            self._source.latest = time.monotonic()
            self._flowgraph.start()
            self._ended = when_ended(self._flowgraph)
        if time.monotonic() > self._source.latest + _STALLED:
            raise OSError("the radio takes no more samples, so not all was sent")
        return self._ended.wait(seconds)

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self._queue.close()
        try:
            while not failure and not self._run(_PATIENCE):
                pass
        finally:
            if self._ended:
                self._flowgraph.stop()
                self._ended.wait(_STALLED)
        if not failure and not self._queue.is_drained:
            raise OSError("the radio stopped before all was sent")
        if self._source.dry_spells:
            warn(
                f"the radio ran out of samples {self._source.dry_spells} times, which breaks the "
                "signal; lower --rate, or send a file made beforehand"
            )
