"""Lets a receiver check that the chips it gets are the ones that the source made.

The exact SINR is worked out for the source's channel, so any block between them can make it false.
The source therefore copies a few of its chips into a tag.
"""

import numpy as np

from . import messages
from .messages import pmt
from .runtime import gr

_KEY = "witness"
_STRIDE, _CHIPS = 50, 3  # one symbol in so many gives so many chips
_TOLERANCE = 1e-7  # of their power, once a change of gain is taken out


def testify(block: gr.basic_block, chips: np.ndarray, first_symbol: int) -> None:
    """Tag the `chips` that the source is about to give out."""
    row = -first_symbol % _STRIDE
    if row < len(chips):
        value = messages.to_pmt(chips[row::_STRIDE, :_CHIPS].ravel())
        block.add_item_tag(0, block.nitems_written(0) + row, pmt.intern(_KEY), value)


class Witness:
    def __init__(self, length: int) -> None:
        self._width = min(_CHIPS, length)
        self._rows = np.zeros(0, int)  # counted from the receiver's next symbol
        self._chips = np.zeros((0, self._width), complex)
        self._holds = True

    def hear(self, block: gr.basic_block, chips: np.ndarray, asked: np.ndarray) -> np.ndarray:
        """Take the receiver's next `chips`. Does the channel hold at the `asked` rows?"""
        for row, value in messages.tags(block, len(chips), _KEY):
            if pmt.is_c32vector(value) and pmt.length(value) % self._width == 0:
                copies = np.array(pmt.c32vector_elements(value), complex).reshape(-1, self._width)
                earlier = self._rows < row
                self._rows = np.append(self._rows[earlier], row + _STRIDE * np.arange(len(copies)))
                self._chips = np.concatenate([self._chips[earlier], copies])
        due = np.searchsorted(self._rows, len(chips))
        rows, made = self._rows[:due], self._chips[:due]
        self._rows, self._chips = self._rows[due:] - len(chips), self._chips[due:]
        with np.errstate(all="ignore"):
            got = chips[rows, : self._width].astype(complex)
            powers = np.sum(np.abs(made) ** 2, 1) * np.sum(np.abs(got) ** 2, 1)
            alike = np.sum(made.conj() * got, 1).real ** 2 >= (1 - _TOLERANCE) * powers
        verdicts = np.append(self._holds, alike & (got.any(1) == made.any(1)))
        self._holds = verdicts[-1]
        return verdicts[np.searchsorted(rows, asked, "right")]
