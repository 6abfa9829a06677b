"""One tag that holds values for many evenly spaced items: a tag for each would cost too much."""

import numpy as np
from gnuradio import gr

from . import messages
from .messages import pmt

_LONGEST_STRIDE = 10**9  # the longest report interval


def add_strided(block: gr.basic_block, key: str, rows: range, values: np.ndarray) -> None:
    """`values` has a row of complex numbers for each of these `rows` of the block's next output."""
    if rows:
        vector = pmt.init_c64vector(values.size, values.ravel().tolist())
        value = pmt.cons(pmt.from_long(rows.step), vector)
        block.add_item_tag(0, block.nitems_written(0) + rows.start, pmt.intern(key), value)


class StridedReader:
    def __init__(self, key: str, width: int) -> None:
        self._key, self._width = key, width
        self._rows = np.zeros(0, int)  # counted from the block's next item
        self._values = np.zeros((0, width), complex)

    def take(self, block: gr.basic_block, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The rows among the block's next `count` items that have values, and those values."""
        for row, tag in messages.tags(block, count, self._key):
            if self._is_sound(tag):
                values = np.array(pmt.c64vector_elements(pmt.cdr(tag)), complex)
                rows = row + pmt.to_long(pmt.car(tag)) * np.arange(len(values) // self._width)
                earlier = self._rows < row
                self._rows = np.append(self._rows[earlier], rows)
                self._values = np.vstack([self._values[earlier], values.reshape(-1, self._width)])
        due = np.searchsorted(self._rows, count)
        taken = self._rows[:due], self._values[:due]
        self._rows, self._values = self._rows[due:] - count, self._values[due:]
        return taken

    def _is_sound(self, tag: pmt.pmt_base) -> bool:
        return (
            pmt.is_pair(tag)
            and pmt.is_integer(pmt.car(tag))
            and 0 < pmt.to_long(pmt.car(tag)) <= _LONGEST_STRIDE
            and pmt.is_c64vector(pmt.cdr(tag))
            and pmt.length(pmt.cdr(tag)) % self._width == 0
        )
