"""A source that gives out what a generator reads."""

from collections.abc import Iterator

import numpy as np

from . import internals
from .base import StreamBlock


class ChunkSource(StreamBlock):
    """A subclass sets `_chunks`, which have a column for each of several antennas. None among them
    stands for lost samples, which get an `rx_time` tag."""

    _chunks: Iterator[np.ndarray | None]

    def __init__(self, name: str, antennas: int = 1) -> None:
        super().__init__(name, [], [np.complex64] * antennas, (0, 0))

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        if not self._backlog:
            try:
                chunk = next(self._chunks)
            except StopIteration:
                return internals.DONE
            if chunk is None:
                self._backlog.tag(self._backlog.added, "rx_time", None)
            else:
                self._backlog.add(chunk)
        return self._backlog.give(self, output_items)
