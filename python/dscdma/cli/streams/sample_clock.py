"""When a device took each sample, though some of them were lost."""

import threading
from collections import deque

_MEMORY = 1.0  # seconds: a longer delay is taken for a loss that the driver did not report
_FASTEST = 1e-4  # by which a device's clock may outrun the computer's
_KEPT = 1 << 14  # deliveries, to bound memory


class SampleClock:
    """Times are in seconds since the device started.

    Samples can only come late. So the time lost before one is the least by which the computer's
    clock has led the count of samples, among the deliveries around it and after it.
    """

    def __init__(self, sample_rate: float) -> None:
        self._rate, self._lock = sample_rate, threading.Lock()
        self._count = self._stale = 0.0  # samples delivered, and those that no longer matter
        self._leads = deque[tuple[float, float]](maxlen=_KEPT)  # rising, each after its count
        self._breaks = deque[float](maxlen=_KEPT)
        self._latest = 0.0

    def note_break(self) -> None:
        with self._lock:
            self._breaks.append(self._count)

    def note_samples(self, count: float, now: float) -> None:
        with self._lock:
            self._count += count
            seconds = self._count / self._rate
            lead = max(now - seconds, -_FASTEST * seconds)
            while self._leads and self._leads[-1][1] >= lead:
                self._leads.pop()
            self._leads.append((self._count, lead))

    def seconds_at(self, sample: int) -> float:
        """Of a sample that was delivered. Ask in order; the answers never go back."""
        with self._lock:
            self._stale = max(self._stale, sample - _MEMORY * self._rate)
            while self._breaks and self._breaks[0] <= sample:
                self._stale = max(self._stale, self._breaks.popleft())
            while len(self._leads) > 1 and self._leads[0][0] <= self._stale:
                self._leads.popleft()
            self._latest = max(self._latest, sample / self._rate + self._leads[0][1])
            return self._latest
