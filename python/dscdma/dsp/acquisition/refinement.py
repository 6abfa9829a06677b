"""Fine acquisition, for every detector: data-aided maximum-likelihood delay, carrier and gain.

With the symbols b known or decided, r(t) = mean_k conj(b_k) · x(t + kT) is one symbol's response.
The estimate maximises |sᴴC⁻¹r| over the delay and the frequency of the code's signature s, where C
is the interference's covariance, or the identity.
"""

import cmath
import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import fft

from ..frontend.antennas import Beams
from ..frontend.pulse import signature
from ..frontend.samples import SampleBuffer
from ..frontend.waveform import Waveform
from ..kernels.jit import kernel
from ..kernels.quantiles import nth_smallest
from ..kernels.simd import LANES, broadcast, first_lanes, groups, load, splat, store, total
from ..kernels.vectors import squared
from ..workers import Task
from .delay_search import search_delays
from .detection import Detection, Steering
from .whitening import whitener

_GUARD = 2  # chips of response kept beyond the code on each side, for the pulse's tails
# Of the response's energy, added to C. What our model of a clean signal misses lies along that
# signal, so with less the whitening would cancel it.
_MISMATCH = 0.005
_STRETCH = 32  # symbols: a fading signal is steady for so long, and is not taken for interference


@lru_cache(maxsize=300)
def _matched(chips: bytes, waveform: Waveform, size: int) -> np.ndarray:
    """The spectrum that turns `size` half chips of response into the gain at each delay."""
    places = (np.arange(size) + 2 * _GUARD) % size - 2 * _GUARD
    shape = signature(np.frombuffer(chips, complex), waveform.chip_response, 2, places)
    return (fft.fft(shape).conj() / np.vdot(shape, shape).real).astype(np.complex64)


def refine(
    buffer: SampleBuffer | Beams,
    coarse: Detection,
    code: np.ndarray,
    symbols: np.ndarray,
    reach: int,
    aliases: np.ndarray,
    *,
    priors: np.ndarray | None = None,
    whiten: bool = False,
) -> Task[Detection]:
    """`symbols` begin within `reach` chips of `coarse`, on its carrier or on one of its aliases.

    Symbols show a carrier only modulo the symbol rate, and decisions modulo half of it. The code
    tells the rest. `aliases` are the multiples of the symbol rate to try, and `priors` their
    weights. Samples are read from just before `coarse` to a period or two after the symbols.
    """
    if isinstance(buffer, Beams):
        buffer, coarse = _steered(buffer, coarse, symbols)
    waveform, lead = buffer.waveform, reach + _GUARD
    length, width = waveform.length, 2 * waveform.length
    skipped, periods = lead // length, 1 + math.ceil(2 * lead / length)
    sent = symbols[skipped : len(symbols) - skipped]
    start = coarse.time + (skipped * length - lead) * waveform.samples_per_chip
    place = start, len(sent) + periods - 1, width, coarse.frequency_hz
    rows = (
        buffer.rows(*place) if isinstance(buffer, Beams) else (yield from buffer.filtering(*place))
    )
    response, weights = np.empty((periods, width), np.complex64), np.empty(len(rows), np.float32)
    _fold(response, weights, rows, sent.astype(np.complex64), np.empty((2, LANES), np.float32))
    inverses = _inverses(rows, sent, weights, response) if whiten else []

    size = 1 << (periods * width - 1).bit_length()
    matched = _matched(code.astype(complex).tobytes(), waveform, size)
    delays = 2 * _GUARD, 2 * (_GUARD + 2 * reach) + 1
    carriers = aliases / width, np.ones(len(aliases)) if priors is None else priors
    peak = search_delays(_weighted(response, inverses).ravel(), matched, delays, *carriers)
    alias, gain, late = aliases.item(peak.carrier), peak.gain, peak.delay * waveform.period / width
    if whiten:  # whitening has turned the signature down as well
        shift = np.exp(-2j * np.pi * fft.fftfreq(size) * peak.gain_delay)
        expected = fft.ifft(matched.conj() * shift)
        expected *= np.exp(2j * np.pi * alias * np.arange(size) / width)
        expected = expected[: periods * width].reshape(periods, width) / np.linalg.norm(expected)
        gain /= float(np.vdot(expected, _weighted(expected, inverses)).real)

    frequency_hz = coarse.frequency_hz + alias * waveform.symbol_rate
    cycles = waveform.cycles_per_sample(frequency_hz) * (late - skipped * waveform.period)
    decisions = coarse.decisions
    if decisions is not None and alias % 1:  # half a cycle more negates every other one
        decisions = decisions * (-1.0) ** np.arange(len(decisions))
    return replace(
        coarse,
        time=float(start + late - skipped * waveform.period),
        frequency_hz=frequency_hz,
        gain=gain * cmath.exp(2j * math.pi * cycles),
        echo_centre=peak.echo_centre / 2 * waveform.samples_per_chip,
        decisions=decisions,
    )


