"""Pipes, radios and sound cards. A thread takes their samples at once, so that a pause here loses
none."""

import math
import threading
import time
from argparse import Namespace
from collections.abc import Callable, Generator, Iterator

import numpy as np

from ... import checks
from ...formats.recordings.reader import CHUNK
from ..console import say, warn
from .device import Device
from .interrupts import POLL_SECONDS, ctrl_c_calls
from .sample_clock import SampleClock
from .sample_input import FileInput, Input
from .sample_queue import SampleQueue

DEVICE_QUEUE = 1 << 25  # samples: 17 s at 2 MS/s, which outlasts compiling, in 256 MiB
_PIPE_QUEUE = 1 << 22  # samples: a pipe's writer can be kept waiting, or has a buffer of its own
_BEHIND = 1.0  # seconds of backlog worth a warning: more than any one burst of work takes
_SILENT = 3.0  # seconds without samples worth a warning: more than a radio takes to start


class _Live(Input):
    _queue: SampleQueue

    def interrupt(self) -> bool:
        self.was_interrupted = True
        return True

    def _drain(self, is_over: Callable[[], bool]) -> Generator[np.ndarray | None, None, None]:
        with ctrl_c_calls(self.interrupt):
            try:
                while not self._queue.is_drained:
                    if not self._queue.is_closed and (self.was_interrupted or is_over()):
                        self._queue.close()
                    yield self._queue.get(CHUNK, POLL_SECONDS)
            finally:
                self._queue.close()


class PipeInput(_Live, FileInput):
    def chunks(self) -> Generator[np.ndarray | None, None, None]:
        self._queue, failures = SampleQueue(_PIPE_QUEUE // self.antennas), list[Exception]()

        def read() -> None:
            try:
                for chunk in self._recording.chunks():
                    if self._queue.is_closed:
                        break
                    self._queue.put(chunk)
            except (OSError, ValueError) as error:
                failures.append(error)
            finally:
                self._queue.close()

        threading.Thread(target=read, daemon=True).start()
        yield from self._drain(lambda: False)
        if failures:
            raise failures[0]


def _in_columns(chunks: Iterator[np.ndarray | None], antennas: int) -> Iterator[np.ndarray | None]:
    rest = np.zeros(0, np.complex64)
    for chunk in chunks:
        if chunk is None:
            yield None
        else:
            samples = np.concatenate([rest, chunk])
            whole, rest = np.split(samples, [len(samples) - len(samples) % antennas])
            yield whole.reshape(-1, antennas)


def check_device_input(options: Namespace) -> None:
    if options.skip or options.channel:
        raise ValueError("--skip and --channel apply to a file only")
    if options.duration is not None:
        checks.number("--duration", options.duration, 0, 1e8, above_low=True)


class DeviceInput(_Live):
    def __init__(self, device: Device, options: Namespace) -> None:
        self._device, self.sample_rate = device, device.sample_rate
        self._duration, self._conjugate = options.duration or math.inf, options.conjugate
        self.intermediate_frequency = options.intermediate_frequency - options.tune_offset
        self.is_complex = not getattr(options, "sound", False)
        self.antennas, self._queue = device.antennas, SampleQueue(DEVICE_QUEUE)
        self._clock = SampleClock(self.antennas * self.sample_rate)

    @property
    def backlog(self) -> float:
        return self._queue.samples / (self.antennas * self.sample_rate)

    def seconds_at(self, sample: int) -> float:
        return self._clock.seconds_at(self.antennas * sample)

    def chunks(self) -> Generator[np.ndarray | None, None, None]:
        from gnuradio import blocks, gr

        from ...blocks.radio_health import BUFFER_SAMPLES, Complaints
        from ...blocks.running import when_ended
        from .queue_blocks import QueueSink

        flowgraph, complaints = gr.top_block(), Complaints(warn)
        name, most = self._device.name, self._duration * self.sample_rate
        (source, *chain), antennas = self._device.blocks, self.antennas
        source.set_min_output_buffer(BUFFER_SAMPLES // antennas)
        if antennas > 1:  # they take turns in one stream
            size = source.output_signature().sizeof_stream_item(0)
            joiner = blocks.streams_to_vector(size, antennas)
            chain[:0] = joiner, blocks.vector_to_stream(size, antennas)
            for port in range(1, antennas):
                flowgraph.connect((source, port), (joiner, port))
        sink = QueueSink(
            self._queue, antennas * self.sample_rate, name, antennas * most, self._clock
        )
        flowgraph.connect(source, *chain, sink)
        self.began, sink.began = time.time(), time.monotonic()
        self._device.start(flowgraph)
        ended, began = when_ended(flowgraph), time.monotonic()
        say("Ctrl-C stops")

        def is_over() -> bool:
            now = time.monotonic()
            if self.backlog > _BEHIND:
                complaints.make(
                    "behind", now, f"falling behind the {name}, by {self.backlog:.1f} s"
                )
            elif now - max(sink.latest, began) > _SILENT:
                complaints.make("silent", now, f"the {name} delivers no samples")
            return now - began >= self._duration or ended.is_set()

        try:
            chunks = self._drain(is_over)
            for chunk in _in_columns(chunks, antennas) if antennas > 1 else chunks:
                yield chunk.conj() if self._conjugate and chunk is not None else chunk
        finally:
            self._queue.close()
            flowgraph.stop()
            ended.wait()
