"""The front end for a real signal."""

from collections import deque
from typing import Any

import numpy as np

from ..dsp.sync.synchronizer import Piece, Synchronizer, waveform_for
from . import messages
from .radio_input import RadioInput
from .runtime import Hierarchy, gr


class _Core(RadioInput):
    def __init__(self, engine: Synchronizer) -> None:
        super().__init__("synchronizer_core", engine, [(np.complex64, (engine.waveform.length,))])
        period = round(engine.waveform.period)
        self.set_relative_rate(1, period)
        self._ask_for_batches(4 * gr.sizeof_gr_complex * period)  # the multiple counts symbols here
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._status = messages.OutputPort(self, "status")
        self._backlog: deque[Piece] = deque()
        self._given = 0  # rows of the first piece
        self.latest: dict[str, Any] = {"locked": False, "symbol": 0}

    def _deliver(self, result: Any) -> None:
        self._backlog.extend(self._engine.pieces())

    def _has_backlog(self) -> bool:
        return bool(self._backlog)

    def _give(self, output_items: list[np.ndarray]) -> int:
        output, produced = output_items[0], 0
        while self._backlog and produced < len(output):
            piece, first = self._backlog[0], self._given
            count = min(len(piece.chips) - first, len(output) - produced)
            output[produced : produced + count] = piece.chips[first : first + count]
            for row, status in piece.statuses:
                if first <= row < first + count:
                    messages.add_tag(
                        self, self.nitems_written(0) + produced + row - first, "sync", status
                    )
                    self._status.publish(status)
                    self.latest = status
            produced, self._given = produced + count, first + count
            if self._given == len(piece.chips):
                self._backlog.popleft()
                self._given = 0
        return produced


class synchronizer(Hierarchy):
    """Finds one code in a radio's samples, and follows its timing and carrier.

    Input: complex samples at `sample_rate` Hz, two or more for each chip. Output: a vector of N
    chips for each code period, scaled to a unit symbol, and all zeros while not locked. The sign is
    ambiguous until a receiver is trained. A `sync` tag and a `status` message report lock,
    frequency, code phase and SNR at each change of lock and every `report_interval` symbols.

    `chip_rate` (chip/s) and `pulse` ("rectangular" or "rrc") default to 1.023e6 and rectangular for
    GPS codes, and otherwise to 1e6 and "rrc". The search covers ±`max_offset` Hz around
    `intermediate_frequency` and adds up `dwell` periods; in noise, it finds something with the
    probability `false_alarm`. `loop_bandwidth` is the carrier loop's, over the symbol rate.
    """

    def __init__(
        self,
        code: Any,
        sample_rate: float,
        *,
        chip_rate: float | None = None,
        pulse: str | None = None,
        rolloff: float = 0.5,
        intermediate_frequency: float = 0.0,
        max_offset: float = 10e3,
        false_alarm: float = 1e-6,
        dwell: int | None = None,
        loop_bandwidth: float = 0.02,
        report_interval: int = 100,
    ) -> None:
        waveform = waveform_for(
            code, sample_rate, chip_rate, pulse, rolloff, intermediate_frequency
        )
        engine = Synchronizer(
            code,
            waveform,
            max_offset=max_offset,
            false_alarm=false_alarm,
            dwell=dwell,
            loop_bandwidth=loop_bandwidth,
            report_interval=report_interval,
        )
        super().__init__(
            "synchronizer", gr.sizeof_gr_complex, gr.sizeof_gr_complex * waveform.length
        )
        self._core = _Core(engine)
        self.connect(self, self._core.feed, self._core, self)
        self._expose_messages(self._core, "status")

    def status(self) -> dict[str, Any]:
        """The latest status message."""
        return dict(self._core.latest)
