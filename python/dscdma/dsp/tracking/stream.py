"""The tracking engine for a user who repeats a known sequence, or sends data in frames."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ..acquisition.sequence_search import SequenceSearch, is_sound
from ..acquisition.sync_search import SyncSearch
from ..codes import as_code
from ..constellation import constellation
from ..filters.window import Window
from ..frontend.pulse import ROLLOFF, half_chip_signature
from ..frontend.waveform import USUAL_OFFSET, Waveform
from ..sequences import KnownSequence
from ..signalling import Signalling, of_frames
from .loops import LoopSettings
from .machine import TrackingEngine
from .output import Status
from .synchronizer import SHORTEST_CODE

LONGEST_CODE = 127  # chips: the search needs four symbols of the period for each
# Narrow, because the loops' jitter also shakes the interferers that a filter must null.
_LOOPS = LoopSettings(0.0, 0.002, pull_in=True, settling=32, follows_gain=True)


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
        pilots: int | None = None,
        differential: bool = False,
        frames: bool = False,
    ) -> None:
        chips, self._max_offset = checked_stream_code(code), max_offset
        self.sequence = KnownSequence.for_the_air(chips, seed, modulation)
        self.signalling = Signalling.checked(pilots, differential)
        if checks.flag("frames", frames):
            if self.signalling != Signalling():
                raise ValueError(
                    "frames have pilots of their own, so leave out pilots and differential"
                )
            self.sequence, self.signalling = of_frames(chips, seed, modulation)
        self._symbols = self.sequence.symbols(0, self.sequence.period or 0).astype(np.complex64)
        is_known = self.signalling.is_known(0, len(self._symbols)) | (not self.signalling.pilots)
        self._scale = np.float32(1 / np.linalg.norm(half_chip_signature(chips)))
        window = Window.checked(len(chips), antennas, margin)
        self.antennas, bits = window.antennas, constellation(modulation).bits_per_symbol
        # With pilots the receivers find the phase themselves, and better, since they look ahead.
        loops = replace(
            _LOOPS, margin=window.margin, bits_per_symbol=bits, removes_phase=is_known.all()
        )
        rates, width = (sample_rate, chip_rate), 2 * window.taps
        waveform = Waveform(len(chips), *rates, "rrc", ROLLOFF, intermediate_frequency)
        super().__init__(
            chips, self._symbols * is_known, waveform, loops, width, report_interval, excision
        )

    def _tune(self, waveform: Waveform) -> int:
        offset = USUAL_OFFSET * waveform.chip_rate if self._max_offset is None else self._max_offset
        self.max_offset = offset = waveform.checked_offset(offset)
        sync = self.signalling.sync
        search, known = (
            (SyncSearch, self._symbols[:sync]) if sync else (SequenceSearch, self._symbols)
        )
        self._search = search(self._code, known, offset, self.antennas, is_sound(waveform))
        # So that a test may begin at the last symbol, and the first has its margin.
        return self._search.reach + 5 + 2 * self._settings.margin // len(self._code)

    def _chips(self, half_chips: np.ndarray) -> np.ndarray:
        return np.multiply(half_chips, self._scale, out=half_chips)

    def _status(self, record: np.void, position: int) -> Status:
        return {"frequency_hz": self.waveform.offset_hz(record["frequency"]), "position": position}
