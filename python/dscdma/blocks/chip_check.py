"""Lets a receiver check that the chips it gets are the ones that the source made.

The exact SINR is worked out for the source's channel, so any block between them can make it false.
The source therefore copies a few of its chips into a tag.
"""

import numpy as np
from gnuradio import gr

from ..dsp.filters.window import Window
from .strided_tags import StridedReader, add_strided

_KEY = "sent_chips"
# One symbol in each usual report interval gives two chips: the fewest that show more than a gain.
_STRIDE, _CHIPS = 100, 2
_TOLERANCE = 1e-7  # of their power, once the gain is taken out: float32's rounding is well below it


def _columns(window: Window) -> list[int]:
    """Each further antenna gives one chip more."""
    return [*range(min(_CHIPS, window.width)), *range(window.width, window.taps, window.width)]


def tag_sent_chips(
    block: gr.basic_block, chips: np.ndarray, window: Window, first_symbol: int
) -> None:
    """Tag the `chips` that the source is about to give out."""
    rows = range(-first_symbol % _STRIDE, len(chips), _STRIDE)
    add_strided(block, _KEY, rows, chips[rows.start :: _STRIDE, _columns(window)])


class ChipCheck:
    def __init__(self, window: Window) -> None:
        self._columns = _columns(window)
        self._copies = StridedReader(_KEY, len(self._columns))
        self._holds = True

    def holds(self, block: gr.basic_block, chips: np.ndarray, asked: np.ndarray) -> np.ndarray:
        """Take the receiver's next `chips`. Does the channel hold at the `asked` rows?"""
        rows, made = self._copies.take(block, len(chips))
        with np.errstate(all="ignore"):
            got = chips[rows[:, None], self._columns].astype(complex)
            powers = np.sum(np.abs(made) ** 2, 1) * np.sum(np.abs(got) ** 2, 1)
            alike = np.sum(made.conj() * got, 1).real ** 2 >= (1 - _TOLERANCE) * powers
        verdicts = np.append(self._holds, alike & (got.any(1) == made.any(1)))
        self._holds = verdicts[-1]
        return verdicts[np.searchsorted(rows, asked, "right")]
