"""Your own symbols as chips."""

import numpy as np
from numpy.typing import ArrayLike

from ..dsp.codes import as_code
from .runtime import StreamBlock


class spreader(StreamBlock):
    """Multiplies each symbol by a code.

    Input: complex symbols, which are ±1 for our receivers. Output: a vector of N chips for each,
    with the symbol's energy. `code` is a name or real chips, which are scaled to unit norm.
    """

    def __init__(self, code: str | ArrayLike) -> None:
        self._code = as_code(code).astype(np.float32)
        super().__init__("spreader", [np.complex64], [(np.complex64, (len(self._code),))], (0, 0))
        self._ask_for_batches(np.dtype(np.complex64).itemsize * len(self._code))

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        chips = output_items[0].reshape(-1, len(self._code))
        with np.errstate(invalid="ignore"):  # NaN and Inf pass, as in a stock block
            np.multiply(input_items[0][: len(chips), None], self._code, out=chips)
        return len(chips)
