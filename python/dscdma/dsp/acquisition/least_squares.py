"""The least-squares detector of known symbols, which works under far stronger interferers.

It is a generalised likelihood-ratio test (GLRT): how much of the symbols b, on a carrier, can the
best linear filter reproduce from the chips X? That share is bᴴPb / bᴴb, with P = X(XᴴX)⁻¹Xᴴ. The
filter nulls the interferers by itself, and needs neither the code nor the channel.

Along each diagonal of P, the test is one circular correlation for all places in the sequence. A
transform across the diagonals then gives all carriers.
"""

import statistics

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.special import betaincinv

from ..frontend.antennas import Beams
from ..frontend.samples import SampleBuffer
from ..workers import complete
from .detection import Detection
from .estimators import peak_offset, presence
from .refinement import refine
from .whitening import whitener

_EXPECTED_PRIOR = 1.5  # a wrong alias of the carrier fits about a third as well as the right one
_ABSENT_MARK = 0.4  # of a symbol's usual fit: under half, since a fade is likelier than a gap


class Projection:
    """P for `count` symbols from sample `start` on, around a carrier offset of `centre` Hz.

    `period` is that of the sequences to be tested. All of them can share this work.
    """

    def __init__(
        self,
        buffer: SampleBuffer | Beams,
        start: float,
        count: int,
        period: int,
        centre: float = 0.0,
    ) -> None:
        self.buffer, self.start, self.centre = buffer, start, centre
        rows = buffer.rows(start, count, buffer.waveform.length, centre).astype(complex)
        self.basis = basis = (rows @ whitener(rows)).astype(np.complex64)  # orthonormal columns
        padded = np.zeros((2 * count, count), np.complex64)
        np.matmul(basis, basis.conj().T, out=padded[:count])
        down, across = padded.strides
        diagonals = np.ndarray((count, count), padded.dtype, padded, 0, (down, down + across))
        self.spectra = fft.ifft(diagonals, period, norm="forward")


class LeastSquaresDetector:
    """`sequence` is one period of symbols; a preamble is followed by zeros.

    A test compares `span` of them. For one place and carrier, anything unrelated to them passes
    with the probability `false_alarm` at most. The chips of so many `beams` are taken together.
    Among more `rows` than `span` the share is diluted. If they are given, the test allows for that,
    and its `false_alarm` then holds only for a steady input.
    """

    def __init__(
        self,
        code: np.ndarray,
        sequence: np.ndarray,
        span: int,
        false_alarm: float,
        beams: int = 1,
        rows: int = 0,
    ) -> None:
        self._code, self._sequence, self._span = code, sequence, span
        later = sliding_window_view(np.resize(sequence, len(sequence) + span - 1), len(sequence))
        self._spectra = fft.fft((later.conj() * sequence).astype(np.complex64))
        # Whatever else is on the air, the share is at most Beta(taps, span − taps).
        taps = beams * len(code)
        self._threshold = 1 - betaincinv((rows or span) - taps, taps, false_alarm)

    def shares(self, projection: Projection, positions: np.ndarray | slice) -> np.ndarray:
        """By the position in the sequence of the first row, and by carrier in half bins."""
        lags = fft.ifft(self._spectra * projection.spectra[: self._span], overwrite_x=True)
        return fft.hfft(lags[:, positions].T, 2 * self._span) / np.float32(self._span)

    def detect(self, projection: Projection, max_offset: float) -> Detection | None:
        """The sequence, if it is there. A carrier beyond ±`max_offset` Hz needs better evidence."""
        span, period, basis = self._span, len(self._sequence), projection.basis
        is_preamble = len(basis) > span  # which may then start at any row that leaves room for it
        positions = -np.arange(len(basis) - span + 1) if is_preamble else np.arange(period)
        shares = self.shares(projection, positions if is_preamble else slice(None))
        place, half_bin = divmod(int(shares.argmax()), 2 * span)
        if not shares[place, half_bin] > self._threshold:
            return None
        row, position = (place, 0) if is_preamble else (0, place)
        known = self._sequence.take(position + np.arange(span), mode="wrap")
        basis, waveform = basis[row : row + span], projection.buffer.waveform
        offset, fits = _fine_offset(basis, known, half_bin / (2 * span))
        usual = statistics.median(fits[fits >= fits.sum() / (2 * span)].tolist() or [0.0])
        onset, end = presence(fits, usual, _ABSENT_MARK)
        coarse = Detection(
            projection.start + row * waveform.period,
            projection.centre + offset * waveform.symbol_rate,
            position=position,
            onset=onset,
            end=end,
        )
        aliases = np.arange(-(waveform.length // 2), waveform.length // 2 + 1)
        is_expected = np.abs(offset + aliases) <= max(max_offset / waveform.symbol_rate + 0.02, 0.5)
        priors = np.where(is_expected, _EXPECTED_PRIOR, 1)
        # Symbols that were not sent would make the signal look like interference to itself.
        first, end = (onset, end) if end - onset >= span / 8 else (0, span)
        heard = projection.buffer, coarse.later(first, waveform), self._code, known[first:end]
        found = complete(refine(*heard, waveform.length, aliases, priors=priors, whiten=True))
        return found.later(-first, waveform) if first else found


def _fine_offset(basis: np.ndarray, known: np.ndarray, offset: float) -> tuple[float, np.ndarray]:
    """The carrier offset within ±½ cycle a symbol, by two parabolas of shrinking width.

    Also how well, on that carrier, a filter fitted to all the other symbols foretells each one.
    """
    turns, adjoint = 2j * np.pi * np.arange(len(basis)), basis.conj().astype(complex)
    for step in (0.3 / len(basis), 0.1 / len(basis)):
        sums = known * np.exp(np.outer(offset + step * np.arange(-1, 2), turns)) @ adjoint
        offset += step * peak_offset(*np.sum(np.abs(sums) ** 2, axis=1))
    sent = known * np.exp(offset * turns)
    fits = (basis @ (sent @ adjoint) * sent.conj()).real - np.sum(np.abs(basis) ** 2, axis=1)
    return offset - round(offset), fits
