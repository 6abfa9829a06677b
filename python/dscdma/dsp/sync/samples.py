"""The samples that a receiver still needs, cleaned, and numbered from the start of the stream."""

import numpy as np

from ... import checks
from ..kernels.jit import kernel
from ..kernels.vectors import squared
from .excision import Excisor
from .resampler import resample_rows, scratch_for
from .waveform import Waveform

_DC_MEMORY = 64  # symbols
_LARGEST_POWER = 1e18


def is_usable(samples: np.ndarray) -> np.ndarray:
    """False for NaN, Inf and what is absurdly large."""
    return np.abs(samples) < np.sqrt(_LARGEST_POWER)


@kernel
def _clean(
    cleaned: np.ndarray, samples: np.ndarray, dc: complex, seen: int, memory: int
) -> complex:
    """Subtract the running mean, and zero what is NaN, Inf or absurd. Returns the new mean."""
    for n in range(len(samples)):
        if not 0 < squared(samples[n]) < _LARGEST_POWER:
            cleaned[n] = 0
            continue
        difference = samples[n] - dc
        rate = 1 / min(seen + n + 1, memory)
        dc += complex(rate * difference.real, rate * difference.imag)
        cleaned[n] = samples[n] - dc
    return dc


class SampleBuffer:
    """The front end. Zeros stand before the first sample and, once closed, after the last.

    With `excision`, jammers are removed. Until it is closed, `samples` may then lag `received`.
    """

    def __init__(self, waveform: Waveform, padding_symbols: int, excision: bool = True) -> None:
        self.waveform = waveform
        self._excisor = Excisor(waveform) if checks.flag("excision", excision) else None
        self._padding = int(padding_symbols * waveform.period) + 2 * waveform.margin
        self._memory = np.zeros(4 * self._padding, np.complex64)
        self._head, self._tail = 0, self._padding
        self._dc = 0j
        self._scratch = scratch_for(waveform.matched_filter, waveform.period)
        self.origin = -self._padding  # the number of samples[0]
        self.received = 0
        self.is_closed = False
        # Compile now, so that no stream waits for it.
        self.append(self._memory[:0])
        self.rows(0, 0, 1, 0)

    @property
    def samples(self) -> np.ndarray:
        return self._memory[self._head : self._tail]

    def reaches(self, time: float) -> bool:
        """Whether everything up to `time` can be filtered."""
        return time + self.waveform.margin <= self.origin + self._tail - self._head

    def append(self, samples: np.ndarray) -> None:
        samples = np.require(samples, np.complex64, "CW")
        memory = int(_DC_MEMORY * self.waveform.period)
        cleaned = np.empty_like(samples)
        self._dc = _clean(cleaned, samples, self._dc, self.received, memory)
        self.received += len(samples)
        self._add(self._excisor.push(cleaned) if self._excisor else cleaned)

    def close(self) -> None:
        if self._excisor:
            self._add(self._excisor.finish())
        self._extend(self._padding)[:] = 0
        self.is_closed = True

    def discard_before(self, time: float) -> None:
        count = int(np.clip(int(time) - self.waveform.margin - self.origin, 0, len(self.samples)))
        self._head += count
        self.origin += count

    def rows(self, time: float, symbols: int, columns: int, offset_hz: float) -> np.ndarray:
        """The matched filter's output from `time` on, at `columns` points in each symbol."""
        waveform = self.waveform
        last = time + symbols * waveform.period
        if symbols and not (self.origin + waveform.margin // 2 <= time and self.reaches(last)):
            raise IndexError(f"samples {time:.0f} to {last:.0f} are not in the buffer")
        rows = np.empty((symbols, columns), np.complex64)
        times = (float(time), waveform.period / columns)
        frequency = float(waveform.cycles_per_sample(offset_hz))
        resample_rows(
            rows,
            self.samples,
            self.origin,
            times,
            frequency,
            waveform.matched_filter,
            self._scratch,
        )
        return rows

    def _add(self, samples: np.ndarray) -> None:
        self._extend(len(samples))[:] = samples

    def _extend(self, count: int) -> np.ndarray:
        if self._tail + count > len(self._memory):
            kept = self.samples
            if 2 * (len(kept) + count) > len(self._memory):
                self._memory = np.empty(2 * (len(kept) + count), np.complex64)
            self._memory[: len(kept)] = kept
            self._head, self._tail = 0, len(kept)
        self._tail += count
        return self._memory[self._tail - count : self._tail]
