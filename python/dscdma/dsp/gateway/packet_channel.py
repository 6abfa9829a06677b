"""The channel over a whole packet, for fading and for cancellation.

The carrier is a quadratic and the timing a line, both fitted to the rake's track. What they leave
goes into the taps, which this despreads for the smoother of `estimation/smoother.py`.
"""

import math

import numpy as np

from ..acquisition.detection import Detection
from ..estimation.smoother import Equations, between_knots, new_equations, solve, weigh
from ..estimation.soft_symbols import soft_symbol
from ..kernels.jit import helper, kernel
from ..kernels.jobs import job
from ..kernels.vectors import energy, set_sum
from ..workers import Task
from .basis import TAPS, Basis, Workspace, build, despread, gather, locate, tune, workspace
from .rake import MOST_CLOCK_ERROR, STEP, Track
from .residual import Residual

_KNOT_SPACING = 32  # symbols: two pilots each, and three knots in a cycle at 300 Hz of Doppler
# A window holds its own symbol and parts of both neighbours, yet never counts as quieter than this.
_LEAST_NOISE = 0.1  # of its power

Course = tuple[float, float, float]  # the first symbol's time, samples of slip a symbol, frequency


@kernel
def _fit_course(carriers: np.ndarray, steps: np.ndarray, first: int, cycles: float) -> Course:
    """Least squares by orthogonal polynomials. `cycles` is the detection's carrier in a symbol.

    Returns the samples late at symbol 0, their slip in a symbol, and the mean of the radians that
    a symbol adds to that carrier.
    """
    count = len(steps)
    middle, spread = (count - 1) / 2, (count * count - 1) / 12
    rate = chirp = late = slip = quartic = 0.0
    for step in range(count):
        x = step - middle
        rate, chirp = rate + x * steps[step, 0], chirp + (x * x - spread) * steps[step, 0]
        late, slip = late + steps[step, 1], slip + x * steps[step, 1]
        quartic += (x * x - spread) ** 2
    rate, slip = rate / (count * spread * STEP), slip / (count * spread * STEP)
    chirp, centre = chirp / (quartic * STEP * STEP), first + (STEP - 1) / 2 + STEP * middle
    angle = 2 * np.pi * cycles + rate + chirp * (1 - 2 * centre)
    carrier, advance = 1 + 0j, complex(np.cos(angle), np.sin(angle))
    bend = complex(np.cos(2 * chirp), np.sin(2 * chirp))
    for k in range(len(carriers)):
        carriers[k], carrier, advance = carrier, carrier * advance, advance * bend
    return late / count - slip * centre, slip, rate + chirp * (len(carriers) - 2 * centre)


