"""Running sums over soft symbols, from which error rate and SINR follow."""

import numpy as np

from ..constellation import Constellation
from ..kernels.jit import kernel
from .sinr import real_dimensions

# The columns of a row of sums, over one real value y for each bit. CORRELATION is Σ y·sign(d), and
# ENERGY is Σ y². The inliers leave out outliers, for the blind estimate: a count, Σ|y| and Σ y².
BITS, ERRORS, CORRELATION, ENERGY, INLIERS, INLIER_SIZES, INLIER_ENERGY = range(7)
SKIPPED, COLUMNS = 7, 8  # bits that were received, but are not to be counted
_SKIP = 2  # in place of a bit that was sent
_OUTLIER = 8.0  # median deviations above the median size; one is 0.67σ, so this is 5σ
_STEP = 1 + 1 / 32  # of the running medians: they jitter by a few %, and move 20 dB in 75 bits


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
        if len(sent) and sent[k] == _SKIP:
            for row in range(len(running)):
                running[row, SKIPPED] += 1
        elif len(sent):
            value = np.float64(soft[k]) if np.isfinite(soft[k]) else 0.0
            magnitude = abs(value)
            if not size:
                size = deviation = magnitude
            is_inlier = 0 < magnitude <= size + _OUTLIER * deviation
            if magnitude:
                deviation *= _STEP if abs(magnitude - size) > deviation else 1 / _STEP
                size *= _STEP if magnitude > size else 1 / _STEP
            for row in range(len(running)):
                running[row, BITS] += 1
                running[row, ERRORS] += (value < 0) != (sent[k] != 0)
                running[row, CORRELATION] += -value if sent[k] else value
                running[row, ENERGY] += value * value
                if is_inlier:
                    running[row, INLIERS] += 1
                    running[row, INLIER_SIZES] += magnitude
                    running[row, INLIER_ENERGY] += value * value
        left -= 1
        if not left:
            for column in range(COLUMNS):
                finished[done, column], running[0, column] = running[0, column], 0.0
            left, done = interval, done + 1
    medians[0], medians[1] = size, deviation


class RunningSums:
    """Keeps sums for the interval in progress, the stretch in progress, and the whole stream."""

    def __init__(self, interval: int, constellation: Constellation) -> None:
        self._interval, self._constellation, self.symbols = interval, constellation, 0
        self._running, self._medians = np.zeros((3, COLUMNS)), np.zeros(2)
        self.unfinished, self.stretch, self.total = self._running
        self.add(np.zeros(0), None)  # compile now, so that no stream waits for it

    def add(
        self, soft: np.ndarray, sent: np.ndarray | None, is_skipped: np.ndarray | None = None
    ) -> np.ndarray:
        """The sums of each interval completed. With no `sent`, the symbols only pass the time."""
        into, bits = self.symbols % self._interval, self._constellation.bits_per_symbol
        finished = np.empty(((into + len(soft)) // self._interval, COLUMNS))
        known = np.zeros(0, np.uint8) if sent is None else self._constellation.demap(sent)
        if sent is not None and is_skipped is not None:
            known[is_skipped.repeat(bits)] = _SKIP
        values = np.array(real_dimensions(soft, self._constellation), np.float32)
        intervals = bits * (self._interval - into), bits * self._interval
        _add(finished, self._running, self._medians, values, known, intervals)
        self.symbols += len(soft)
        return finished
