"""A decoded packet, rebuilt as it arrived and kept subtracted from the residual.

The carrier is a quadratic and the timing a line. What they leave, such as fading and phase noise,
goes into the taps, which have their own values at knots and move straight from one to the next.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..kernels.jit import helper, kernel
from ..kernels.simd import LANES, load, splat, store
from ..kernels.vectors import aligned_zeros
from ..sync.search import Acquisition
from .rake import MOST_CLOCK_ERROR, STEP, Track
from .residual import Residual
from .responses import (
    TAPS,
    Arrays,
    Basis,
    BasisFields,
    Workspace,
    build,
    gather,
    locate,
    new_workspace,
    tune,
)

_KNOT_SPACING = 32  # symbols
# A component is kept where it exceeds noise by this much: one value along the mean response, and
# the mean of all the other taps.
_ALONG_MARGIN, _ACROSS_MARGIN = 4.0, 1.5


class _Course(NamedTuple):
    sent: np.ndarray  # each symbol times its carrier
    weights: np.ndarray  # room for one knot's
    time: float  # of the first symbol
    slip: float  # samples a symbol
    frequency: float  # cycles a sample


_CourseFields = tuple[np.ndarray, np.ndarray, float, float, float]


@helper
def _weigh(
    course: _Course, basis: Basis, place: float, spacing: float, origin: int, floats: int
) -> tuple[int, int, int]:
    """Fill `weights` for the knot at symbol `place`: their first sample, fraction and count."""
    at, fraction = locate(basis, course.time - origin + course.slip * place)
    last_start = (floats - basis.waveforms.shape[2]) // 2
    first = max(int(np.ceil(place - spacing)), 0, -(at // basis.period))
    end = min(int(place + spacing) + 1, len(course.sent), (last_start - at) // basis.period + 1)
    angle = 2 * np.pi * course.frequency * (at + origin - course.time)
    carrier, sent = np.complex64(complex(np.cos(angle), np.sin(angle))), course.sent[first:]
    peak, slope = np.float32(place - first), np.float32(1 / spacing)
    for k in range(end - first):
        share, turned = np.float32(1) - abs(np.float32(k) - peak) * slope, sent[k] * carrier
        course.weights[k] = complex(share * turned.real, share * turned.imag)
    return at + first * basis.period, fraction, max(end - first, 0)


@kernel
def _measure(
    knots: np.ndarray,
    floats: np.ndarray,
    origin: int,
    course_fields: _CourseFields,
    basis_fields: BasisFields,
    space_fields: Arrays,
) -> None:
    course, basis, space = _Course(*course_fields), Basis(*basis_fields), Workspace(*space_fields)
    spacing = (len(course.sent) - 1) / (len(knots) - 1)
    tune(space, course.frequency)
    for knot in range(len(knots)):
        at, fraction, count = _weigh(course, basis, knot * spacing, spacing, origin, len(floats))
        waveforms, weights = basis.waveforms[fraction], course.weights[:count]
        gather(knots[knot], space, waveforms, floats[2 * at :], 2 * basis.period, weights)


@kernel
def _subtract(
    knots: np.ndarray,
    floats: np.ndarray,
    origin: int,
    course_fields: _CourseFields,
    basis_fields: BasisFields,
    space_fields: Arrays,
) -> None:
    course, basis, space = _Course(*course_fields), Basis(*basis_fields), Workspace(*space_fields)
    spacing, width = (len(course.sent) - 1) / (len(knots) - 1), basis.waveforms.shape[2]
    for knot in range(len(knots)):
        at, fraction, count = _weigh(course, basis, knot * spacing, spacing, origin, len(floats))
        build(space, basis.waveforms[fraction], knots[knot])
        for lane in range(0, width, 2 * LANES):
            a, b = load(space.response, lane), load(space.response, width + lane)
            c, d = load(space.response, lane + LANES), load(space.response, width + lane + LANES)
            for k in range(count):
                real, imag = splat(course.weights[k].real), splat(course.weights[k].imag)
                place = 2 * (at + k * basis.period) + lane
                low, high = load(floats, place), load(floats, place + LANES)
                store(floats, place, low - real * a - imag * b)
                store(floats, place + LANES, high - real * c - imag * d)


@lru_cache(maxsize=64)
def _polynomial_fit(first: int, steps: int, degree: int) -> np.ndarray:
    """From a value at each step to the coefficients, lowest first, of a polynomial in symbols."""
    symbols = first + (STEP - 1) / 2 + STEP * np.arange(steps)
    return np.linalg.pinv(np.vander(symbols, degree + 1, increasing=True))


@lru_cache(maxsize=64)
def _overlap(knots: int) -> np.ndarray:
    """The cosine transform makes the knots' overlap with their neighbours diagonal: this."""
    return ((2 + np.cos(np.linspace(0, np.pi, knots))) / 3).astype(np.float32)[:, None]


