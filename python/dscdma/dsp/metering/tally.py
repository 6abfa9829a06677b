"""Sums over soft symbols, from which error rate and SINR follow."""

import numpy as np

from ..kernels.jit import kernel

# The columns of a row of sums. The last three leave out outliers, for the blind estimate.
COUNT, ERRORS, UPRIGHT, SQUARES, KEPT, KEPT_SIZES, KEPT_SQUARES = range(7)
COLUMNS = 7
_OUTLIER = 8.0  # median deviations above the median size: 5σ
_STEP = 1 + 1 / 32  # of the running medians


@kernel
def _add(
    finished: np.ndarray,
    running: np.ndarray,
    medians: np.ndarray,
    soft: np.ndarray,
    sent: np.ndarray,
    intervals: tuple[int, int],
) -> None:
    (left, interval), done = intervals, 0
    size, deviation = medians[0], medians[1]
    for k in range(len(soft)):
        if len(sent):
            value = np.float64(soft[k].real) if np.isfinite(soft[k].real) else 0.0
            magnitude, is_positive = abs(value), sent[k] >= 0
            if not size:
                size = deviation = magnitude
            is_kept = 0 < magnitude <= size + _OUTLIER * deviation
            if magnitude:
                deviation *= _STEP if abs(magnitude - size) > deviation else 1 / _STEP
                size *= _STEP if magnitude > size else 1 / _STEP
            for row in range(len(running)):
                running[row, COUNT] += 1
                running[row, ERRORS] += (value >= 0) != is_positive
                running[row, UPRIGHT] += value if is_positive else -value
                running[row, SQUARES] += value * value
                if is_kept:
                    running[row, KEPT] += 1
                    running[row, KEPT_SIZES] += magnitude
                    running[row, KEPT_SQUARES] += value * value
        left -= 1
        if not left:
            for column in range(COLUMNS):
                finished[done, column], running[0, column] = running[0, column], 0.0
            left, done = interval, done + 1
    medians[0], medians[1] = size, deviation


class Tally:
    """Keeps sums for the interval in progress, the stretch in progress, and the whole stream."""

    def __init__(self, interval: int) -> None:
        self._interval, self.symbols = interval, 0
        self._running, self._medians = np.zeros((3, COLUMNS)), np.zeros(2)
        self.unfinished, self.stretch, self.total = self._running
        self.add(np.zeros(0), None)  # compile now, so that no stream waits for it

    def add(self, soft: np.ndarray, sent: np.ndarray | None) -> np.ndarray:
        """The sums of each interval completed. With no `sent`, the symbols only pass the time."""
        into = self.symbols % self._interval
        finished = np.empty(((into + len(soft)) // self._interval, COLUMNS))
        known = np.array(() if sent is None else sent.real, np.float32)
        soft = np.require(soft, np.complex64, "CW")
        _add(
            finished,
            self._running,
            self._medians,
            soft,
            known,
            (self._interval - into, self._interval),
        )
        self.symbols += len(soft)
        return finished
