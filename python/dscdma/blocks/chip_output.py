"""The core of the blocks that turn a radio's samples into a vector of chips for each symbol."""

from collections import deque
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike

from ..dsp.diagnosis.findings import Kind
from ..dsp.sequences import KnownSequence
from ..dsp.signalling import Signalling
from ..dsp.tracking.output import Segment, Status
from . import known_symbols, messages
from .radio_input import Make, RadioInput, RadioReceiver


class ChipOutput(RadioInput[Segment]):
    """Each status goes out on the port `status`, and as a `sync` tag on its symbol.

    A `lock` tag marks each change of lock, and a `sequence` tag each new place in the sequence.
    A status has the block's `label` as its `name`, if there is one.
    """

    def __init__(
        self, name: str, make: Make[Segment], settings: dict[str, Any], kind: Kind, label: str = ""
    ) -> None:
        super().__init__(name, make, settings, kind)
        period = round(self.engine.waveform.period)
        self.set_relative_rate(1, period)
        # The multiple counts symbols here.
        self._ask_for_batches(4 * gr.sizeof_gr_complex * period * self.engine.antennas)
        self._status = messages.OutputPort(self, "status")
        # Each with the sequence of the engine that made it, since the code may change.
        self._statuses: deque[tuple[Status, KnownSequence | None]] = deque()
        self.latest: Status = {"locked": False, "symbol": 0}
        self._name, self._is_finished = {"name": label} if label else {}, False
        self._sequence: KnownSequence | None = None
        self._signalling = getattr(self.engine, "signalling", Signalling())
        self._told: tuple[object, ...] | None = None  # lock, sequence, and position less symbol

    def _deliver(self, results: list[Segment]) -> None:
        extra: dict[str, Any] = self._name | self._diagnosis()
        extra["symbol_rate"] = self.engine.waveform.symbol_rate
        sequence = getattr(self.engine, "sequence", None)
        for segment in results:
            # Where another sample rate has won its trial, the count of symbols jumps.
            row = self._backlog.added - segment.first
            self._backlog.add(np.zeros((max(-row, 0), self.engine.width), np.complex64))
            self._backlog.add(segment.chips[max(row, 0) :])
            self._statuses += [
                (each | extra, sequence) for at, each in segment.statuses if at >= row
            ]

    def _has_signal(self, results: list[Segment]) -> bool:
        return any(len(segment.chips) and segment.chips[-1].any() for segment in results)

    def _finish(self) -> None:
        super()._finish()
        self._is_finished = True

    def _begin_run(self) -> None:
        super()._begin_run()
        self._statuses.clear()
        self.latest = {"locked": False, "symbol": 0}

    def start(self) -> bool:
        self._told = None
        return super().start()

    def _tell(self, offset: int, symbol: int) -> None:
        """Tag what the latest status means for `symbol`, unless those downstream know it."""
        is_locked, period = bool(self.latest["locked"]), self._sequence and self._sequence.period
        shift = int(self.latest.get("position", 0) - self.latest["symbol"])
        state = (True, self._sequence, shift % period) if period and is_locked else (is_locked,)
        if self._told is None:
            known_symbols.tag_signalling(self, offset, self._signalling)
        if state != self._told:
            messages.add_tag(self, offset, "lock", is_locked)
            if self._sequence and period and is_locked:
                known_symbols.tag_position(self, offset, self._sequence, (symbol + shift) % period)
        self._told = state

    def _give(self, output_items: list[np.ndarray]) -> int:
        first, statuses = self._backlog.given, self._statuses
        count, shift = super()._give(output_items), self.nitems_written(0) - first
        if self._told is None and count and not (statuses and statuses[0][0]["symbol"] == first):
            self._tell(shift + first, first)
        while statuses and (symbol := int(statuses[0][0]["symbol"])) < first + count:
            status, self._sequence = statuses.popleft()
            self.latest = status | {"meter": self._serial}
            messages.add_tag(self, shift + symbol, "sync", self.latest)
            self._status.publish(self.latest)
            self._tell(shift + symbol, symbol)
        if self._is_finished and not self._backlog:
            self._say_last_word()
        return count

    def _say_last_word(self) -> None:
        """The stream's end is examined after its last symbol, so that status has no tag."""
        self._is_finished = False
        diagnosis: dict[str, Any] = self._diagnosis()
        if not diagnosis.items() <= self.latest.items():
            self.latest = self.latest | diagnosis
            self._status.publish(self.latest)


class ChipReceiver(RadioReceiver[ChipOutput]):
    def set_code(self, code: str | ArrayLike) -> None:
        """Search for this code from now on. One of another length is logged and ignored."""
        self._core.retune(code=code)

    def status(self) -> Status:
        """The latest status message."""
        return dict(self._core.latest)
