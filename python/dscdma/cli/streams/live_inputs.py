"""Pipes and radios. A thread takes their samples at once, so that a pause here loses none."""

import math
import signal
import threading
import time
from argparse import Namespace
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager

import numpy as np

from ... import checks
from ...formats.recordings import Recording
from ..console import say, warn
from .inputs import FileInput, Input
from .radio_options import open_radio
from .sample_queue import SampleQueue

_CHUNK = 1 << 18  # samples
_PATIENCE = 0.05  # seconds between looks at the clock and at Ctrl-C
_BEHIND = 1.0  # seconds of backlog worth a warning
_SILENT = 3.0  # seconds without samples worth a warning


@contextmanager
def _ctrl_c_calls(action: Callable[[], object]) -> Iterator[None]:
    """Once: a second Ctrl-C is raised as usual."""
    is_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    usual = {number: signal.getsignal(number) for number in numbers}

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def handle(*_: object) -> None:
        restore()
        action()

    for number in numbers:
        signal.signal(number, handle)
    try:
        yield
    finally:
        restore()


class _Live(Input):
    _queue: SampleQueue

    def interrupt(self) -> bool:
        self.was_interrupted = True
        return True

    def _drain(self, is_over: Callable[[], bool]) -> Generator[np.ndarray | None, None, None]:
        with _ctrl_c_calls(self.interrupt):
            try:
                while not self._queue.is_drained:
                    if not self._queue.is_closed and (self.was_interrupted or is_over()):
                        self._queue.close()
                    yield self._queue.get(_CHUNK, _PATIENCE)
            finally:
                self._queue.close()


class PipeInput(_Live, FileInput):
    def chunks(self) -> Generator[np.ndarray | None, None, None]:
        self._queue, failures = SampleQueue(1 << 22), list[Exception]()

        def read(recording: Recording) -> None:
            try:
                for chunk in recording.chunks():
                    if self._queue.is_closed:
                        break
                    self._queue.put(chunk)
            except (OSError, ValueError) as error:
                failures.append(error)
            finally:
                self._queue.close()

        threading.Thread(target=read, args=[self._recording], daemon=True).start()
        yield from self._drain(lambda: False)
        if failures:
            raise failures[0]


class RadioInput(_Live):
    def __init__(self, options: Namespace, sample_rate: float) -> None:
        if options.skip or options.channel:
            raise ValueError("--skip and --channel apply to a file only")
        self._duration, self._conjugate = math.inf, options.conjugate
        if options.duration is not None:
            self._duration = checks.number("--duration", options.duration, 0, 1e8, above_low=True)
        self._radio, self.sample_rate = open_radio(options, sample_rate, transmits=False)
        self.intermediate_frequency = options.intermediate_frequency - options.tune_offset
        self._queue = SampleQueue(1 << 25)

    @property
    def backlog(self) -> float:
        return self._queue.samples / self.sample_rate

    def chunks(self) -> Generator[np.ndarray | None, None, None]:
        from ...blocks.radio_health import BUFFER_SAMPLES, Complaints
        from ...blocks.runtime import gr, when_ended
        from .radio_blocks import QueueSink

        flowgraph, complaints = gr.top_block(), Complaints(warn)
        self._radio.set_min_output_buffer(BUFFER_SAMPLES)
        flowgraph.connect(self._radio, sink := QueueSink(self._queue, self.sample_rate))
        flowgraph.start()
        ended, began = when_ended(flowgraph), time.monotonic()
        say("Ctrl-C stops")

        def is_over() -> bool:
            now = time.monotonic()
            if self.backlog > _BEHIND:
                complaints.make("behind", now, f"falling behind the radio, by {self.backlog:.1f} s")
            elif now - max(sink.latest, began) > _SILENT:
                complaints.make("silent", now, "the radio delivers no samples")
            return now - began >= self._duration or ended.is_set()

        try:
            for chunk in self._drain(is_over):
                yield chunk.conj() if self._conjugate and chunk is not None else chunk
        finally:
            self._queue.close()
            flowgraph.stop()
            ended.wait()
