"""`play --data`: a file or a pipe as the wanted user's symbols."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from ..dsp.packets.framing import Framer
from .streams.lines import arriving_bytes

_REMEMBERED = 256  # symbols, which the longest echo still carries


class SentSymbols:
    """In place of a channel's known sequence: the latest that were added. Before them is 0."""

    def __init__(self) -> None:
        self._first, self._symbols = -_REMEMBERED, np.zeros(_REMEMBERED, np.float32)

    def add(self, symbols: np.ndarray) -> range:
        """Returns their numbers."""
        end = self._first + len(self._symbols)
        added = symbols if symbols.imag.any() else symbols.real
        self._first, self._symbols = (
            end - _REMEMBERED,
            np.append(self._symbols[-_REMEMBERED:], added),
        )
        return range(end, end + len(symbols))

    def symbols(self, start: int, count: int) -> np.ndarray:
        return self._symbols[start - self._first :][:count]


class DataSender:
    """When a pipe pauses, what it has given is sent, and then so many `idle_frames`.

    If the output `keeps_time`, as a radio does, they go on for as long as the pause. With none, the
    frames wait to be full, and so do not depend on timing.
    """

    def __init__(self, framer: Framer, idle_frames: int, keeps_time: bool) -> None:
        self._framer, self._idle_frames, self._keeps_time = framer, idle_frames, keeps_time
        self.sent = 0  # bytes

    def frames(self, path: Path, is_interrupted: Callable[[], bool]) -> Iterator[np.ndarray]:
        framer = self._framer
        yield framer.lead_in()
        for piece in arriving_bytes(path, is_interrupted):
            self.sent += len(piece)
            yield from framer.push(piece)
            if self._idle_frames and not piece and (framer.waiting or self._keeps_time):
                yield from (framer.flush() for _ in range(1 + self._idle_frames))
        yield framer.last(framer.waiting)
