"""The minimum-variance (MVDR, or Capon) detector: finds a user beneath far stronger ones, blind.

The spectrum 1 / aᴴR⁻¹a, where a is the code at some delay and frequency, nulls the other users. Its
peaks are candidates. At a true one, the filter's output is BPSK, and the response that those
symbols reveal looks like the code.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg
from scipy.linalg import blas
from scipy.special import gammainccinv

from ..constellation import BPSK
from ..frontend.pulse import signature
from ..frontend.samples import SampleBuffer
from ..frontend.waveform import Waveform
from ..metering.sinr import estimate_sinr_db
from ..workers import complete
from .correlator import FEWEST_PERIODS, HALF_RATE_ALIASES, LONGEST_SHORT_CODE
from .detection import Detection
from .estimators import derotated, power_onset, squared_carrier
from .mvdr_spectrum import inverse_spectrum
from .refinement import refine

_GROUPS = 4  # windows over one period: more are shorter, so interferers fill less of each
_GUARD = 2  # chips of a window beyond the code on each side, for the pulse and the first echoes
_FLOOR = 0.3  # of the noise, added to R so that its empty band is not inverted
_CANDIDATES = 3  # peaks examined: a strong user's cross-correlation may make one or two
_CANDIDATE_ALARM = 0.05  # chance that noise alone gets a peak examined, which costs only time
_SHARE_OF_ALARMS = 0.01  # of the stated false-alarm rate; the correlator has the rest
_REFITS = 4  # of the filter to its own decisions, by which time they no longer change
_LEAST_SINR = 4.0  # under this, no loop would hold the user
# Another Gold code explains 0.3 of the response, or 0.4 with echoes. More refuses stronger echoes.
_LIKENESS = 0.47


class Covariance(NamedTuple):
    """What the search of every code shares: R⁻¹ between chips, for each window and quarter chip."""

    buffer: SampleBuffer
    start: float
    periods: int
    inverses: np.ndarray


class _Separated(NamedTuple):
    first: int  # row
    offset: float  # of the carrier in cycles a symbol, modulo ½
    decisions: np.ndarray
    sinr: float


def _covariance(rows: np.ndarray) -> np.ndarray:
    """Its lower triangle."""
    return blas.zherk(1 / len(rows), rows.T, lower=1)


def _noise(eigenvalues: np.ndarray) -> float:
    """Half-chip samples leave a quarter of their band empty. Just above that lies only noise.

    Noise that was sent as chips leaves half of it empty, and the errors of our model of a code
    would fill the spectrum from there. So a little of the level above that half is added.
    """
    low, high = eigenvalues[len(eigenvalues) // 3], eigenvalues[len(eigenvalues) * 3 // 5]
    return float(low + 0.01 * high + 1e-8 * eigenvalues.sum() + 1e-60)


class MvdrDetector:
    """`false_alarm` is that of the correlator's search, to which this adds at most a hundredth."""

    def __init__(self, waveform: Waveform, max_offset: float, false_alarm: float) -> None:
        self._waveform, length = waveform, waveform.length
        self._false_alarm = false_alarm * _SHARE_OF_ALARMS
        self._stride = -(-length // _GROUPS)  # chips
        self._width = 2 * (length + self._stride + 2 * _GUARD)  # half chips
        # A long code would need so many periods that clocks slide by chips, and needs this less.
        self.dwell = max(400, 6 * length) if length <= LONGEST_SHORT_CODE else 0
        self.fewest_periods = 2 * self._width
        steps = int(np.ceil(4 * waveform.checked_offset(max_offset) / waveform.symbol_rate - 0.5))
        self._offsets = np.arange(-steps, steps + 1) / 4  # of the carrier, in cycles a symbol

    def prepare(self, buffer: SampleBuffer, start: float, periods: int) -> Covariance | None:
        """For `periods` periods from sample `start` on. None if this search cannot use them."""
        if not self.dwell or periods < self.fewest_periods:
            return None
        width, step, inverses = self._width, 2 * self._stride, []
        covariance = _covariance(
            self._windows(buffer, start, 0, periods, width + (_GROUPS - 1) * step)
        )
        floor = _FLOOR * _noise(linalg.eigvalsh(covariance[:width, :width])) * np.eye(width)
        chips = np.arange(self._waveform.length + self._stride - 1) + np.arange(4)[:, None] / 4
        pulses = self._waveform.chip_response(
            np.arange(width)[:, None] / 2 - _GUARD - chips.ravel()
        )
        for first in range(0, _GROUPS * step, step):
            part = covariance[first : first + width, first : first + width] + floor
            white = linalg.solve_triangular(linalg.cholesky(part, lower=True), pulses, lower=True)
            inverses += [each.conj().T @ each for each in np.hsplit(white, 4)]
        return Covariance(buffer, start, periods, np.array(inverses))

    def detect(self, shared: Covariance, code: np.ndarray) -> Detection | None:
        for delay, offset in self._peaks(shared, code):
            if found := self._examine(shared, code, delay, offset):
                return found
        return None

    def _windows(
        self, buffer: SampleBuffer, start: float, delay: float, periods: int, width: int
    ) -> np.ndarray:
        """Rows of half chips a period apart, which begin `_GUARD` chips before `delay` chips."""
        waveform, columns = self._waveform, 2 * self._waveform.length
        first = start + (delay - _GUARD) * waveform.samples_per_chip
        stream = buffer.rows(first, periods, columns, 0.0).ravel()
        return sliding_window_view(stream, width)[::columns][: periods - 3].astype(complex)

    def _steering(self, code: np.ndarray, delay: float, offset: float, width: int) -> np.ndarray:
        """The half chips of a, for a delay in chips and a carrier offset in cycles a symbol."""
        chips = np.arange(width) / 2 - _GUARD
        shape = signature(
            code, self._waveform.chip_response, 8, np.rint(8 * (chips - delay)).astype(int)
        )
        return shape * np.exp(2j * np.pi * offset * chips / len(code))

    def _peaks(self, shared: Covariance, code: np.ndarray) -> Iterator[tuple[float, float]]:
        """The highest of 1 / aᴴR⁻¹a, as a delay in chips and a carrier offset."""
        forms = inverse_spectrum(shared.inverses, code[None], self._offsets)
        forms = forms.reshape(-1, _GROUPS, 4, self._stride).swapaxes(2, 3)
        surface = 1 / forms.reshape(len(forms), -1)[:, : 4 * len(code)]
        # In noise, each cell is a gamma variable of this many degrees.
        degrees = shared.periods - self._width
        least = (
            np.median(surface) * gammainccinv(degrees, _CANDIDATE_ALARM / surface.size) / degrees
        )
        for _ in range(_CANDIDATES):
            step, column = np.unravel_index(surface.argmax(), surface.shape)
            if surface[step, column] <= least:
                return
            surface[:, (column + np.arange(-4, 5)) % surface.shape[1]] = 0
            yield column / 4, self._offsets[step]

    def _examine(
        self, shared: Covariance, code: np.ndarray, delay: float, offset: float
    ) -> Detection | None:
        waveform, width = self._waveform, 2 * (len(code) + 3 * _GUARD)
        if delay > len(code) - 1.5:  # its first chip's centre may lie just before `start`
            delay -= len(code)
        rows = self._windows(shared.buffer, shared.start, delay, shared.periods, width)
        steering = self._steering(code, 0.0, offset, width)
        if not (user := self._separate(rows, steering)):
            return None
        time = shared.start + delay * waveform.samples_per_chip + user.first * waveform.period
        halves = round(2 * (offset - user.offset))  # each negates every other symbol
        decisions = user.decisions * (-1.0) ** (halves * np.arange(len(user.decisions)))
        frequency_hz = (user.offset + halves / 2) * waveform.symbol_rate
        coarse = Detection(time, frequency_hz, snr=user.sinr, decisions=decisions)
        found = complete(
            refine(shared.buffer, coarse, code, decisions, _GUARD, HALF_RATE_ALIASES, whiten=True)
        )
        shift = (found.time - time) / waveform.samples_per_chip
        steering = self._steering(code, shift, found.frequency_hz / waveform.symbol_rate, width)
        if _likeness(rows[user.first :], user, steering) < _LIKENESS:
            return None
        return found.first_whole(shared.start, waveform)

    def _separate(self, rows: np.ndarray, steering: np.ndarray) -> _Separated | None:
        """The BPSK user that a filter for `steering` leads to, if there is one."""
        powers, axes = linalg.eigh(_covariance(rows), driver="evd")
        noise, along = _noise(powers), rows @ axes.conj()
        weights = axes.conj().T @ steering
        # With too little loading, the filter cancels a user whose echoes or carrier it was not
        # told, and with too much it nulls less. How much is right depends on the user's power.
        loadings = noise * 10 ** np.arange(np.log10(powers[-1] / noise + 10))
        outputs = [along @ (weights / (powers + loading)).conj() for loading in loadings]
        output = max(outputs, key=lambda y: squared_carrier(y)[1])
        offset, height = squared_carrier(output)
        trials = _CANDIDATES * len(loadings) * 8 * len(rows)
        if height < np.log(trials / self._false_alarm):
            return None
        inverse = 1 / (len(rows) * (powers + noise))
        own = np.abs(along) ** 2 @ inverse
        for _ in range(_REFITS):
            carrier = np.exp(2j * np.pi * offset * np.arange(len(rows)))
            sent = BPSK.decide(derotated(output, offset)) * carrier
            # Each output leaves its own symbol out of the fit, which would otherwise confirm it.
            output = (along @ (inverse * (sent @ along.conj())) - own * sent) / (1 - own)
            offset, _ = squared_carrier(output)
        first = power_onset(output, FEWEST_PERIODS)
        soft = derotated(output[first:], offset).real
        sinr = 10 ** (estimate_sinr_db(soft) / 10)
        if sinr < _LEAST_SINR or len(soft) < len(rows) / 2:
            return None
        return _Separated(first, offset, BPSK.decide(soft), sinr)


def _likeness(rows: np.ndarray, user: _Separated, steering: np.ndarray) -> float:
    """The share of the user's response that lies along `steering`."""
    count, width = rows.shape
    sent = user.decisions * np.exp(2j * np.pi * user.offset * np.arange(count))
    response = sent.conj() @ rows / count
    residual = rows - np.outer(sent, response)
    error = residual.T @ residual.conj() / count**2  # the covariance of `response`
    # Only where the others leave the response uncertain is it ignored. To whiten it further would
    # leave so few dimensions that any code might fit. Three rounds settle the user's own `size`.
    size = np.vdot(response, response).real
    for _ in range(3):
        metric = np.linalg.inv(error + size / width * np.eye(width))
        size *= np.vdot(response, metric @ response).real / width + 1e-9
    sizes = (np.vdot(vector, metric @ vector).real for vector in (steering, response))
    return float(abs(np.vdot(steering, metric @ response)) ** 2 / np.prod(list(sizes)))
