"""The core of the blocks that turn a radio's samples into a vector of chips for each symbol."""

from collections import deque
from collections.abc import Callable

import numpy as np
from gnuradio import gr

from ..dsp.frontend.engine import Engine
from ..dsp.sequences import KnownSequence
from ..dsp.tracking.output import Segment, Status
from . import known_symbols, messages
from .radio_input import RadioInput


class ChipOutput(RadioInput[Segment]):
    """Each status goes out on the port `status`, and as a `sync` tag on its symbol.

    A `lock` tag marks each change of lock, and a `sequence` tag each new place in `sequence`.
    """

    def __init__(
        self,
        name: str,
        make: Callable[[float], Engine[Segment]],
        sample_rate: float,
        width: int,
        sequence: KnownSequence | None = None,
    ) -> None:
        super().__init__(name, make, sample_rate, [(np.complex64, (width,))])
        period = round(self.engine.waveform.period)
        self.set_relative_rate(1, period)
        # The multiple counts symbols here.
        self._ask_for_batches(4 * gr.sizeof_gr_complex * period * self.engine.antennas)
        self._status = messages.OutputPort(self, "status")
        self._backlog: deque[Segment] = deque()
        self._given = 0  # symbols
        self.latest: Status = {"locked": False, "symbol": 0}
        self._sequence = sequence
        self._told: tuple[bool, int] | None = None  # lock, and position less symbol

    def _deliver(self, results: list[Segment]) -> None:
        self._backlog.extend(results)

    def _has_backlog(self) -> bool:
        return bool(self._backlog)

    def _begin_run(self) -> None:
        super()._begin_run()
        self._backlog.clear()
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
        state = is_locked, shift % period if period and is_locked else 0
        if state != self._told:
            messages.add_tag(self, offset, "lock", is_locked)
            if self._sequence and period and is_locked:
                known_symbols.tag_position(self, offset, self._sequence, (symbol + shift) % period)
        self._told = state

    def _give(self, output_items: list[np.ndarray]) -> int:
        output, produced = output_items[0], 0
        while self._backlog and produced < len(output):
            segment = self._backlog[0]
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
                self._backlog.popleft()
        return produced
