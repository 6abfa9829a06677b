"""The front end: excision, DC removal, and a buffer of the samples that a receiver still needs."""

import copy
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ..kernels.jit import kernel
from ..kernels.simd import LANES, short_loop
from ..kernels.vectors import squared
from ..workers import Task, complete
from .excision import Excisor
from .resampler import resample_rows, scratch_for
from .waveform import Waveform

_DC_MEMORY = 64  # symbols: the notch is then too narrow to harm a signal
_CHUNK = 1 << 17  # samples: enough that a call's own cost is small
_LARGEST_POWER = 1e18  # of a sample: the square of a larger one would overflow float32


@kernel
def _copy_usable(target: np.ndarray, samples: np.ndarray) -> None:
    for n in range(len(samples)):
        target[n] = samples[n] if squared(samples[n]) < _LARGEST_POWER else np.complex64(0)


def usable(samples: np.ndarray) -> np.ndarray:
    """A complex64 copy, with 0 for what is NaN, Inf or absurd."""
    samples = np.require(samples, np.complex64, "CW")
    _copy_usable((cleaned := np.empty_like(samples)).ravel(), samples.ravel())
    return cleaned


def chunks_of(samples: ArrayLike) -> Iterator[np.ndarray]:
    """A user's array in parts, since a receiver copies what it is given."""
    array = np.asarray(samples)
    if array.ndim != 1 or array.dtype.kind not in "iufc":
        raise ValueError(
            f"samples must be one row of numbers, not {array.dtype} of shape {array.shape}"
        )
    return (array[at : at + _CHUNK] for at in range(0, len(array), _CHUNK))


@kernel
def _remove_dc(
    cleaned: np.ndarray, samples: np.ndarray, dc: complex, seen: int, memory: int
) -> complex:
    """Subtract the running mean from all but silence. Returns the new mean."""
    steady, real, imag = 1 / memory, dc.real, dc.imag
    for n in range(len(samples)):
        if not squared(samples[n]):
            cleaned[n] = 0
            continue
        rate = steady
        if seen + n < memory:
            short_loop()  # or else it would divide for every sample
            rate = 1 / (seen + n + 1)
        # In this form each sample waits for only one multiply-add on the one before.
        real = (1 - rate) * real + rate * samples[n].real
        imag = (1 - rate) * imag + rate * samples[n].imag
        cleaned[n] = complex(samples[n].real - real, samples[n].imag - imag)
    return complex(real, imag)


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
        self.origin = -self._padding  # the number of samples[0]
        self.received = 0
        self.is_closed = False
        # Compile now, so that no stream waits for it.
        self.append(self._memory[:0])
        self.rows(0, 0, 1, 0)

    @property
    def samples(self) -> np.ndarray:
        return self._memory[self._head : self._tail]

    @property
    def end(self) -> float:
        """The number of the first sample that is not there yet."""
        return self.origin + self._tail - self._head

    def stretch(self, first: float, last: float) -> tuple[np.ndarray, int]:
        """A row for each antenna that holds at least these times, and its first sample's number."""
        return self.samples[None], self.origin

    def seen_as(self, waveform: Waveform) -> "SampleBuffer":
        """The samples held now, around another intermediate frequency."""
        view = copy.copy(self)
        view.waveform = waveform
        return view

    def reaches(self, time: float) -> bool:
        """Whether everything up to `time` can be filtered."""
        return time + self.waveform.margin <= self.end

    def append(self, samples: np.ndarray) -> None:
        self.received += len(samples)
        self._add(self._excisor.push(usable(samples)) if self._excisor else usable(samples))

    def close(self) -> None:
        if self._excisor:
            self._add(self._excisor.finish())
        self._extend(self._padding)[:] = 0
        self.is_closed = True

    def discard_before(self, time: float) -> None:
        count = min(max(int(time) - self.waveform.margin - self.origin, 0), len(self.samples))
        self._head += count
        self.origin += count

    def rows(self, time: float, symbols: int, columns: int, offset_hz: float) -> np.ndarray:
        """The matched filter's output from `time` on, at `columns` points in each symbol."""
        return complete(self.filtering(time, symbols, columns, offset_hz))

    def filtering(
        self, time: float, symbols: int, columns: int, offset_hz: float
    ) -> Task[np.ndarray]:
        """`rows`, as a task."""
        waveform = self.waveform
        last = time + symbols * waveform.period
        place = time - self.origin, last - self.origin + waveform.margin
        if symbols and not (waveform.margin // 2 <= place[0] and place[1] <= len(self.samples)):
            raise IndexError(f"samples {time:.0f} to {last:.0f} are not in the buffer")
        # Kernels read whole SIMD values, even at the end of the last row.
        rows = np.empty(symbols * columns + LANES, np.complex64)[:-LANES].reshape(symbols, columns)
        times = (float(time), waveform.period / columns)
        frequency = float(waveform.cycles_per_sample(offset_hz))
        taps = waveform.matched_filter
        scratch = scratch_for(taps, waveform.period)  # its own, since tasks share a buffer
        yield resample_rows(rows, self.samples, self.origin, times, frequency, taps, scratch)
        return rows

    def _add(self, samples: np.ndarray) -> None:
        # DC goes last. A pulsed jammer has some, which would otherwise fill the gaps in between.
        seen, memory = self.origin + len(self.samples), int(_DC_MEMORY * self.waveform.period)
        self._dc = _remove_dc(self._extend(len(samples)), samples, self._dc, seen, memory)

    def _extend(self, count: int) -> np.ndarray:
        if self._tail + count + LANES > len(self._memory):  # kernels read whole SIMD values
            kept = self.samples
            if 2 * (needed := len(kept) + count + LANES) > len(self._memory):
                self._memory = np.empty(2 * needed, np.complex64)
            self._memory[: len(kept)] = kept
            self._head, self._tail = 0, len(kept)
        self._tail += count
        return self._memory[self._tail - count : self._tail]
