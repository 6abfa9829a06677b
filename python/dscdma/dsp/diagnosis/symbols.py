"""What a code that was found carries: packets, or the known sequence or the frames of some seed.

Each symbol is multiplied by the conjugate of an earlier one, which removes the carrier and any
fading. Those products are then correlated with the products of each pattern that we send.
"""

from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import fft, linalg

from ..acquisition.survey import Signal
from ..codes import as_code
from ..packets.frame import FrameFormat
from ..sequences import AIR_PERIOD, KnownSequence
from ..signalling import of_frames
from .findings import Expectation, Kind
from .presence import Presence

SEEDS = 1000  # tried by number; a stream with any other still shows that it repeats
_FRAME_SEEDS = 100  # fewer, since a frame is up to eight times as long
_FALSE_ALARM = 1e-5  # for one kind of pattern, at all of its places
_LOADINGS = (1e-4, 1e-3, 1e-2, 1)  # of the largest eigenvalue. The last gives the matched filter.
_REPEATING = 0.2  # correlation a period apart; a stronger user's leakage gives less
_FEWEST_REPEATED = 200  # symbols, for which chance then stays well under that


@dataclass(frozen=True)
class Content:
    kind: Kind  # ANY if it is nothing that we know
    seed: int | None = None  # None if it is not among those tried
    modulation: str = "bpsk"
    is_conjugated: bool = False


class Sender(NamedTuple):
    signal: Signal
    content: Content


def _products(symbols: np.ndarray, lag: int = 1) -> np.ndarray:
    return symbols[..., lag:] * symbols[..., :-lag].conj()


def _heard_symbols(presence: Presence, signal: Signal) -> np.ndarray:
    """Of unit size, from the minimum-variance filter whose output is the most like data."""
    buffer, code = presence.buffer, as_code(presence.codes[signal.code])
    waveform = buffer.waveform
    centre = presence.start + signal.code_phase_samples + waveform.samples_per_chip / 2 - 0.5
    first = centre % waveform.period
    count = int((buffer.received - first) / waveform.period)
    rows = buffer.rows(first, count, len(code), signal.frequency_hz).astype(complex)
    powers, axes = linalg.eigh(rows.T @ rows.conj())
    weights = (axes.conj().T @ code)[:, None] / (powers[:, None] + powers[-1] * np.array(_LOADINGS))
    outputs = (rows @ (axes @ weights).conj()).T
    outputs /= np.abs(outputs) + 1e-300
    # The fourth power takes out BPSK and QPSK alike.
    return outputs[np.abs(np.mean(_products(outputs) ** 4, axis=1)).argmax()].astype(np.complex64)


def _is_beyond_chance(correlations: np.ndarray, terms: np.ndarray | int) -> bool:
    """By Hoeffding's bound, for sums of so many `terms` of unit size."""
    trials = 4 * correlations.size
    return bool(np.max(np.abs(correlations) ** 2 / terms) > 2 * np.log(trials / _FALSE_ALARM))


def _has_preamble(symbols: np.ndarray, code: np.ndarray) -> bool:
    with suppress(ValueError):  # from a code that packets cannot have
        pattern = _products(FrameFormat(code).preamble)
        return _is_beyond_chance(np.correlate(_products(symbols), pattern, "full"), len(pattern))
    return False


def _known(kind: Kind, code: np.ndarray, seed: int, modulation: str) -> tuple[np.ndarray, int]:
    """One period, with 0 for data, and how far apart its known symbols are."""
    if kind is Kind.STREAM:
        return KnownSequence.for_the_air(code, seed, modulation).symbols(0, AIR_PERIOD), 1
    sequence, signalling = of_frames(code, seed, modulation)
    period = sequence.period or 0
    return sequence.symbols(0, period) * signalling.is_known(0, period), signalling.pilots


def _seed_among(
    seeds: range, symbols: np.ndarray, code: np.ndarray, kind: Kind, modulation: str
) -> int | None:
    """The one whose known symbols are among these, at any place."""
    first, lag = _known(kind, code, seeds[0], modulation)
    if len(symbols) <= lag:
        return None
    known = np.array([_known(kind, code, seed, modulation)[0] for seed in seeds], np.complex64)
    patterns, products = np.roll(known, -lag, axis=1) * known.conj(), _products(symbols, lag)
    folded = np.pad(products, (0, -len(products) % len(first))).reshape(-1, len(first)).sum(0)

    def correlation(heard: np.ndarray, sent: np.ndarray) -> np.ndarray:
        return np.abs(fft.ifft(fft.fft(heard) * fft.fft(sent).conj()))

    # What repeats adds up with itself in the folding, whatever its seed.
    terms = correlation(np.abs(folded) ** 2, np.abs(patterns[0])) + 1
    if not _is_beyond_chance(sums := correlation(folded, patterns), terms):
        return None
    return seeds[int((sums**2 / terms).max(axis=1).argmax())]


def _repeats(symbols: np.ndarray) -> bool:
    if len(symbols) < AIR_PERIOD + _FEWEST_REPEATED:
        return False
    products = _products(symbols)
    terms = _products(products - products.mean(), AIR_PERIOD)
    return abs(terms.mean()) > _REPEATING and _is_beyond_chance(terms.sum(None), len(terms))


def _content_of(presence: Presence, signal: Signal, expected: Expectation) -> Content:
    """Trying every seed takes long, so it needs a sequence that repeats, or the expected code."""
    code, symbols = as_code(presence.codes[signal.code]), _heard_symbols(presence, signal)
    if _has_preamble(symbols, code):
        return Content(Kind.PACKETS)
    own, repeats = range(expected.seed, expected.seed + 1), _repeats(symbols)
    if _seed_among(own, symbols.conj(), code, Kind.STREAM, "qpsk") is not None:
        return Content(Kind.STREAM, expected.seed, "qpsk", is_conjugated=True)
    trials = [(own, Kind.STREAM), (own, Kind.FRAMES)]
    is_expected = expected.codes.keys() == {signal.code}
    if repeats or is_expected:
        trials.append((range(SEEDS), Kind.STREAM))
    if is_expected and not repeats:
        trials.append((range(_FRAME_SEEDS), Kind.FRAMES))
    for (seeds, kind), modulation in product(trials, ("bpsk", "qpsk")):
        if (seed := _seed_among(seeds, symbols, code, kind, modulation)) is not None:
            return Content(kind, seed, modulation)
    return Content(Kind.STREAM if repeats else Kind.ANY)


def likeliest_sender(presence: Presence, signals: list[Signal], expected: Expectation) -> Sender:
    """The first of `signals` that carries something of ours, or else the first of all."""
    for signal in signals if expected.kind is not Kind.ANY else ():
        if (content := _content_of(presence, signal, expected)).kind is not Kind.ANY:
            return Sender(signal, content)
    return Sender(signals[0], Content(Kind.ANY))
