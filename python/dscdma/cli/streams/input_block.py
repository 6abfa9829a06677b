"""A command's input as the source of a flowgraph."""

import numpy as np

from ...blocks import messages
from ...blocks.base import StreamBlock
from .antennas import checked_chunks
from .sample_input import Input


class InputBlock(StreamBlock):
    """It has an output for each antenna. Lost samples get an `rx_time` tag. Call `close` once the
    flowgraph has stopped."""

    def __init__(self, source: Input) -> None:
        super().__init__("input", [], [np.complex64] * source.antennas, (0, 0))
        self._chunks, self._unsent = checked_chunks(source), np.zeros(0, np.complex64)
        self._failure: Exception | None = None
        self._is_broken = False
        if source.antennas > 1:  # a call then costs more, so there should be fewer
            for port in range(source.antennas):
                self.set_min_output_buffer(port, 1 << 16)

    def close(self) -> None:
        """Raises what went wrong while reading."""
        self._chunks.close()
        if self._failure:
            raise self._failure

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        if not len(self._unsent):
            try:
                chunk = next(self._chunks)
            except StopIteration:
                return -1
            except Exception as error:  # one that escaped would hang the flowgraph
                self._failure = error
                return -1
            self._is_broken |= chunk is None
            self._unsent = self._unsent if chunk is None else chunk
        count = min(len(output_items[0]), len(self._unsent))
        if count and self._is_broken:
            messages.add_tag(self, self.nitems_written(0), "rx_time", None)
            self._is_broken = False
        columns = self._unsent[:count].reshape(count, len(output_items)).T
        for output, column in zip(output_items, columns):
            output[:count] = column
        self._unsent = self._unsent[count:]
        return count
