"""Your own bytes as the symbols of a continuous link."""

import time

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..dsp.packets.framing import Framer
from ..dsp.signalling import of_frames
from ..dsp.tracking.stream import checked_stream_code
from . import internals
from .base import GeneralBlock

# Seconds that a source has, at the start and after a full frame, to fill the next. Only a pause as
# long as that is filled with idle frames.
_PATIENCE, _POLL = 0.05, 0.002
# Symbols: the least that a spreader takes. New bytes wait behind the idle frames in the buffers.
_MOST_AHEAD = 1536


class framer(GeneralBlock):
    """Puts bytes into numbered frames, with the known symbols that keep a receiver trained.

    Input: bytes. Output: complex symbols, for a `spreader` with the same `code` and `modulation`.
    The far end is a `stream_receiver` with `frames=True` and the same `code`, `seed` and
    `modulation`, then any receiver, then a `deframer`.

    `fec` adds a turbo code, which halves the data rate. With `idle`, a source that pauses
    gets its bytes sent at once, and then idle frames that keep the link up. Without, only full
    frames and the last are sent, so the symbols never depend on timing. When the input ends, the
    last frame says so.
    """

    def __init__(
        self,
        code: str | ArrayLike,
        *,
        seed: int = 0,
        fec: bool = False,
        modulation: str = "bpsk",
        idle: bool = True,
    ) -> None:
        layout = of_frames(checked_stream_code(code), seed, modulation)
        self._framer = Framer(*layout, checks.flag("fec", fec))
        self._idles = checks.flag("idle", idle)
        super().__init__("framer", [np.uint8], [np.complex64])
        self.set_max_output_buffer(_MOST_AHEAD)

    def _begin_run(self) -> None:
        super()._begin_run()
        self._backlog.add(self._framer.lead_in())
        self._has_ended, self._deadline = False, time.monotonic() + _PATIENCE

    def _is_at_the_end(self, taken: int) -> bool:
        return self._surroundings.input_length() == self.nitems_read(0) + taken

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._idles or self._backlog or self._is_at_the_end(0) else 1]

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        if not self._backlog:
            if self._has_ended:
                return internals.DONE
            self._take(input_items[0][: self._framer.capacity].tobytes())
        return self._backlog.give(self, output_items)

    def _take(self, data: bytes) -> None:
        self._has_ended = self._is_at_the_end(len(data))
        self.consume_each(len(data))
        for frame in self._framer.push(data):
            self._backlog.add(frame)
            self._deadline = time.monotonic() + _PATIENCE
        if self._has_ended:
            self._backlog.add(self._framer.last(self._framer.waiting))
        elif not data and self._idles and time.monotonic() > self._deadline:
            self._backlog.add(self._framer.flush())
        elif not data:
            time.sleep(_POLL)
