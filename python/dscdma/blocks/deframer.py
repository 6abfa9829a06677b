"""Your own bytes from the soft symbols of a continuous link."""

import numpy as np

from .. import checks
from ..dsp.constellation import BPSK
from ..dsp.packets.framing import Deframer, Delivery
from ..dsp.signalling import Signalling
from . import known_symbols, messages
from .base import GeneralBlock


class deframer(GeneralBlock):
    """Gives the bytes that a `framer` was given.

    Input: the soft symbols of any receiver behind a `stream_receiver` with `frames=True`, whose
    tags say where the frames are. Output: the bytes of each frame that was heard. With `soft`, it
    is a float for each of their bits instead, most significant first: the log-likelihood ratio,
    positive for a 1, as GNU Radio's decoders take it.

    A `frame` tag on a frame's first item has its `offset` and `length` in bytes, and says whether
    it is `intact` and the `last`. A `gap` tag there counts the bytes that are missing before it,
    and a `packet_len` tag makes it a tagged stream.

    It reads coded and plain frames alike. A plain one is given out even with errors. With `fec`,
    only coded frames are, so every byte has passed a CRC-32.
    """

    def __init__(self, *, fec: bool = False, soft: bool = False) -> None:
        self._needs_fec, self._is_soft = checks.flag("fec", fec), checks.flag("soft", soft)
        super().__init__("deframer", [np.complex64], [np.float32 if soft else np.uint8])

    def _begin_run(self) -> None:
        super()._begin_run()
        self._deframer, self._known = Deframer(), known_symbols.KnownSymbols(0, BPSK, Signalling())
        self._gap = 0

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._backlog else 1]

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        if not self._backlog:
            count = self._follow_tags(len(input_items[0]))
            if not self._known.signalling.sync and input_items[0][:count].any():
                messages.warn_once(
                    self, "no tag marks a frame; set frames=True in the stream receiver"
                )
            for delivery in self._deframer.push(input_items[0][:count]):
                self._deliver(delivery)
            self.consume_each(count)
        return self._backlog.give(self, output_items)

    def _follow_tags(self, count: int) -> int:
        known, symbol = self._known, self.nitems_read(0)
        count, leading = messages.leading_tags(self, count, *known_symbols.KEYS)
        known.follow(self, leading, symbol)
        if count and leading[known_symbols.KEY] and known.signalling.sync:
            earlier = []
            with messages.ignoring(self, f"a {known_symbols.KEY} tag"):
                earlier = self._deframer.seek(
                    known.sequence, known.signalling, symbol + known.shift
                )
            for delivery in earlier:
                self._deliver(delivery)
        return count

    def _deliver(self, delivery: Delivery) -> None:
        frame = delivery.frame
        self._gap = delivery.gap + (0 if delivery.is_first else self._gap)
        if self._needs_fec and not frame.is_coded:
            messages.warn_once(
                self, "the frames are not coded, so they are dropped; set fec at both ends"
            )
            self._gap += len(frame.payload)
        elif frame.payload and frame.soft is not None:
            fields = {"offset": frame.offset, "length": len(frame.payload)}
            tags: dict = {"frame": fields | {"intact": frame.is_intact, "last": frame.is_last}}
            items = -2 * frame.soft if self._is_soft else np.frombuffer(frame.payload, np.uint8)
            tags |= {"packet_len": len(items)} | ({"gap": self._gap} if self._gap else {})
            self._backlog.add(items, **tags)
            self._gap = 0