@helper
def windows_at(
    basis: Basis, course: Course, place: float, first: int, end: int, floats: int
) -> tuple[int, int, int, int, complex]:
    """Those of symbols `first` to `end` that lie within `floats`, timed as at symbol `place`.

    Returns the first of them, how many, its float, the fraction of a sample, and the carrier's
    phase that this timing adds.
    """
    (time, slip, frequency), period = course, basis.sizes.period
    at, fraction = locate(basis, time + slip * place)
    first = max(first, 0, -(at // period))
    end = min(end, ((floats - basis.waveforms.shape[2]) // 2 - at) // period + 1)
    angle = 2 * np.pi * frequency * (at - time)
    phasor = np.complex64(complex(np.cos(angle), np.sin(angle)))
    return first, max(end - first, 0), 2 * (at + first * period), fraction, phasor


@helper
def knot_windows(
    space: Workspace,
    basis: Basis,
    course: Course,
    sent: np.ndarray,
    knot: tuple[int, int],
    floats: int,
) -> tuple[int, int, int, int]:
    """As `windows_at`, for a knot's number and their count. `weights` get its share of `sent`."""
    spacing = (len(sent) - 1) / (knot[1] - 1)
    place = knot[0] * spacing
    first, end = int(np.ceil(place - spacing)), min(int(place + spacing) + 1, len(sent))
    first, count, at, fraction, phasor = windows_at(basis, course, place, first, end, floats)
    peak, slope, own = np.float32(place - first), np.float32(1 / spacing), sent[first:]
    for k in range(count):
        share, rotated = np.float32(1) - abs(np.float32(k) - peak) * slope, own[k] * phasor
        space.weights[k] = complex(share * rotated.real, share * rotated.imag)
    return first, count, at, fraction


@job
def _estimate(
    knots: np.ndarray,
    subtracted: np.ndarray,
    floats: np.ndarray,
    course: Course,
    data: tuple[np.ndarray, np.ndarray, np.ndarray],
    basis: Basis,
    space: Workspace,
    equations: Equations,
) -> float:
    """`data` are each symbol's carrier, value and precision. Returns what `solve` does."""
    (carriers, symbols, precisions), (sent, gram, _), count = data, equations, len(knots)
    weigh(equations, symbols, precisions)
    for k in range(len(sent)):
        sent[k] *= carriers[k]
    tune(space, course[2])
    for knot in range(count):
        _, heard, at, fraction = knot_windows(
            space, basis, course, sent, (knot, count), len(floats)
        )
        taps = knots[knot]
        gather(taps, space, basis.waveforms[fraction], floats[at:], 2 * basis.sizes.period, heard)
        for other in range(max(knot - 1, 0), min(knot + 2, len(subtracted))):
            overlap = gram[max(knot, other), int(other != knot)]
            set_sum(taps, 1.0, taps, overlap, subtracted[other])
    return solve(knots, equations, space.vectors)


@job
def _demodulate(
    results: np.ndarray,
    knots: np.ndarray,
    floats: np.ndarray,
    course: Course,
    carriers: np.ndarray,
    known: np.ndarray,
    basis: Basis,
    space: Workspace,
) -> None:
    outputs, soft, precisions, decisions = results[0], results[1], results[2], results[3]
    taps, period = space.vectors[0], basis.sizes.period
    overlap, misfit, heard, mean = basis.waveforms.shape[2] / (2 * period), 1e-30, 0, 1e-60
    tune(space, course[2])
    for begin in range(0, len(known), STEP):
        end = min(begin + STEP, len(known))
        place = (begin + end - 1) / 2
        knot, share = between_knots(place, len(known), len(knots))
        set_sum(taps, 1 - share, knots[knot], share, knots[knot + 1])
        own = energy(taps) + 1e-34
        first, count, at, fraction, phasor = windows_at(
            basis, course, place, begin, end, len(floats)
        )
        build(space, basis.waveforms[fraction], taps)
        despread(space, floats[at:], 2 * period, count)
        for k in range(first, first + count):
            power = space.powers[k - first]
            output = space.outputs[k - first] * (carriers[k] * phasor).conjugate()
            precisions[k] = 1 / max(power - overlap * own, _LEAST_NOISE * max(power, own))
            outputs[k] = output.real
            misfit += output.imag**2 * precisions[k] / own  # BPSK leaves noise alone on that axis
        heard, mean = heard + count, mean + count * own
    for k in range(len(known)):
        precisions[k] *= heard / max(misfit, 1e-7 * heard)
        soft[k] = outputs[k] * precisions[k]
        outputs[k] *= heard / mean
        decisions[k] = known[k] or soft_symbol(soft[k], 1.0, 1).real


class PacketChannel:
    """The channel of one packet. `knots` are its taps, at even steps from first symbol to last."""

    def __init__(self, residual: Residual, basis: Basis, start: Detection, track: Track) -> None:
        self.residual, self.basis, count = residual, basis, len(track.soft)
        self.carriers = np.empty(count, np.complex64)
        period, frequency = residual.period, residual.waveform.cycles_per_sample(start.frequency_hz)
        late, slip, rate = _fit_course(self.carriers, track.steps, track.first, frequency * period)
        self._slip = min(max(slip, -MOST_CLOCK_ERROR * period), MOST_CLOCK_ERROR * period)
        self._frequency = float(frequency + rate / (2 * math.pi * period))
        self.frequency_hz = residual.waveform.offset_hz(self._frequency)
        self.start = float(start.time + start.echo_centre + late + (slip - self._slip) * count / 2)
        self.end = self.start + count * (period + self._slip)
        self.knots = np.zeros((count // _KNOT_SPACING + 2, 2, TAPS), np.float32)

    @property
    def course(self) -> Course:
        """Its time counts from the first sample that the residual now holds."""
        return self.start - self.residual.origin, self._slip, self._frequency

    def estimate(
        self, symbols: np.ndarray, precisions: np.ndarray, subtracted: np.ndarray | None = None
    ) -> Task[float]:
        """Set `knots` from `symbols`, which may be soft or 0, weighed by their `precisions`.

        `subtracted` are knots that the residual lacks already. Returns the symbols for which the
        channel seems to stay the same.
        """
        basis, work = self.basis, new_equations(len(symbols), len(self.knots), TAPS)
        gone = self.knots[:0] if subtracted is None else subtracted
        floats, data = self.residual.floats, (self.carriers, symbols, precisions)
        with workspace(basis) as space:
            span = yield _estimate(self.knots, gone, floats, self.course, data, basis, space, work)
        return span * _KNOT_SPACING

    def demodulate(self, known: np.ndarray) -> Task[np.ndarray]:
        """Four rows: outputs, half LLRs and precisions, as in `Track`, and soft decisions."""
        results, basis = np.zeros((4, len(known)), np.float32), self.basis
        place = self.residual.floats, self.course, self.carriers
        with workspace(basis) as space:
            yield _demodulate(results, self.knots, *place, known, basis, space)
        return results
