"""A carrier PLL and a code DLL that keep working under strong interference.

Both are second-order loops. The PLL's discriminator is Im(y · conj(d)), for a known or decided
symbol d, and the DLL's is the coherent early-minus-late correlation. Each correlator has its own
generalised sidelobe canceller: an NLMS filter kept orthogonal to the wanted signal. The cancellers
serve only the loops; the chips that come out are untouched. Several antennas share one pair of
loops, which listen to a beam.

Where known symbols keep coming, a gain tracker takes the PLL's place, since it follows fading. The
oscillator then only takes over the frequency that the tracker has found.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import get_type_hints

import numpy as np

from ..acquisition.detection import Detection
from ..estimation import gain_tracker
from ..estimation.gain_tracker import GainTrack
from ..frontend.resampler import resample, scratch_for
from ..frontend.samples import SampleBuffer
from ..kernels.jit import helper, inlined, kernel
from ..kernels.records import Record, new_record
from ..kernels.slicer import decide
from ..kernels.structs import Struct
from ..kernels.vectors import (
    add_scaled,
    aligned_zeros,
    energy,
    inner,
    set_scaled,
    squared,
    to_planar,
)
from .beam import Beam, form_beam, new_beam, one_antenna, steer_beam
from .lock import LockDetector, observe_blind, observe_known, observe_nothing

# NLMS steps. Beneath strong users whose clocks slide, following them matters more than the noise.
_CANCELLER_STEP, _STEP_BENEATH = 0.15, 0.6
_CANCELLER_LEAK = 1e-4  # a symbol: stops the taps from wandering where no interferer holds them
_MEMORY = 64  # symbols, for amplitude and noise: about the PLL's own
_AGC_MEMORY = 512  # symbols: slow, since the filters behind must follow every change of gain
_FLYWHEEL_MEMORY = 16  # symbols, for the SNR that scales the loops: a burst must be seen at once
# The proportional gain over the noise bandwidth B·T is 4ζ / (ζ + 1/4ζ), which is 8/3 at a damping
# ζ of 0.707. The integral gain is then half its square.
_GAIN_OVER_BANDWIDTH = 8 / 3
_PULL_IN_SYMBOLS = 40  # the DLL's bandwidth starts at one over this, and narrows as a mean does
_LARGEST_ERROR = 1.5  # amplitudes: a discriminator is limited, so that an impulse throws no loop
# Passes, and symbols in each. More symbols would be out of date when the tracking begins.
_PRETRAINING_PASSES, _PRETRAINED = 4, 128
# Symbols in which the oscillator takes over a frequency: longer than a fade's swing of phase.
_HANDOVER = 256
_MOST_DRIFT = 0.25  # chips a symbol, which is 240 ppm for GPS; it bounds the samples read

# What the tracker records of each symbol. `agreement` is the cosine of the phase error, and NaN
# between pilots.
TELEMETRY = np.dtype([(name, float) for name in ("time", "frequency", "snr", "agreement")])
_NO_SYMBOLS = np.zeros(0, np.complex64)


@dataclass
class LoopSettings:
    pll_bandwidth: float  # noise bandwidth over the symbol rate
    dll_bandwidth: float
    pull_in: bool = False  # whether the DLL starts wide, to find the clock's error
    settling: float = 0  # symbols for which the loops stay open, while the cancellers converge
    bits_per_symbol: int = 1  # of the symbols that it decides for itself
    margin: int = 0  # chips that a row has on each side of its symbol
    follows_gain: bool = False  # from known symbols, in place of the PLL, whose bandwidth is then 0
    removes_phase: bool = False  # from the rows, as that gain is foretold


class _Loops(LoopSettings, Record):
    samples_per_chip: float
    canceller_step: float
    count: float
    time: float  # samples
    drift: float  # chips a symbol
    phase: float  # cycles
    frequency: float  # cycles a sample
    amplitude: float
    agc_amplitude: float
    dll_mean: float
    noise: float
    recent_gain: complex
    recent_noise: float
    weight: float  # of the loops' bandwidths, as of the last known symbol


class _Correlator(Struct):
    chips: np.ndarray
    protected: np.ndarray  # orthonormal: the template, then a direction that must not be cancelled
    canceller: np.ndarray


def _orthonormal(template: np.ndarray, other: np.ndarray) -> np.ndarray:
    template = template / (np.linalg.norm(template) or 1)
    other = other - template * np.vdot(template, other)
    return to_planar(np.array([template, other / (np.linalg.norm(other) or 1)]), 2)


@lru_cache(maxsize=64)
def _protected(chips: bytes) -> tuple[np.ndarray, np.ndarray]:
    """For the prompt correlator, and for early minus late."""
    code = np.frombuffer(chips, complex)
    padded = np.concatenate([[0], code, [0]])
    return (
        _orthonormal(code, padded[2:] - padded[:-2]),
        _orthonormal(np.append(np.diff(code), 0), np.append(code[1:] + code[:-1], 0)),
    )


def _new_correlator(protected: np.ndarray) -> _Correlator:
    chips, canceller = aligned_zeros(*protected.shape)
    return _Correlator(chips, protected, canceller)


@helper
def _correlate(
    correlator: _Correlator, half_chips: np.ndarray, parity: int
) -> tuple[complex, complex]:
    """The template's output, without the canceller and with it."""
    chips = correlator.chips
    for n in range(len(half_chips) // 2):
        chips[0, n], chips[1, n] = half_chips[2 * n + parity].real, half_chips[2 * n + parity].imag
    plain = inner(correlator.protected[0], chips)
    return plain, plain + inner(correlator.canceller, chips)


@helper
def _adapt(correlator: _Correlator, error: complex, step: float, floor: float) -> None:
    chips, protected, canceller = correlator.chips, correlator.protected, correlator.canceller
    for direction in range(len(protected)):
        add_scaled(chips, -inner(protected[direction], chips), protected[direction])
    set_scaled(canceller, 1 - _CANCELLER_LEAK, canceller)
    add_scaled(canceller, error.conjugate() * (-step / (energy(chips) + floor)), chips)


@inlined
def _clip(value: float, limit: float) -> float:
    """Never NaN, since the loops decide which samples are read."""
    return min(value, limit) if value > -limit else -limit


@inlined
def _filter_loops(
    loops: _Loops, length: int, phase_error: float, timing_error: float, weight: float
) -> None:
    """Errors are in radians and chips. `weight` scales both bandwidths."""
    period = length * loops.samples_per_chip
    gain = _GAIN_OVER_BANDWIDTH * weight * loops.pll_bandwidth
    phase_step = gain * phase_error / (2 * np.pi)
    loops.frequency += gain / 2 * phase_step / period
    bandwidth = max(loops.dll_bandwidth, loops.pull_in / (loops.count + _PULL_IN_SYMBOLS))
    gain = _GAIN_OVER_BANDWIDTH * weight * bandwidth
    loops.drift = _clip(loops.drift - gain * gain / 2 * timing_error, _MOST_DRIFT)
    advance = period + (loops.drift - gain * timing_error) * loops.samples_per_chip
    loops.time += advance
    loops.phase = (loops.phase + phase_step + loops.frequency * advance) % 1.0


@inlined
def _flywheel_weight(loops: _Loops, product: complex) -> float:
    """The recent SNR, up to 1. In a burst of noise or a fade, the loops then coast."""
    error = product - loops.recent_gain
    loops.recent_noise += (squared(error) / 2 - loops.recent_noise) / _FLYWHEEL_MEMORY
    weight = squared(loops.recent_gain) / (loops.recent_noise + 1e-60)
    loops.recent_gain += error / _FLYWHEEL_MEMORY
    return min(weight, 1.0)


@inlined
def _follow_gain(
    loops: _Loops, track: GainTrack, measured: complex, is_known: bool, length: int
) -> None:
    power = loops.amplitude**2
    if is_known:
        innovation = measured - track.gain
        limit = _LARGEST_ERROR**2 * max(power, squared(track.gain))
        innovation *= np.sqrt(limit / max(squared(innovation), limit))
        gain_tracker.correct(track, innovation, max(loops.recent_noise / power, 1.0))
    turn = (track.slope * track.gain.conjugate()).imag / max(squared(track.gain), power)
    turn *= loops.weight / _HANDOVER
    loops.frequency += turn / (2 * np.pi * length * loops.samples_per_chip)
    gain_tracker.predict(track, turn)


@inlined
def _measure(loops: _Loops, product: complex, slope: float, weight: float) -> None:
    """Every mean takes an outlier as three amplitudes at most."""
    amplitude = loops.amplitude
    loops.noise += (min(product.imag**2, 9 * amplitude**2) - loops.noise) / _MEMORY
    loops.dll_mean += (_clip(slope, 3 * amplitude) - loops.dll_mean) / _MEMORY
    change = _clip(product.real - amplitude, 2 * amplitude)
    loops.amplitude = max(amplitude + weight * change / _MEMORY, 1e-3 * loops.agc_amplitude, 1e-15)
    memory = min(loops.count / 2 + _FLYWHEEL_MEMORY, _AGC_MEMORY)
    loops.agc_amplitude += weight * (loops.amplitude - loops.agc_amplitude) / memory


@kernel
def _run(
    loops: _Loops,
    lock: LockDetector,
    track: GainTrack,
    prompt: _Correlator,
    early_late: _Correlator,
    beam: Beam,
    front: tuple[np.ndarray, int, np.ndarray, np.ndarray],
    known: np.ndarray,
    limits: tuple[float, bool],
    rows: np.ndarray,
    telemetry: np.ndarray,
) -> int:
    last_time, stops_at_alarm = limits
    samples, origin, matched_filter, scratch = front
    length, is_array = len(beam.half_chips) // 2, len(samples) > 1
    first = rows.shape[2] // 2 - length  # half chips of margin
    for k in range(len(rows)):
        if loops.time > last_time or (stops_at_alarm and lock.is_alarmed):
            return k
        record, amplitude = telemetry[k], loops.amplitude
        step = loops.samples_per_chip * (1 + loops.drift / length) / 2
        carrier = (loops.phase - loops.frequency * first * step, loops.frequency)
        for m in range(len(samples)):
            times = (loops.time + beam.delays[m] - first * step, step)
            resample(rows[k, m], samples[m], origin, times, carrier, matched_filter, scratch)
        if is_array:
            form_beam(beam, rows[k], first, amplitude)
        row = beam.half_chips if is_array else rows[k, 0, first : first + 2 * length]
        plain, output = _correlate(prompt, row, 0)
        between = _correlate(early_late, row, 1)[1]
        size, turn = amplitude, np.complex64(1)
        if loops.follows_gain and squared(track.gain) > 0:
            size = np.sqrt(squared(track.gain))
            turn = np.complex64(track.gain * (1 / size))
        is_known = k < len(known) and known[k] != 0
        decision = np.complex64(decide(output * turn.conjugate(), loops.bits_per_symbol))
        symbol = turn * (known[k] if is_known else decision)
        _adapt(prompt, output - size * symbol, loops.canceller_step, amplitude**2)
        _adapt(early_late, between - loops.dll_mean * symbol, loops.canceller_step, amplitude**2)
        scale = np.complex64(1 / loops.agc_amplitude)
        if loops.removes_phase:
            scale *= turn.conjugate()
        for m in range(len(samples)):
            row = rows[k, m]
            for n in range(len(row)):
                row[n] *= scale

        product = np.complex128(output * symbol.conjugate())
        slope, is_measured = (between * symbol.conjugate()).real, is_known or not loops.follows_gain
        record.time, record.frequency = loops.time, loops.frequency
        record.agreement = (
            product.real / np.sqrt(squared(product) + 1e-60) if is_measured else np.nan
        )
        record.snr = amplitude**2 / (loops.noise + 1e-10 * amplitude**2)
        lock.is_silent |= plain == 0 and lock.trusted == 0
        if is_known:
            loops.weight = _flywheel_weight(loops, product)
            observe_known(lock, record.agreement, (plain * symbol.conjugate()).real, amplitude)
        elif is_measured:
            loops.weight = 1.0
            observe_blind(lock, product, amplitude)
        else:
            observe_nothing(lock)
        weight = 0.0 if loops.count < loops.settling else loops.weight
        if is_measured and loops.count >= loops.settling:
            _measure(loops, product, slope, weight)
        if is_array:
            steer_beam(beam, prompt.protected[0], symbol, weight)
        # Early minus late gives about √2 amplitudes for each chip of error.
        timing_error = _clip(slope / amplitude, _LARGEST_ERROR) / np.sqrt(2)
        phase_error = _clip(product.imag / amplitude, _LARGEST_ERROR)
        _filter_loops(loops, length, phase_error, timing_error, weight)
        if loops.follows_gain:
            _follow_gain(loops, track, product * turn, is_known, length)
        loops.count += 1
    return len(rows)


class Tracker:
    """Follows one signal from its detection on."""

    def __init__(
        self, buffer: SampleBuffer, code: np.ndarray, start: Detection, settings: LoopSettings
    ) -> None:
        waveform, amplitude = buffer.waveform, max(abs(start.gain), 1e-15)
        self._buffer, self.lock = buffer, new_record(LockDetector)
        self._loops = new_record(
            _Loops,
            **vars(settings),
            samples_per_chip=waveform.samples_per_chip,
            canceller_step=_CANCELLER_STEP,
            time=start.time,
            drift=start.drift,
            phase=np.angle(start.gain) / (2 * np.pi),
            frequency=waveform.cycles_per_sample(start.frequency_hz),
            amplitude=amplitude,
            agc_amplitude=amplitude,
            noise=amplitude**2 / start.snr,
            recent_gain=amplitude,
        )
        self._track = gain_tracker.new_track(amplitude)
        self._correlators = [*map(_new_correlator, _protected(code.astype(complex).tobytes()))]
        self._beam = (
            new_beam(start.steering, len(code)) if start.steering else one_antenna(len(code))
        )
        self._stride = waveform.period + _MOST_DRIFT * waveform.samples_per_chip  # at most
        self._reach = settings.margin * self._stride / len(code)  # samples beside a symbol
        self._scratch = scratch_for(waveform.matched_filter, self._stride + 2 * self._reach)
        if start.decisions is not None:
            self._pretrain(start.decisions[:_PRETRAINED].astype(np.complex64))

    @property
    def time(self) -> float:
        """Of the centre of the next symbol's first chip, in samples."""
        return float(self._loops.time)

    def confirm(self, symbols: int) -> None:
        """A detector has seen the signal in its place, and for so many `symbols` to come."""
        self.lock = new_record(LockDetector, trusted=max(symbols, 0), variance=self.lock.variance)

    def run(
        self, symbols: int, known: np.ndarray = _NO_SYMBOLS, *, stops_at_alarm: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Up to `symbols` rows of half chips, scaled to a unit symbol, and their telemetry.

        A row has the symbol and its margins, for one antenna after another. It stops early where
        the samples end. `known` gives the first symbols, as complex64. It decides for itself
        on those that are 0, and on all later ones.
        """
        buffer, waveform = self._buffer, self._buffer.waveform
        last_time = buffer.end - waveform.margin - self._stride - self._reach
        if buffer.is_closed:  # the padding is not signal; the last symbol may lack one chip
            end = buffer.received + 1.5 * waveform.samples_per_chip
            last_time = min(last_time, end - waveform.period)
        antennas, width = len(self._beam.delays), 2 * waveform.length + 4 * int(self._loops.margin)
        rows = np.empty((symbols, antennas, width), np.complex64)
        telemetry = np.empty(symbols, TELEMETRY)
        farthest = symbols * (
            self._stride + waveform.samples_per_chip
        )  # the DLL steps under a chip
        held = buffer.stretch(self.time - self._reach, self.time + farthest + self._reach)
        front = (*held, waveform.matched_filter, self._scratch)
        state = (self._loops, self.lock, self._track, *self._correlators, self._beam)
        count = _run(*state, front, known, (last_time, stops_at_alarm), rows, telemetry)
        return rows[:count].reshape(count, antennas * width), telemetry[:count]

    def _pretrain(self, decisions: np.ndarray) -> None:
        """Beneath stronger users, the cancellers first learn from the coming symbols."""
        self._loops.canceller_step = _STEP_BENEATH
        before = {name: getattr(self._loops, name) for name in get_type_hints(_Loops)}
        for _ in range(_PRETRAINING_PASSES):
            self._loops.settling = np.inf
            self.run(len(decisions), decisions)
            self._loops = new_record(_Loops, **before)
        self.confirm(0)
