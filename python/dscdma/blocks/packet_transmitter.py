"""The sending end of the packet link."""

from collections import deque
from functools import partial
from typing import Any

import numpy as np

from .. import checks
from ..dsp.packets.frame import check_payload
from ..dsp.packets.modulator import Modulator
from . import internals, messages
from .base import StreamBlock
from .messages import pmt

MOST_QUEUED = 100_000  # packets, which bounds the queue to 150 MB
_LARGEST_BUFFER = 1 << 23  # samples, or 64 MB


class packet_transmitter(StreamBlock):
    """Frames, spreads and shapes each PDU into one burst.

    Message input `pdus`: byte PDUs of up to 1500 bytes, or strings, which are sent as UTF-8.
    Output: complex samples, with `tx_sob` and `packet_len` tags on a burst's first sample and
    `tx_eob` on its last. Nothing is produced between bursts, so a stock Add would wait for an idle
    transmitter for ever. With `continuous`, silence fills the pauses, and there are no tags.

    `sample_rate` (Hz) is at least twice `chip_rate`. No sample exceeds `amplitude`. Each burst
    ends in `gap` seconds of silence, which pushes it out of a radio that ignores burst tags.
    `fec` sends coded frames (version 2), which take twice as long and need 10 dB less SNR.
    """

    def __init__(
        self,
        code: Any,
        sample_rate: float = 2e6,
        *,
        chip_rate: float = 1e6,
        amplitude: float = 0.8,
        gap: float = 0.0,
        fec: bool = False,
        continuous: bool = False,
    ) -> None:
        rates = {"sample_rate": sample_rate, "chip_rate": chip_rate}
        self._make = partial(Modulator, code=code, **rates, amplitude=amplitude, fec=fec)
        self._modulator = self._make()
        self._is_continuous = checks.flag("continuous", continuous)
        self._queue: deque[tuple[bytes, float]] = deque()
        super().__init__("packet_transmitter", [], [np.complex64], (0, 0))
        self.set_gap(gap)
        messages.listen(self, "pdus", self._accept)
        self._senders = messages.Senders(self, lambda: None)

    def _fit_buffer(self) -> None:
        """A tagged-stream block needs a whole burst in our buffer."""
        if self._is_continuous:  # each packet would wait behind all that silence
            return
        longest = self._modulator.longest_burst + self._modulator.gap_samples(self._gap)
        wanted = min(longest + 1, _LARGEST_BUFFER)
        self.set_min_output_buffer(0, max(wanted, self.min_output_buffer(0)))

    def stop(self) -> bool:
        self._senders.restart()  # not at the start, before which a program may post its own `done`
        return super().stop()

    def set_gap(self, gap: float) -> None:
        """For packets queued from now on."""
        self._modulator.gap_samples(gap)  # checks it
        self._gap = gap
        self._fit_buffer()

    def set_sample_rate(self, sample_rate: float) -> None:
        """For the rate that a radio really has, from the next burst on."""
        self._change(sample_rate=sample_rate)

    def set_code(self, code: Any) -> None:
        """From the next burst on. One that packets cannot have is logged and ignored."""
        with messages.ignoring(self):
            self._change(code=code)

    def _change(self, **changes: Any) -> None:
        make = partial(self._make, **changes)
        modulator = make()
        with self._lock:
            self._make, self._modulator = make, modulator
        self._fit_buffer()

    def _accept(self, message: Any) -> None:
        data = pmt.cdr(message) if pmt.is_pair(message) else message
        if pmt.is_u8vector(data):
            payload = bytes(pmt.u8vector_elements(data))
        elif pmt.is_symbol(data):
            payload = pmt.symbol_to_string(data).encode()
        else:
            raise ValueError(
                f"expected a PDU of bytes or a string, not {checks.brief(str(message))}"
            )
        self.send(payload)

    def send(self, payload: bytes) -> None:
        """Queue a packet, as a PDU would."""
        if not isinstance(payload, (bytes, bytearray)):
            raise ValueError(f"payload must be bytes, not {checks.brief(payload)}")
        check_payload(payload)
        if len(self._queue) >= MOST_QUEUED:
            raise ValueError(f"{MOST_QUEUED} packets are waiting already; send them more slowly")
        self._queue.append((bytes(payload), self._gap))

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        if self._queue and not self._backlog:
            self._add_burst(*self._queue.popleft())
        if self._backlog:
            return self._backlog.give(self, output_items)
        if self._is_continuous:
            output_items[0][:] = 0
            return len(output_items[0])
        # The scheduler notices that a reader such as Head has ended only at a full buffer.
        return internals.DONE if self._surroundings.has_ended_downstream() else 0

    def _add_burst(self, payload: bytes, gap: float) -> None:
        backlog, first = self._backlog, self._backlog.added
        backlog.add(self._modulator.burst(payload))
        backlog.add(np.broadcast_to(np.complex64(0), self._modulator.gap_samples(gap)))
        # A radio would switch off at a burst's end, in the middle of another transmitter's.
        if not self._is_continuous:
            backlog.tag(first, "tx_sob", True)
            backlog.tag(first, "packet_len", backlog.added - first)
            backlog.tag(backlog.added - 1, "tx_eob", True)
