"""The sending end of the experiment across a radio."""

import numpy as np
from gnuradio import gr

from .. import checks
from ..dsp.codes import MAX_CODE_LENGTH
from ..dsp.frontend.shaper import Shaper
from ..dsp.frontend.stream_sender import StreamSender
from . import known_symbols, messages
from .draining import DrainingBlock, Hierarchy

_MOST_SAMPLES = 1 << 18  # made at once, to bound memory


class _Core(DrainingBlock):
    def __init__(self, sender: StreamSender, length: int) -> None:
        super().__init__("stream_transmitter_core", [np.complex64], length)
        self.sender = sender
        self._begin_run()
        # The multiple counts samples here, and a live change should not wait behind many.
        self._ask_for_batches(gr.sizeof_gr_complex, 1 << 13)
        self.set_relative_rate(round(length * sender.shaper.samples_per_chip), 1)

    def change(self, scale: float | None = None, shaper: Shaper | None = None) -> None:
        with self._lock:
            self.sender.shaper = shaper or self.sender.shaper
            if scale is not None:
                self.sender.set_scale(scale)

    def _begin_run(self) -> None:
        super()._begin_run()
        self.sender.finish()
        self._chips, self._owes_tails = np.zeros(0, np.complex64), False
        self.sender.clipped, self._next_complaint = 0, 1  # samples

    def _take(self, items: np.ndarray, first: int) -> None:
        if first == 0 and messages.tags(self, 1, "channel", 0):
            tags = messages.tags(self, 1, known_symbols.KEY, 0)
            if not any("period" in str(value) for _, value in tags):
                messages.warn(self, "the source is not periodic, so no receiver will find it")
        self._chips = items.ravel().copy()

    def _finish(self) -> None:
        self._owes_tails = True

    def _has_backlog(self) -> bool:
        return bool(len(self._chips) or self._backlog or self._owes_tails)

    def _give(self, output_items: list[np.ndarray]) -> int:
        if not self._backlog:
            self._shape_more()
        return super()._give(output_items)

    def _shape_more(self) -> None:
        sender = self.sender
        if len(self._chips):
            chips, self._chips = np.split(
                self._chips, [int(_MOST_SAMPLES / sender.shaper.samples_per_chip)]
            )
            self._backlog.add(sender.push(chips))
        elif self._owes_tails:
            self._backlog.add(sender.finish())
            self._owes_tails = False
        if sender.clipped >= self._next_complaint:
            self._next_complaint = 100 * sender.clipped
            messages.warn(self, f"clipped {sender.clipped} samples to full scale; lower the scale")


class stream_transmitter(Hierarchy[_Core]):
    """Shapes chips into a radio's samples, with a root-raised-cosine pulse of roll-off 0.5.

    Input: a vector of `length` chips for each symbol, as from a `cdma_source` with `periodic` set.
    Output: complex samples at `sample_rate` Hz, two or more for each chip, whole or not.

    `chip_rate` is in chip/s. `scale` is the peak of a user whose amplitude is 1. It is fixed, so
    that user keeps its level when others join, and the amplitudes may add up to 1 / `scale`. A
    sample beyond ±1 is cut to that, counted and logged.
    """

    def __init__(
        self,
        length: int,
        sample_rate: float = 2e6,
        *,
        chip_rate: float = 1e6,
        scale: float = 0.02,
    ) -> None:
        length = checks.integer("length", length, 1, MAX_CODE_LENGTH)
        super().__init__(_Core(StreamSender(length, sample_rate, chip_rate, scale), length))
        self._chip_rate = chip_rate

    def set_scale(self, scale: float) -> None:
        """Change the peak of a user whose amplitude is 1."""
        self._core.change(scale=scale)

    def set_sample_rate(self, sample_rate: float) -> None:
        """For the rate that a radio really has. The signal breaks where it changes."""
        self._core.change(shaper=Shaper(sample_rate, self._chip_rate))

    def clipped(self) -> int:
        """Samples that were beyond ±1, or not numbers."""
        return self._core.sender.clipped
