"""Finds a preamble under interferers that blind a plain correlator.

The test is a least-squares fit: how much of the preamble can the best linear filter reproduce from
these chips? That filter nulls the interferers by itself, and needs no timing or channel. The code
comes in afterwards, to place the symbol to a fraction of a chip.
"""

import numpy as np
from scipy.linalg import blas, lapack
from scipy.special import betaincinv

from ..sync.samples import SampleBuffer
from ..sync.scan import PreambleScan
from ..sync.search import Acquisition, peak_offset
from ..sync.waveform import Waveform, root_raised_cosine
from .frame import FrameFormat

# For one shift and frequency. A false alarm costs only time: the header's check rejects it.
_FALSE_ALARM = 1e-7
_LOADING = 1e-7  # of the mean power: keeps a noiseless covariance invertible


def half_chip_signature(code: np.ndarray, rolloff: float) -> np.ndarray:
    """The code after both pulse filters, on and between its chips."""
    pulse = root_raised_cosine(np.arange(-32, 33) / 2, rolloff)
    response = np.convolve(pulse, pulse) / 2
    return np.convolve(np.kron(code, [1, 0]), response)[len(response) // 2 :][: 2 * len(code)]


def _whitener(rows: np.ndarray, power: float) -> np.ndarray:
    """W, such that rows · W has orthonormal columns. `power` sets the scale of the loading."""
    gram = blas.zherk(1.0, rows.T)  # the conjugate of rowsᴴ·rows, upper triangle
    gram[np.diag_indices_from(gram)] += _LOADING * power * len(rows) + 1e-60
    return lapack.ztrtri(lapack.zpotrf(gram)[0])[0].conj()


def _mean_power(rows: np.ndarray) -> float:
    return float(np.vdot(rows, rows).real / rows.size)


class Detector:
    def __init__(self, frame: FrameFormat, waveform: Waveform, max_offset: float | None) -> None:
        self._preamble, self._waveform = frame.preamble, waveform
        self._max_offset = waveform.checked_offset(
            waveform.chip_rate / 20 if max_offset is None else max_offset
        )
        self._scan = PreambleScan(frame.preamble)
        self._signature = half_chip_signature(frame.code, waveform.rolloff)
        size, length = len(frame.preamble), len(frame.code)
        # The shifts share one whitening. More would dilute the preamble with what surrounds it.
        self.shifts = size // 4
        self.span = size + self.shifts - 1  # symbols looked at
        # Whatever else is on the air, the fit to an unrelated sequence is at most Beta(N, L − N).
        self._threshold = betaincinv(length, size - length, 1 - _FALSE_ALARM)

    def find(self, buffer: SampleBuffer, start: float) -> Acquisition | None:
        """A preamble that begins within about `shifts` symbols of sample `start`."""
        rows = buffer.rows(start, self.span, self._waveform.length, 0.0).astype(complex)
        white = rows @ _whitener(rows, _mean_power(rows))
        scores = self._scan.scores(white)
        shift, index = np.unravel_index(scores.argmax(), scores.shape)
        if not scores[shift, index] > self._threshold:
            return None
        size = len(self._preamble)
        turn = self._refine_turn(white[shift : shift + size], self._scan.frequencies[index])
        return self._place(buffer, start + shift * self._waveform.period, turn)

    def _refine_turn(self, white: np.ndarray, turn: float) -> float:
        """The carrier's turn in cycles a symbol, modulo 1."""
        size = len(white)
        for step in (0.3 / size, 0.1 / size):
            tones = np.exp(-2j * np.pi * np.outer(turn + step * np.arange(-1, 2), np.arange(size)))
            fits = (np.abs((tones * self._preamble) @ white) ** 2).sum(1)
            turn += step * peak_offset(*fits)
        return turn

    def _place(self, buffer: SampleBuffer, start: float, turn: float) -> Acquisition:
        """Estimate one symbol's response across three windows, and slide the code along it."""
        waveform, size, width = self._waveform, len(self._preamble), len(self._signature)
        rows = buffer.rows(start, size, width, 0.0).astype(complex)
        sent = self._preamble * np.exp(2j * np.pi * turn * np.arange(size))
        # Row k holds the start of symbol k + 1, some of symbol k, and the end of symbol k − 1.
        regressors, rows = np.column_stack([sent[2:], sent[1:-1], sent[:-2]]), rows[1:-1]
        response = np.linalg.solve(regressors.conj().T @ regressors, regressors.conj().T @ rows)
        residual, power = rows - regressors @ response, _mean_power(rows)
        # On-chip and between-chip samples are whitened apart: together they are nearly singular.
        whiteners = [_whitener(residual[:, parity::2], power) for parity in (0, 1)]

        def weighted(timeline: np.ndarray) -> np.ndarray:
            windows, result = timeline.reshape(3, width), np.empty((3, width), complex)
            for parity, whitener in enumerate(whiteners):
                result[:, parity::2] = windows[:, parity::2] @ whitener @ whitener.conj().T
            return result.ravel()

        symbol_rate = waveform.chip_rate / waveform.length
        reach = self._max_offset / symbol_rate + 0.02
        turn -= round(turn)
        turns = turn + np.arange(min(np.ceil(-reach - turn), 0), max(np.floor(reach - turn), 0) + 1)
        ramps = np.exp(2j * np.pi * np.outer(turns, np.arange(3 * width) / width))
        cleaned = weighted(response)
        fits = np.abs([np.correlate(cleaned * ramp.conj(), self._signature) for ramp in ramps])
        alias, delay = np.unravel_index(fits[:, 1:-1].argmax(), (len(turns), fits.shape[1] - 2))
        delay += 1
        expected = np.zeros(3 * width, complex)
        expected[delay : delay + width] = self._signature * ramps[alias, :width]
        gain = np.vdot(expected, cleaned) / np.vdot(expected, weighted(expected))
        fraction = peak_offset(*fits[alias, delay - 1 : delay + 2])
        time = start + ((delay + fraction) / width - 1) * waveform.period
        return Acquisition(float(time), float(turns[alias] * symbol_rate), complex(gain), 10.0)
