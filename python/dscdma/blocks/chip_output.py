"""The core of the blocks that turn a radio's samples into a vector of chips for each symbol."""

from collections import deque
from dataclasses import replace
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
        self._segments: deque[tuple[Segment, KnownSequence | None]] = deque()
        self._given = 0  # symbols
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
            statuses = [(row, status | extra) for row, status in segment.statuses]
            self._segments.append((replace(segment, statuses=statuses), sequence))

    def _has_signal(self, results: list[Segment]) -> bool:
        return any(len(segment.chips) and segment.chips[-1].any() for segment in results)

    def _finish(self) -> None:
        super()._finish()
        self._is_finished = True

    def _has_backlog(self) -> bool:
        return bool(self._segments)

    def _begin_run(self) -> None:
        super()._begin_run()
        self._segments.clear()
        self._given, self.latest = 0, {"locked": False, "symbol": 0}

    def start(self) -> bool:
        self._told = None
        return super().start()

    def _announce(self, offset: int, status: Status) -> None:
        status = status | {"meter": self._serial}
        messages.add_tag(self, offset, "sync", status)
        self._status.publish(status)
        self.latest = status
        self._tell(offset, int(status["symbol"]))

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
        output, produced = output_items[0], 0
        while self._segments and produced < len(output):
            segment, self._sequence = self._segments[0]
            # Where another sample rate has won its trial, the count of symbols jumps.
            row, room = self._given - segment.first, len(output) - produced
            count = min(-row if row < 0 else max(len(segment.chips) - row, 0), room)
            output[produced : produced + count] = 0 if row < 0 else segment.chips[row : row + count]
            offset = self.nitems_written(0) + produced
            statuses = {
                at - row: status for at, status in segment.statuses if 0 <= at - row < count
            }
            if self._told is None and count and 0 not in statuses:
                self._tell(offset, self._given)
            for at, status in statuses.items():
                self._announce(offset + at, status)
            produced, self._given = produced + count, self._given + count
            if row + count >= len(segment.chips):
                self._segments.popleft()
        if self._is_finished and not self._segments:
            self._say_last_word()
        return produced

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
