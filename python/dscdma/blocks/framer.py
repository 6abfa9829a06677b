"""Your own bytes as the symbols of a continuous link."""

import threading
import time

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike

from .. import checks
from ..dsp.packets.framing import Framer
from ..dsp.signalling import of_frames
from ..dsp.tracking.stream import checked_stream_code
from . import internals
from .base import KeptAlive, Lifecycle

# Seconds that a source has, at the start and after a full frame, to fill the next. Only a pause as
# long as that is filled with idle frames.
_PATIENCE, _POLL = 0.05, 0.002
# Symbols: the least that a spreader takes. New bytes wait behind the idle frames in the buffers.
_MOST_AHEAD = 1536


class framer(KeptAlive, Lifecycle, gr.basic_block):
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
        self._framer, self._idles = (
            Framer(*layout, checks.flag("fec", fec)),
            checks.flag("idle", idle),
        )
        gr.basic_block.__init__(self, "framer", [np.uint8], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._lock = threading.RLock()
        self.set_max_output_buffer(_MOST_AHEAD)
        self._begin_run()

    def _begin_run(self) -> None:
        self._unsent, self._waiting, self._has_ended = self._framer.lead_in(), b"", False
        self._deadline = time.monotonic() + _PATIENCE

    def _is_at_the_end(self, taken: int) -> bool:
        return self._surroundings.input_length() == self.nitems_read(0) + taken

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._idles or len(self._unsent) or self._is_at_the_end(0) else 1]

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        if not len(self._unsent):
            if self._has_ended:
                return internals.DONE
            self._make_frame(input_items[0])
        count = min(len(output_items[0]), len(self._unsent))
        output_items[0][:count], self._unsent = self._unsent[:count], self._unsent[count:]
        return count

    def _make_frame(self, given: np.ndarray) -> None:
        """One byte more than a frame holds shows that it is not the last."""
        capacity = self._framer.capacity
        taken = given[: capacity + 1 - len(self._waiting)].tobytes()
        self._waiting, is_at_the_end = self._waiting + taken, self._is_at_the_end(len(taken))
        self.consume_each(len(taken))
        payload, rest = self._waiting[:capacity], self._waiting[capacity:]
        if is_at_the_end and not rest:
            self._unsent, self._has_ended = self._framer.last(payload), True
        elif rest:
            self._unsent, self._waiting = self._framer.frame(payload), rest
            self._deadline = time.monotonic() + _PATIENCE
        elif self._idles and time.monotonic() > self._deadline:
            self._unsent, self._waiting = self._framer.frame(payload), rest
        elif not taken:
            time.sleep(_POLL)
