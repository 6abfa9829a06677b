"""`play --data`: a file or a pipe as the wanted user's symbols."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..dsp.packets.framing import Framer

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


def frames_of(
    pieces: Iterable[bytes], framer: Framer, idle_frames: int, keeps_time: bool
) -> Iterator[np.ndarray]:
    """An empty piece is a pause: what has come is sent, and then so many `idle_frames`.

    If the output `keeps_time`, as a radio does, they go on for as long as the pause. With none, the
    frames wait to be full, and so do not depend on timing.
    """
    yield framer.lead_in()
    for piece in pieces:
        yield from framer.push(piece)
        if idle_frames and not piece and (framer.waiting or keeps_time):
            yield from (framer.flush() for _ in range(1 + idle_frames))
    yield framer.last(framer.waiting)