def _denoised(spectrum: np.ndarray) -> np.ndarray:
    """Shrink each rate of change by its own SNR. The fastest third is taken to be noise."""
    overlap, mean = _overlap(len(spectrum)), spectrum[0]
    direction = mean / np.float32(np.sqrt(np.vdot(mean, mean).real) + 1e-30)
    along = (spectrum @ direction.conj())[:, None]
    floats = spectrum.view(np.float32)
    along_power = (along.real**2 + along.imag**2) * overlap
    across_power = (np.einsum("kt,kt->k", floats, floats)[:, None] * overlap - along_power) / (
        TAPS - 1
    )
    noise = across_power[-(len(spectrum) // 3) :].mean() + np.float32(1e-35)
    along_gain = 1 - _ALONG_MARGIN * noise / np.maximum(along_power, _ALONG_MARGIN * noise)
    across_gain = 1 - _ACROSS_MARGIN * noise / np.maximum(across_power, _ACROSS_MARGIN * noise)
    return across_gain * spectrum + (along_gain - across_gain) * along * direction


class Replica:
    def __init__(
        self,
        residual: Residual,
        basis: Basis,
        start: Acquisition,
        track: Track,
        symbols: np.ndarray,
    ) -> None:
        self._residual, self._basis = residual, basis
        waveform, count, index = residual.waveform, len(symbols), np.arange(len(symbols))
        frequency = waveform.cycles_per_sample(start.frequency_hz)
        phase, turn, chirp = _polynomial_fit(track.first, len(track.steps), 2) @ track.steps[:, 0]
        late, slip = _polynomial_fit(track.first, len(track.steps), 1) @ track.steps[:, 1]
        slip = min(max(slip, -MOST_CLOCK_ERROR * basis.period), MOST_CLOCK_ERROR * basis.period)
        mean_turn = (turn + chirp * count) / (2 * np.pi * basis.period)
        self.frequency_hz = waveform.offset_hz(frequency + mean_turn)
        cycles = (frequency * basis.period + (turn + chirp * index) / (2 * np.pi)) * index
        angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
        sent = np.empty(count, np.complex64)
        sent.real, sent.imag = np.cos(angles) * symbols, np.sin(angles) * symbols
        weights = np.empty(2 * _KNOT_SPACING + 2, np.complex64)
        self._course = _Course(
            sent, weights, float(start.time + late), float(slip), float(frequency + mean_turn)
        )
        self._space = new_workspace(waveform)
        self._spectrum = np.zeros((count // _KNOT_SPACING + 2, TAPS), np.complex64)
        self.start = start.time - 2 * basis.period
        self.end = start.time + (count + 1) * (basis.period + slip)

    def fit(self) -> None:
        """Subtract what the residual still holds of the packet. It improves as others go."""
        residual, count = self._residual, len(self._spectrum)
        knots = aligned_zeros(count, 2, TAPS)
        parts = (self._course[:], self._basis[:], self._space[:])
        arguments = (knots, residual.floats, residual.origin, *parts)
        _measure(*arguments)
        knots[:: count - 1] *= 2  # the end knots have symbols on one side only
        measured = fft.dct(knots, 1, axis=0)
        scale = np.float32((count - 1) / (len(self._course.sent) - 1)) / _overlap(count)
        spectrum = _denoised(self._spectrum + (measured[:, 0] + 1j * measured[:, 1]) * scale)
        change, self._spectrum = spectrum - self._spectrum, spectrum
        knots[:, 0], knots[:, 1] = change.real, change.imag
        knots[:] = fft.idct(knots, 1, axis=0)
        _subtract(*arguments)
        residual.note_change(residual.blocks(self.start, self.end))
