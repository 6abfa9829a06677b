"""The matched filter: the baseline that does not adapt."""

from typing import Any, NamedTuple

import numpy as np

from ..kernels.vectors import aligned_zeros
from .base import COUNTERS, AdaptiveFilter, apply_taps


class State(NamedTuple):
    scalars: np.ndarray
    taps: np.ndarray
    chips: np.ndarray


class MatchedFilter(AdaptiveFilter):
    """y = sᴴu, for the signature s. The best filter for a lone user in white noise."""

    algorithm = "matched_filter"

    def __init__(
        self, signature: Any, *, dtype: Any = np.complex64, widely_linear: bool = False
    ) -> None:
        super().__init__(signature, dtype, widely_linear)

    def _new_state(self) -> State:
        return State(aligned_zeros(1, dtype=COUNTERS), self._starting_taps(), self._starting_taps())

    def _run(self, rows: np.ndarray, training: np.ndarray, output: np.ndarray) -> None:
        apply_taps(self._state.taps, self._state.chips, rows, output)
