"""Blocks that hold samples back, and give them out when their input ends."""

from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import DTypeLike

from . import internals
from .base import GeneralBlock


class DrainingBlock(GeneralBlock):
    """A block that buffers items of `width` samples, and must therefore be told when they end.

    Python blocks are not told. But they can see that a stock block has finished, so `feed` passes
    the items on, and the last one is taken but left unconsumed, to earn another call.
    """

    def __init__(self, name: str, outputs: Sequence[DTypeLike], width: int = 1) -> None:
        kind = np.complex64 if width == 1 else (np.complex64, (width,))
        super().__init__(name, [kind], outputs)
        self.feed = blocks.copy(gr.sizeof_gr_complex * width)
        self._ask_for_batches(gr.sizeof_gr_complex * width, 1 << 16)
        self._ended, self._taken = False, 0

    def _take(self, items: np.ndarray, first: int) -> None:
        """Accept items, of which the first has the scheduler's number `first`."""
        raise NotImplementedError

    def _finish(self) -> None:
        raise NotImplementedError

    def _has_backlog(self) -> bool:
        return bool(self._backlog)

    def _give(self, output_items: list[np.ndarray]) -> int:
        return self._backlog.give(self, output_items) if self._backlog else 0

    def start(self) -> bool:
        self._ended, self._taken = False, 0
        return super().start()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1 if self._has_backlog() or internals.has_finished(self.feed) else 1 + self._taken]

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        items, first = input_items[0], self.nitems_read(0)
        with self._lock:
            if not (self._has_backlog() or self._ended):
                fed_all = internals.has_finished(self.feed)
                self._ended = fed_all and first + len(items) == self.feed.nitems_written(0)
                self._take(items[self._taken :], first + self._taken)
                self._taken = 1
                if self._ended:
                    self._finish()
                self.consume_each(len(items) - 1)
            produced = self._give(output_items)
            if self._ended and not self._has_backlog():
                self.consume_each(1)
            return produced


Core = TypeVar("Core", bound=DrainingBlock)


class Hierarchy(gr.hier_block2, Generic[Core]):
    """A draining block with its feed, as one block with the same ports.

    GNU Radio's own versions of the settings below crash on a hierarchy that has message ports, or
    do nothing.
    """

    def __init__(self, core: Core, *ports: str, antennas: int = 1) -> None:
        """`ports` are the core's message outputs. A vector of several `antennas` that the core
        takes becomes an input for each."""
        size, outputs = gr.sizeof_gr_complex, core.output_signature()
        inputs = (
            gr.io_signature(antennas, antennas, size) if antennas > 1 else core.input_signature()
        )
        gr.hier_block2.__init__(self, core.name().removesuffix("_core"), inputs, outputs)
        self._core, self._parts, first = core, (core.feed, core), self
        if antennas > 1:
            first = blocks.streams_to_vector(size, antennas)
            for antenna in range(antennas):
                self.connect((self, antenna), (first, antenna))
        self.connect(first, *self._parts, *[self] * (outputs.max_streams() > 0))
        for port in ports:
            self.message_port_register_hier_out(port)
            self.msg_connect(core, port, self, port)

    def set_processor_affinity(self, cores: list[int]) -> None:
        for part in self._parts:
            part.set_processor_affinity(cores)

    def unset_processor_affinity(self) -> None:
        for part in self._parts:
            part.unset_processor_affinity()

    def processor_affinity(self) -> list[int]:
        return self._parts[-1].processor_affinity()

    def set_log_level(self, level: str) -> None:
        for part in self._parts:
            part.set_log_level(level)

    def log_level(self) -> str:
        return self._parts[-1].log_level()

    def set_min_output_buffer(self, *port_and_items: int) -> None:
        self._parts[-1].set_min_output_buffer(*port_and_items)

    def set_max_output_buffer(self, *port_and_items: int) -> None:
        self._parts[-1].set_max_output_buffer(*port_and_items)

    def min_output_buffer(self, port: int = 0) -> int:
        return self._parts[-1].min_output_buffer(port)

    def max_output_buffer(self, port: int = 0) -> int:
        return self._parts[-1].max_output_buffer(port)
