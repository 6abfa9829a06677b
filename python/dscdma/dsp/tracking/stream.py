"""The tracking engine for a user who repeats a known sequence, so that errors can be counted."""

import numpy as np
from numpy.typing import ArrayLike

from ..acquisition.sequence_search import SequenceSearch
from ..codes import as_code
from ..filters.window import Window
from ..frontend.pulse import ROLLOFF, half_chip_signature
from ..frontend.waveform import USUAL_OFFSET, Waveform
from ..sequences import AIR_PERIOD, KnownSequence
from .loops import LoopSettings
from .machine import TrackingEngine
from .output import Status
from .synchronizer import SHORTEST_CODE

LONGEST_CODE = 127  # chips: the search needs four symbols of the period for each
# Narrow, because the loops' jitter also shakes the interferers that a filter must null.
_LOOPS = LoopSettings(0.01, 0.002, pull_in=True, settling=32)


def checked_stream_code(code: str | ArrayLike) -> np.ndarray:
    chips = as_code(code)
    if not SHORTEST_CODE <= len(chips) <= LONGEST_CODE:
        raise ValueError(
            f"across a radio, a code must have {SHORTEST_CODE} to {LONGEST_CODE} chips, "
            f"as gold5, gold6 and gold7 do, not {len(chips)}"
        )
    return chips


class StreamReceiver(TrackingEngine):
    """Gives a row of half chips for each symbol, and its `position` in the sequence with each
    status. `blocks.stream_receiver` describes the arguments."""

    def __init__(
        self,
        code: str | ArrayLike,
        sample_rate: float = 2e6,
        *,
        chip_rate: float = 1e6,
        seed: int = 0,
        intermediate_frequency: float = 0.0,
        max_offset: float | None = None,
        report_interval: int = 1000,
        excision: bool = True,
        modulation: str = "bpsk",
        antennas: int = 1,
        margin: int = 0,
    ) -> None:
        chips, self._max_offset = checked_stream_code(code), max_offset
        self.sequence = KnownSequence.for_the_air(chips, seed, modulation)
        self._symbols = self.sequence.symbols(0, AIR_PERIOD).astype(np.complex64)
        self._scale = np.float32(1 / np.linalg.norm(half_chip_signature(chips)))
        window = Window.checked(len(chips), antennas, margin)
        self.antennas, loops = window.antennas, _LOOPS._replace(margin=window.margin)
        rates, width = (sample_rate, chip_rate), 2 * window.taps
        waveform = Waveform(len(chips), *rates, "rrc", ROLLOFF, intermediate_frequency)
        super().__init__(chips, self._symbols, waveform, loops, width, report_interval, excision)

    def _tune(self, waveform: Waveform) -> int:
        offset = USUAL_OFFSET * waveform.chip_rate if self._max_offset is None else self._max_offset
        offset = waveform.checked_offset(offset)
        self._search = SequenceSearch(self._code, self._symbols, offset, self.antennas)
        # So that a test may begin at the last symbol, and the first has its margin.
        return self._search.span + 8 + 2 * self._settings.margin // len(self._code)

    def _chips(self, half_chips: np.ndarray) -> np.ndarray:
        return np.multiply(half_chips, self._scale, out=half_chips)

    def _status(self, record: np.void, position: int) -> Status:
        return {"frequency_hz": self.waveform.offset_hz(record["frequency"]), "position": position}
