"""The matched filter: the baseline that does not adapt."""

import numpy as np
from numpy.typing import DTypeLike

from ..kernels.records import new_record
from ..kernels.snapshots import Snapshots
from ..kernels.structs import Struct
from .base import AdaptiveFilter, Signature, apply_taps
from .counters import Counters


class State(Struct):
    scalars: Counters
    taps: np.ndarray
    chips: np.ndarray


class MatchedFilter(AdaptiveFilter):
    """y = sᴴu, for the signature s. The best filter for a lone user in white noise.

    It knows no direction, so it listens to the first antenna alone.
    """

    algorithm = "matched_filter"
    _state: State

    def __init__(
        self,
        signature: Signature,
        *,
        dtype: DTypeLike = np.complex64,
        widely_linear: bool = False,
        modulation: str = "bpsk",
        antennas: int = 1,
        margin: int = 0,
    ) -> None:
        super().__init__(signature, dtype, widely_linear, modulation, antennas, margin)

    def _new_state(self) -> State:
        return State(new_record(Counters), self._starting_taps(), self._starting_taps())

    def _run(
        self, rows: np.ndarray, training: np.ndarray, output: np.ndarray, snapshots: Snapshots
    ) -> None:
        apply_taps(self._state.taps, self._state.chips, rows, output)
