"""Your own symbols as chips."""

import numpy as np
from numpy.typing import ArrayLike

from ..dsp.codes import as_code
from ..dsp.constellation import constellation
from ..dsp.metering.fit import FitCheck
from . import messages
from .base import StreamBlock


class spreader(StreamBlock):
    """Multiplies each symbol by a code.

    Input: complex symbols, which are ±1 for "bpsk" and (±1 ± j)/√2 for "qpsk"; others pass,
    with a warning. Output: a vector of N chips for each, with the symbol's energy. `code` is a name
    or a vector of chips, which is scaled to unit norm.
    """

    def __init__(self, code: str | ArrayLike, *, modulation: str = "bpsk") -> None:
        chips = as_code(code)
        self._code = chips.astype(np.complex64 if np.iscomplexobj(chips) else np.float32)
        self._fit = FitCheck(constellation(modulation), "the input symbols")
        super().__init__("spreader", [np.complex64], [(np.complex64, (len(self._code),))], (0, 0))
        # Small ones, since what waits here delays a link's data.
        self._ask_for_batches(np.dtype(np.complex64).itemsize * len(self._code), 512)

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        chips = output_items[0].reshape(-1, len(self._code))
        if warning := self._fit.add(self._count, input_items[0][: len(chips)]):
            messages.warn(self, warning)
        with np.errstate(invalid="ignore"):  # NaN and Inf pass, as in a stock block
            np.multiply(input_items[0][: len(chips), None], self._code, out=chips)
        return len(chips)
