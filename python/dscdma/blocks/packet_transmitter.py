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
from .live_changes import logging_refusals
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
        self._make = partial(
            Modulator,
            code=code,
            sample_rate=sample_rate,
            chip_rate=chip_rate,
            amplitude=amplitude,
            fec=fec,
        )
        self._modulator = self._make()
        self._is_continuous = checks.flag("continuous", continuous)
        self._queue: deque[tuple[bytes, float]] = deque()
        self._silence_left = 0
        self._unsent = np.zeros(0, np.complex64)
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
        with logging_refusals(self):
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

    def _begin_run(self) -> None:
        super()._begin_run()
        # The rest of a burst that a stop cut short would have no tags.
        self._unsent, self._silence_left = self._unsent[:0], 0

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        output, first = output_items[0], self.nitems_written(0)
        if not len(self._unsent) + self._silence_left:
            if not self._queue and self._is_continuous:
                output[:] = 0
                return len(output)
            if not self._queue:
                # The scheduler notices that a reader such as Head has ended only at a full buffer.
                return internals.DONE if self._surroundings.has_ended_downstream() else 0
            payload, gap = self._queue.popleft()
            self._silence_left = self._modulator.gap_samples(gap)
            self._unsent = self._modulator.burst(payload)
            self._tag(first, "tx_sob", True)
            self._tag(first, "packet_len", len(self._unsent) + self._silence_left)
        count = min(len(output), len(self._unsent) or self._silence_left)
        if len(self._unsent):
            output[:count], self._unsent = self._unsent[:count], self._unsent[count:]
        else:
            output[:count], self._silence_left = 0, self._silence_left - count
        if not len(self._unsent) + self._silence_left:
            self._tag(first + count - 1, "tx_eob", True)
        return count

    def _tag(self, offset: int, key: str, value: object) -> None:
        """A radio would switch off at a burst's end, in the middle of another transmitter's."""
        if not self._is_continuous:
            messages.add_tag(self, offset, key, value)