def _steered(beams: Beams, coarse: Detection, symbols: np.ndarray) -> tuple[Beams, Detection]:
    """The one beam of all the antennas in which the response to `symbols` stands out most."""
    antennas, waveform = len(beams.delays), beams.waveform
    place = coarse.time - waveform.period, len(symbols) + 2, waveform.length, coarse.frequency_hz
    chips = replace(beams, weights=np.eye(antennas)).streams(*place).astype(complex)
    rows = chips.reshape(antennas, -1, waveform.length)
    response = np.hstack([symbols.conj() @ rows[:, k : k + len(symbols)] for k in range(3)])
    response /= len(symbols)
    whitening = whitener(chips.T, _MISMATCH * np.linalg.norm(response) ** 2 / waveform.length).T
    strongest = np.linalg.svd(whitening @ response, full_matrices=False)[0][:, 0]
    weights, channel = whitening.conj().T @ strongest, np.linalg.solve(whitening, strongest)
    weights /= np.linalg.norm(weights)
    covariance = chips @ chips.conj().T / chips.shape[1]
    channel *= np.linalg.norm(weights.conj() @ response) / np.vdot(weights, channel)
    steering = Steering(beams.delays, channel, covariance)
    return replace(beams, weights=weights[None]), replace(coarse, steering=steering)


@kernel
def _fold(
    response: np.ndarray, weights: np.ndarray, rows: np.ndarray, sent: np.ndarray, sums: np.ndarray
) -> None:
    """A row for each period of the response.

    Each of `rows` gets a weight by its quietness, so that a burst of interference is left out.
    """
    floats, silent = rows.view(np.float32), 0
    width = floats.shape[1]
    for k in range(len(rows)):
        powers = splat(0.0)
        for n in groups(width):
            values = first_lanes(load(floats, k * width + n), width - n)
            powers += values * values
        weights[k] = total(powers)
        silent += weights[k] == 0
    usual = max(
        nth_smallest(weights, min(silent + (len(rows) - silent) // 4, len(rows) - 1)), 1e-37
    )
    for k in range(len(rows)):
        weights[k] = usual / max(weights[k], usual)
    for period in range(len(response)):
        scale = 0.0
        for k in range(len(sent)):
            scale += np.sqrt(squared(sent[k])) * weights[period + k]
        for n in groups(width):
            plain = crossed = splat(0.0)
            for k in range(len(sent)):
                values = load(floats, (period + k) * width + n) * broadcast(weights, period + k)
                plain += values * splat(sent[k].real)
                crossed += values * splat(sent[k].imag)
            store(sums, 0, plain * splat(1 / scale))
            store(sums, LANES, crossed * splat(1 / scale))
            for m in range(0, min(LANES, width - n), 2):
                value = complex(sums[0, m] + sums[1, m + 1], sums[0, m + 1] - sums[1, m])
                response[period, (n + m) // 2] = value


def _inverses(
    rows: np.ndarray, sent: np.ndarray, weights: np.ndarray, response: np.ndarray
) -> list[np.ndarray]:
    """C⁻¹ on and between the chips, which are taken apart as together they are nearly singular."""
    periods = len(response)
    regressors = np.zeros((len(rows), periods), complex)
    for period in range(periods):
        regressors[period : period + len(sent), period] = sent
    regressors *= weights[:, None]
    # The interference is what is left by a fit to each stretch of rows whose symbols are all known.
    count = len(sent) - periods + 1
    size = count // max(count // _STRETCH, 1)
    inner = slice(periods - 1, periods - 1 + count // size * size)
    stretches = regressors[inner].reshape(-1, size, periods)
    model = np.array([np.linalg.qr(each)[0] for each in stretches])  # NumPy 1.21 takes no stack
    weighted = (rows[inner] * weights[inner, None]).reshape(len(model), size, -1)
    residual = np.concatenate(weighted - model @ (model.conj().swapaxes(1, 2) @ weighted))
    loading = _MISMATCH * float(np.vdot(response, response).real)
    factors = [whitener(residual[:, parity::2], loading) for parity in (0, 1)]
    inverses = [factor @ factor.conj().T for factor in factors]
    scale = 1 / max(np.abs(inverses[0]).max(), 1e-300)  # keeps the products within float32
    return [scale * inverse for inverse in inverses]


def _weighted(response: np.ndarray, inverses: list[np.ndarray]) -> np.ndarray:
    result = response.copy() if inverses else response
    for parity, inverse in enumerate(inverses):
        result[:, parity::2] = response[:, parity::2] @ inverse
    return result
