"""The noncoherent correlator: FFT code-phase search with a constant false-alarm rate (CFAR).

For each code phase τ and frequency f it adds |Σ_t x(t + kT) · conj(c(t − τ)) · e^(−j2πft)|² over
the periods k of a dwell. It needs no known symbols, and suits codes of any length.
"""

from dataclasses import replace

import numpy as np
from scipy import fft
from scipy.special import gammainccinv

from ... import checks
from ..constellation import BPSK
from ..frontend.samples import SampleBuffer
from ..frontend.waveform import Waveform
from ..metering.sinr import estimate_sinr_db
from ..workers import complete
from .detection import Detection
from .estimators import derotated, peak_offset, power_onset, squared_carrier
from .refinement import refine

FEWEST_PERIODS = 5  # in a dwell: the tests of a peak need symbols to average
SHORTEST_CAPTURE = 2  # periods, of which one is whole
PADDING = 3  # symbols of zeros around a stream, into which refining a peak may read
# These three bound the memory of one search to about a gigabyte.
MOST_PERIODS = 1000
MOST_SAMPLES = 1 << 26  # in one dwell
MOST_CELLS = 1 << 23  # of code phase and frequency, for one code
LONGEST_SHORT_CODE = 127  # chips: longer codes' cross-correlation is too low to matter
CROWDED = 1.4  # see `crowding`: noise stays under this, and one other user is over it
# In a crowd, absent codes peak at up to 3.2 times the mean. Higher marks find fewer weak users.
_EVEN, _CROSS_TALK, _MOST_CROSS_TALK = 1.2, 20.0, 2.0
_CANDIDATES = 4  # peaks examined: a spur or two may stand above the signal
_CANDIDATE_ALARM = 0.05  # chance that noise alone gets a peak examined, which costs only time
_REFINEMENTS = 8  # cells that refining one is counted as, for the false-alarm rate
_LIKENESS = 0.45  # another code or a tone has at most about 12/N of its energy along this code
_LEAD = 2.5  # the threshold rises by this times the next peak's excess over what noise gives
_LEAST_SHARE = 0.25  # of a period: a shorter piece raises the threshold by more than it adds
HALF_RATE_ALIASES = np.array([0, -0.5, 0.5])  # of a carrier found by squaring, in symbol rates


def crowding(surface: np.ndarray, periods: int) -> float:
    """How uneven a search's surface is: 1 in noise, and more where other users are heard."""
    low, middle, high = np.quantile(surface, [0.16, 0.5, 0.84])
    return float((high - low) / (2 * middle + 1e-30) * np.sqrt(periods - 1))


def _unit_rows(rows: np.ndarray) -> np.ndarray:
    """Equal weight for each period, so that one impulse cannot look like many periods of signal."""
    norms = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / np.maximum(norms, np.float32(1e-18))


def _despread(rows: np.ndarray, code: np.ndarray) -> np.ndarray:
    return np.einsum("kn,n->k", rows, code.conj().astype(np.complex64)).astype(complex)


