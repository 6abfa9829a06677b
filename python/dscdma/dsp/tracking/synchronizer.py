"""The tracking engine for a code whose symbols are unknown, such as a satellite's."""

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ..acquisition.blind_search import BlindSearch
from ..acquisition.correlator import PADDING
from ..codes import as_code
from ..frontend.waveform import Waveform
from ..units import decibels
from .loops import LoopSettings
from .machine import TrackingEngine
from .output import Status

SHORTEST_CODE = 7  # chips: a shorter code cannot be told from a tone


class Synchronizer(TrackingEngine):
    """Gives N chips for each code period. `blocks.synchronizer` describes the arguments."""

    def __init__(
        self,
        code: str | ArrayLike,
        waveform: Waveform,
        *,
        max_offset: float = 10e3,
        false_alarm: float = 1e-6,
        dwell: int | None = None,
        loop_bandwidth: float = 0.02,
        report_interval: int = 100,
        excision: bool = True,
    ) -> None:
        if len(chips := as_code(code)) < SHORTEST_CODE:
            raise ValueError(
                f"code must have at least {SHORTEST_CODE} chips to be found, not {len(chips)}"
            )
        self.max_offset, self._search_options = max_offset, (max_offset, false_alarm, dwell)
        pll = checks.number("loop_bandwidth", loop_bandwidth, 1e-4, 0.1)
        # The same clock error slips more chips in a longer symbol.
        dll = float(np.clip(2e-5 * len(chips), 0.003, 0.02))
        settings, unknown = LoopSettings(pll, dll, pull_in=True), np.zeros(0, np.complex64)
        super().__init__(chips, unknown, waveform, settings, len(chips), report_interval, excision)

    def _tune(self, waveform: Waveform) -> int:
        self._search = BlindSearch(self._code, waveform, *self._search_options)
        return PADDING

    def _chips(self, half_chips: np.ndarray) -> np.ndarray:
        return half_chips[:, ::2]

    def _status(self, record: np.void, position: int) -> Status:
        return {
            "frequency_hz": self.waveform.offset_hz(record["frequency"]),
            "code_phase_samples": self.waveform.code_phase(self._samples_before + record["time"]),
            "snr_db": float(decibels(record["snr"])),
        }
