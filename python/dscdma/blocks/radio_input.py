"""Blocks that take a radio's samples, and heed its tags."""

from typing import Any

import numpy as np

from . import messages
from .runtime import DrainingBlock

# UHD and Soapy send these at the start, after an overflow, and on a change of rate or frequency.
_BREAK_TAGS = ("rx_time", "rx_freq", "rx_rate")


class RadioInput(DrainingBlock):
    """Feeds an engine that has `push`, `finish`, `change_rate` and `waveform`."""

    def __init__(self, name: str, engine: Any, outputs: list[Any]) -> None:
        super().__init__(name, outputs)
        self._engine = engine

    def _deliver(self, result: Any) -> None:
        """Take what a call to the engine returned."""

    def _take(self, samples: np.ndarray, first: int) -> None:
        found = [
            (i, key, value)
            for key in _BREAK_TAGS
            for i, value in messages.tags(self, len(samples), key)
        ]
        if first == 0:  # a restarted flowgraph does not continue the old stream
            self._finish()
        done = 0
        for index, key, value in sorted(found, key=lambda tag: tag[0]):
            self._deliver(self._engine.push(samples[done:index]))
            done = index
            self._finish()
            if key == "rx_rate":
                self._follow_rate(value)
        self._deliver(self._engine.push(samples[done:]))

    def _finish(self) -> None:
        self._deliver(self._engine.finish())

    def _follow_rate(self, tag: Any) -> None:
        try:
            rate = messages.from_pmt(tag)
            if rate != self._engine.waveform.sample_rate:
                self._deliver(self._engine.change_rate(rate))
        except (ValueError, TypeError) as error:
            messages.warn(self, f"ignored an rx_rate tag: {error}")