class Correlator:
    """Correlates over one code period, and adds the power of `dwell` periods.

    `false_alarm` is the chance that one search of one code, in Gaussian noise, finds something.
    """

    def __init__(
        self, waveform: Waveform, max_offset: float, false_alarm: float, dwell: int | None
    ) -> None:
        self._waveform = waveform
        self._false_alarm = checks.number("false_alarm", false_alarm, 1e-15, 0.1)
        # Long codes are slow to repeat; short ones can afford more periods.
        dwell = (40 if waveform.length > 255 else 64) if dwell is None else dwell
        self.dwell = checks.integer(
            "dwell", dwell, FEWEST_PERIODS, min(MOST_PERIODS, int(MOST_SAMPLES / waveform.period))
        )
        self._columns = fft.next_fast_len(2 * waveform.length)
        steps = int(np.ceil(2 * waveform.checked_offset(max_offset) / waveform.symbol_rate))
        self._steps = np.arange(-steps, steps + 1)
        self.frequencies_hz = self._steps * waveform.symbol_rate / 2
        if len(self._steps) * self._columns > MOST_CELLS:
            raise ValueError(
                f"max_offset {max_offset:g} Hz makes {len(self._steps) * self._columns} cells to "
                f"search, and the limit is {MOST_CELLS}; lower it"
            )

    def _threshold(self, periods: int, false_alarm: float) -> float:
        """In noise, a cell is the mean of `periods` exponential variables."""
        return float(
            gammainccinv(periods, false_alarm / (len(self._steps) * self._columns)) / periods
        )

    def surface(
        self, buffer: SampleBuffer, start: float, periods: int, code: np.ndarray
    ) -> np.ndarray:
        """Correlation power by frequency and code phase, over its mean at that frequency.

        A tone or DC lifts all code phases of a frequency alike, so that mean removes it.
        """
        columns = self._columns
        rows = _unit_rows(buffer.rows(start, periods, columns, 0.0))
        half = fft.next_fast_len(-(-periods // 2))  # bins in one frequency step
        spectrum = fft.fft(rows.ravel(), 2 * half * columns)
        harmonics = np.rint(fft.fftfreq(columns, 1 / columns)).astype(int)
        template = fft.ifft(fft.fft(code)[harmonics % len(code)]).astype(np.complex64)
        matched = fft.fft(template, len(spectrum)).conj()
        surface = np.empty((len(self._steps), columns), np.float32)
        for row, step in zip(surface, self._steps):
            correlation = fft.ifft(np.roll(spectrum, -step * half) * matched, overwrite_x=True)
            parts = correlation[: (periods - 1) * columns].view(np.float32).reshape(periods - 1, -1)
            powers = np.einsum("kn,kn->n", parts, parts)
            row[:] = powers[::2] + powers[1::2]
        means = surface.mean(1, keepdims=True)
        return surface / (means + 1e-6 * means.max() + np.float32(1e-30))

    def detect(
        self, buffer: SampleBuffer, start: float, periods: int, code: np.ndarray
    ) -> tuple[Detection | None, np.ndarray]:
        """The code in `periods` periods from sample `start` on, if it is there, and the surface.

        The grid loses up to 3 dB, so its peaks are only candidates. They are judged once refined.
        """
        waveform, surface = self._waveform, self.surface(buffer, start, periods, code)
        remaining = surface.copy()
        for _ in range(_CANDIDATES):
            row, column = np.unravel_index(remaining.argmax(), remaining.shape)
            if remaining[row, column] <= self._threshold(periods - 1, _CANDIDATE_ALARM):
                break
            remaining[:, (column + np.arange(-3, 4)) % self._columns] = 0
            time = start + column * waveform.period / self._columns
            coarse = Detection(time, self.frequencies_hz[row])
            found = self._refined(buffer, coarse, periods - 1, code).first_whole(start, waveform)
            if not found.end:
                continue
            rows, whole = _periods_of(buffer, found, (start, start + periods * waveform.period))
            strength = _strength(_unit_rows(rows), code)
            margin = strength - self._threshold(len(rows), self._false_alarm / _REFINEMENTS)
            margin -= self._cross_talk(surface, periods)
            if margin <= 0:
                break
            along_code, coherent, deviation = _coherent_energies(_unit_rows(rows), code)
            # Spurs and other codes raise peaks that noise would not. One of those is no likeness of
            # the code, and is either outweighed by its source or is one peak among many like it.
            is_likeness = along_code > _LIKENESS * (coherent + 6 * deviation)
            stands_alone = margin > _LEAD * (
                remaining.max() - self._threshold(periods - 1, _CANDIDATE_ALARM)
            )
            if is_likeness or (
                stands_alone and along_code > min(_LIKENESS, 20 / len(code)) * coherent
            ):
                return replace(found, snr=_snr(whole, code), end=1), surface
        return None, surface

    def _cross_talk(self, surface: np.ndarray, periods: int) -> float:
        """What other users may add to a short code's peak: it does not average away as noise."""
        if self._waveform.length > LONGEST_SHORT_CODE:
            return 0.0
        unevenness = (crowding(surface, periods) - _EVEN) / np.sqrt(periods - 1)
        return float(np.clip(_CROSS_TALK * unevenness, 0, _MOST_CROSS_TALK))

    def _refined(
        self, buffer: SampleBuffer, coarse: Detection, periods: int, code: np.ndarray
    ) -> Detection:
        """From where the signal starts. Its `end` is that of the `periods`."""
        waveform = self._waveform

        def outputs(offset_hz: float) -> np.ndarray:
            rows = buffer.rows(coarse.time, periods, len(code), coarse.frequency_hz + offset_hz)
            return _despread(_unit_rows(rows), code)

        heard = outputs(0.0)
        absent = power_onset(heard, FEWEST_PERIODS)
        if len(heard := heard[absent:]) > 1:
            offset = squared_carrier(heard)[0]
        else:  # one period shows its carrier only by its size, here a third of a bin apart
            sizes = (abs(outputs(k / 3 * waveform.symbol_rate)[-1]) ** 2 for k in (-1, 0, 1))
            offset = peak_offset(*sizes) / 3
        frequency_hz = float(coarse.frequency_hz + offset * waveform.symbol_rate)
        coarse = Detection(coarse.time + absent * waveform.period, frequency_hz, end=len(heard))
        decisions = BPSK.decide(derotated(heard, offset))
        return complete(refine(buffer, coarse, code, decisions, 1, HALF_RATE_ALIASES))


def _periods_of(
    buffer: SampleBuffer, found: Detection, span: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray]:
    """The chips of the periods that count as evidence, and of those among them that are whole.

    Where the `span` of samples searched is the entire capture, the periods cut by its ends count
    too: they are a quarter of a 4 ms snapshot.
    """
    period, length = buffer.waveform.period, buffer.waveform.length
    if not (buffer.is_closed and span[0] <= 0 and span[1] > buffer.received - period):
        rows = buffer.rows(found.time, found.end, length, found.frequency_hz)
        return rows, rows
    starts = found.time + period * np.arange(-1, found.end + 1)
    shares = np.diff(np.clip([starts, starts + period], 0, buffer.received), axis=0)[0] / period
    rows = buffer.rows(starts[0], len(starts), length, found.frequency_hz)
    is_whole = (shares >= shares[1:].max() - 1 / length) & (starts >= found.time)
    return rows[shares >= _LEAST_SHARE], rows[is_whole]


def _snr(rows: np.ndarray, code: np.ndarray) -> float:
    outputs = _despread(rows, code)
    if len(rows) >= FEWEST_PERIODS:
        return 10 ** (estimate_sinr_db(derotated(outputs)) / 10)
    # So few symbols have no spread to speak of, but their chips do.
    power = np.mean(np.abs(outputs) ** 2) + 1e-30
    return float(power / (np.mean(np.abs(rows - np.outer(outputs, code)) ** 2) / 2 + 1e-10 * power))


def _strength(rows: np.ndarray, code: np.ndarray) -> float:
    """Correlation power at this code phase, over its mean at all of them."""
    powers = (np.abs(fft.ifft(fft.fft(rows) * fft.fft(code).conj())) ** 2).sum(0)
    return float(powers[0] / (powers.mean() + 1e-30))


def _coherent_energies(rows: np.ndarray, code: np.ndarray) -> tuple[float, float, float]:
    """Sum the unit rows with the data stripped: its energy along the code, in all, and the
    standard deviation that noise gives the latter."""
    decisions = BPSK.decide(derotated(_despread(rows, code))).real
    total = np.einsum("k,kn->n", decisions, rows)
    # Each unit row adds 1 whether it is coherent with the others or not.
    coherent = np.sum(np.abs(total) ** 2) - len(rows)
    return abs(np.vdot(code, total)) ** 2, coherent, len(rows) / np.sqrt(len(code))
