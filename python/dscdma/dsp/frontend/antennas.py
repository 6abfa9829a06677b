"""The front end of several antennas that share a clock, and weighted sums of them."""

import copy
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..kernels.simd import LANES
from .samples import SampleBuffer
from .waveform import Waveform

_SURE = 6.0  # standard deviations of a cross-correlation: noise gets there once in 10¹³ searches
# A delay of over half a chip needs this coherence. A crowd's echoes reach less by chance.
_COHERENT = 0.12
_BAND = 0.75  # of the rate of half chips, which their pulse fills
_FINE = np.linspace(-0.6, 0.6, 121)  # half chips around a peak: an error 45 dB down
_NEARBY = np.arange(-8, 9)  # the lags that are interpolated between
_INTERPOLATOR = np.sinc(_FINE[:, None] - _NEARBY) * np.sinc((_FINE[:, None] - _NEARBY) / 9)


class ArrayBuffer(SampleBuffer):
    """The first antenna's front end, which keeps those of the others in step with it.

    It takes samples with a column for each antenna. An antenna may be up to half a symbol early or
    late, so that much more is kept and waited for.
    """

    def __init__(self, waveform: Waveform, padding: int, excision: bool, antennas: int) -> None:
        self.others = [SampleBuffer(waveform, padding, excision) for _ in range(antennas - 1)]
        super().__init__(waveform, padding, excision)

    @property
    def end(self) -> float:
        return min(super().end, *(other.end for other in self.others)) - self.waveform.period / 2

    def seen_as(self, waveform: Waveform) -> "ArrayBuffer":
        view = copy.copy(self)
        view.waveform, view.others = waveform, [other.seen_as(waveform) for other in self.others]
        return view

    def append(self, samples: np.ndarray) -> None:
        first, *columns = samples.reshape(len(samples), 1 + len(self.others)).T
        super().append(first)
        for other, column in zip(self.others, columns):
            other.append(column)

    def close(self) -> None:
        for each in (self, *self.others):
            SampleBuffer.close(each)

    def discard_before(self, time: float) -> None:
        time = min(time, self.end) - self.waveform.period / 2
        for each in (self, *self.others):
            SampleBuffer.discard_before(each, time)

    def stretch(self, first: float, last: float) -> tuple[np.ndarray, int]:
        reach = self.waveform.period / 2 + self.waveform.margin
        begin = max(int(first - reach) - self.origin, 0)
        count = max(int(min(last, self.end) + reach) - self.origin - begin, 0)
        samples = np.zeros((1 + len(self.others), count + LANES), np.complex64)
        for row, each in zip(samples, (self, *self.others)):
            part = each.samples[begin : begin + count]
            row[: len(part)] = part
        return samples, self.origin + begin

    def aligned(self, time: float, symbols: int) -> "Beams":
        """The antennas themselves, in step for whatever is strongest in these symbols.

        This is the generalised cross-correlation with the phase transform (Knapp and Carter), in
        which a tone counts for no more than any other frequency.
        """
        antennas, reach = 1 + len(self.others), self.waveform.length - 2
        beams = Beams(self, np.zeros(antennas), np.eye(antennas))
        spectra = fft.fft(beams.streams(time, symbols, 2 * self.waveform.length, 0.0))
        spectra /= np.abs(spectra) + np.float32(1e-30)
        # Outside the chips' band there is only what the ends of the stretch leak.
        band = np.cos(np.pi * np.clip(fft.fftfreq(spectra.shape[1]) / _BAND, -0.5, 0.5))
        band = (band / np.sqrt(np.mean(band**2))).astype(np.float32)
        lags = np.arange(-reach, reach + 1)
        for first in range(antennas - 1):  # a dead antenna is in step with none
            products = fft.ifft(spectra[first + 1 :] * (band * spectra[first].conj()), norm="ortho")
            for number, product in enumerate(products, first + 1):
                peak = lags[np.abs(product[lags]).argmax()]
                is_coherent = abs(product[peak]) > _COHERENT * np.sqrt(len(product))
                if abs(product[peak]) > _SURE and (abs(peak) <= 1 or is_coherent):
                    late = peak + _FINE[np.abs(_INTERPOLATOR @ product[peak + _NEARBY]).argmax()]
                    beams.delays[number] = late * self.waveform.samples_per_chip / 2
            if np.abs(products[:, lags]).max() > _SURE:
                break
        return beams


@dataclass(frozen=True)
class Beams:
    """Sums of the antennas, which a detector reads as it would one buffer, but side by side."""

    buffer: ArrayBuffer
    delays: np.ndarray  # samples by which each antenna is late
    weights: np.ndarray  # a row for each beam, which is wᴴx

    @property
    def waveform(self) -> Waveform:
        return self.buffer.waveform

    def streams(self, time: float, symbols: int, columns: int, offset_hz: float) -> np.ndarray:
        """A row of the matched filter's output for each beam."""
        rows = [
            each.rows(time + delay, symbols, columns, offset_hz).ravel()
            for each, delay in zip((self.buffer, *self.buffer.others), self.delays)
        ]
        return self.weights.conj().astype(np.complex64) @ np.array(rows)

    def rows(self, time: float, symbols: int, columns: int, offset_hz: float) -> np.ndarray:
        streams = self.streams(time, symbols, columns, offset_hz).reshape(-1, symbols, columns)
        # Kernels read whole SIMD values, even at the end of the last row.
        return np.pad(streams.swapaxes(0, 1).ravel(), (0, LANES))[:-LANES].reshape(symbols, -1)
