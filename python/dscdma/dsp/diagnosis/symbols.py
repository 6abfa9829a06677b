"""What a code that was found carries: the known sequence of some seed, or packets.

Each symbol is multiplied by the conjugate of the one before, which removes the carrier and any
fading. Those products are then correlated with the products of each pattern that we send.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, linalg

from ..acquisition.survey import Signal
from ..codes import as_code
from ..packets.frame import FrameFormat
from ..sequences import AIR_PERIOD, KnownSequence
from .findings import Expectation, Kind
from .presence import Presence

SEEDS = 1000  # tried by number; a stream with any other still shows that it repeats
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


def _products(symbols: np.ndarray) -> np.ndarray:
    return symbols[..., 1:] * symbols[..., :-1].conj()


def _heard_products(presence: Presence, signal: Signal) -> np.ndarray:
    """Of unit size, behind the minimum-variance filter whose output is the most like data."""
    buffer, code = presence.buffer, as_code(presence.codes[signal.code])
    waveform = buffer.waveform
    centre = presence.start + signal.code_phase_samples + waveform.samples_per_chip / 2 - 0.5
    first = centre % waveform.period
    count = int((buffer.received - first) / waveform.period)
    rows = buffer.rows(first, count, len(code), signal.frequency_hz).astype(complex)
    powers, axes = linalg.eigh(rows.T @ rows.conj())
    weights = (axes.conj().T @ code)[:, None] / (powers[:, None] + powers[-1] * np.array(_LOADINGS))
    products = _products((rows @ (axes @ weights).conj()).T)
    products /= np.abs(products) + 1e-300
    # The fourth power takes out BPSK and QPSK alike.
    return products[np.abs(np.mean(products**4, axis=1)).argmax()].astype(np.complex64)


def _is_beyond_chance(correlations: np.ndarray, terms: int) -> bool:
    """By Hoeffding's bound, for sums of so many `terms` of unit size."""
    trials = 4 * correlations.size
    return bool(np.abs(correlations).max() ** 2 > 2 * terms * np.log(trials / _FALSE_ALARM))


def _has_preamble(products: np.ndarray, code: np.ndarray) -> bool:
    with suppress(ValueError):  # from a code that packets cannot have
        pattern = _products(FrameFormat(code).preamble)
        return _is_beyond_chance(np.correlate(products, pattern, "full"), len(pattern))
    return False


def _seed_among(
    seeds: range, products: np.ndarray, code: np.ndarray, modulation: str
) -> int | None:
    folded = np.pad(products, (0, -len(products) % AIR_PERIOD)).reshape(-1, AIR_PERIOD)
    sequences = (KnownSequence.for_the_air(code, seed, modulation) for seed in seeds)
    patterns = _products(np.array([each.symbols(0, AIR_PERIOD + 1) for each in sequences]))
    correlations = np.abs(fft.ifft(fft.fft(folded.sum(0)) * fft.fft(patterns).conj()))
    # What repeats adds up with itself in the folding, whatever its seed.
    if not _is_beyond_chance(correlations, int(np.sum(np.abs(folded.sum(0)) ** 2)) + 1):
        return None
    return seeds[int(correlations.max(axis=1).argmax())]


def _repeats(products: np.ndarray) -> bool:
    if len(products) < AIR_PERIOD + _FEWEST_REPEATED:
        return False
    varying = products - products.mean()
    terms = varying[AIR_PERIOD:] * varying[:-AIR_PERIOD].conj()
    return abs(terms.mean()) > _REPEATING and _is_beyond_chance(terms.sum(None), len(terms))


def _content_of(presence: Presence, signal: Signal, expected: Expectation) -> Content:
    """Trying every seed takes long, so it needs a sequence that repeats, or the expected code."""
    code, products = as_code(presence.codes[signal.code]), _heard_products(presence, signal)
    if _has_preamble(products, code):
        return Content(Kind.PACKETS)
    own = range(expected.seed, expected.seed + 1)
    repeats = _repeats(products)
    is_worth_trying = repeats or expected.codes.keys() == {signal.code}
    for seeds in (own, range(SEEDS)) if is_worth_trying else (own,):
        for modulation in ("bpsk", "qpsk"):
            if (seed := _seed_among(seeds, products, code, modulation)) is not None:
                return Content(Kind.STREAM, seed, modulation)
        if _seed_among(own, products.conj(), code, "qpsk") is not None:
            return Content(Kind.STREAM, expected.seed, "qpsk", is_conjugated=True)
    return Content(Kind.STREAM if repeats else Kind.ANY)


def likeliest_sender(presence: Presence, signals: list[Signal], expected: Expectation) -> Sender:
    """The first of `signals` that carries something of ours, or else the first of all."""
    for signal in signals if expected.kind is not Kind.ANY else ():
        if (content := _content_of(presence, signal, expected)).kind is not Kind.ANY:
            return Sender(signal, content)
    return Sender(signals[0], Content(Kind.ANY))
