"""What a tracking engine gives out: a row of chips for each symbol, and its status."""

from dataclasses import dataclass

import numpy as np

Status = dict[str, float]


@dataclass(frozen=True)
class Segment:
    """Consecutive output from symbol number `first` on, with a status for some of its rows."""

    first: int
    chips: np.ndarray
    statuses: list[tuple[int, Status]]


class Segmenter:
    """Numbers the symbols, and knows which of them are due a status."""

    def __init__(self, width: int, interval: int) -> None:
        self._width, self._interval = width, interval
        self._symbols, self._was_locked = 0, False

    def due_rows(self, count: int, changed: bool) -> list[int]:
        regular = range(-self._symbols % self._interval, count, self._interval)
        return sorted({*regular, *([0] if changed and count else [])})

    def silence(self, count: int) -> list[Segment]:
        rows = self.due_rows(count, self._was_locked)
        zeros = np.zeros((max(count, 0), self._width), np.complex64)
        return self.segments(zeros, [(row, {}) for row in rows], False)

    def segments(
        self, chips: np.ndarray, statuses: list[tuple[int, Status]], locked: bool = True
    ) -> list[Segment]:
        if not len(chips):
            return []
        first = self._symbols
        self._symbols, self._was_locked = first + len(chips), locked
        whole = [(row, {"locked": locked, **own, "symbol": first + row}) for row, own in statuses]
        return [Segment(first, chips, whole)]
