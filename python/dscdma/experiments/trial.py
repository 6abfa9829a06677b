"""One run of some receivers, with their exact SINR measured along the way."""

from typing import NamedTuple

import numpy as np

from ..dsp.filters.base import AdaptiveFilter
from ..dsp.metering.sinr import real_dimensions
from ..dsp.simulation.channel import Channel

_MOST_CHIPS = 1 << 20  # at once, to bound memory

Receivers = list[tuple[AdaptiveFilter, int | None]]  # with their training lengths


class Trial(NamedTuple):
    """Each has a row for each receiver, and a column for each span of symbols."""

    sinr: np.ndarray  # exact, at the span's start; NaN for a filter without taps
    errors: np.ndarray  # bits
    correlation: np.ndarray  # with `energy`, what `sinr_from_sums` takes
    energy: np.ndarray


def run_trial(channel: Channel, edges: np.ndarray, receivers: Receivers) -> Trial:
    """Over the spans between `edges`."""
    trial = Trial(*np.zeros((4, len(receivers), len(edges) - 1)))
    alphabet = channel.constellation
    spans_at_once = max(_MOST_CHIPS // (channel.window.taps * int(np.diff(edges).max())), 1)
    for first in range(0, len(edges) - 1, spans_at_once):
        part = edges[first : first + spans_at_once + 1]
        start, count = int(part[0]), int(part[-1] - part[0])
        chips, sent = channel.chips(start, count), channel.wanted_symbols(start, count)
        spans, starts = slice(first, first + len(part) - 1), part[:-1] - start
        signs = np.sign(real_dimensions(sent, alphabet), dtype=float)
        for row, (adaptive, training_length) in enumerate(receivers):
            trained = count if training_length is None else training_length - start
            seen = channel.window.crop(chips, adaptive.window)
            taps, soft = _probe(adaptive, seen, sent, (part - start).tolist(), trained)
            products = real_dimensions(soft, alphabet) * signs
            errors = alphabet.bit_errors(soft, sent)
            trial.sinr[row, spans] = channel.view(adaptive.window).sinr(taps, part[:-1])
            trial.errors[row, spans] = np.add.reduceat(errors, starts, dtype=int)
            for sums, values in ((trial.correlation, products), (trial.energy, products**2)):
                sums[row, spans] = np.add.reduceat(values, alphabet.bits_per_symbol * starts)
    return trial


def run_filters(
    channel: Channel, edges: np.ndarray, receivers: Receivers
) -> tuple[np.ndarray, np.ndarray]:
    """The exact SINR and the bit errors of `run_trial`."""
    return run_trial(channel, edges, receivers)[:2]


def _probe(
    adaptive: AdaptiveFilter, chips: np.ndarray, sent: np.ndarray, edges: list[int], trained: int
) -> tuple[np.ndarray, np.ndarray]:
    """The taps at each edge but the last, and the soft symbols."""
    if adaptive.dtype.kind != "c":
        chips = np.ascontiguousarray(chips.real)
    taps, soft = [], []
    for start, end in zip(edges, edges[1:]):
        taps.append(adaptive.taps)
        middle = min(max(trained, start), end)
        if start < middle:
            soft.append(adaptive.process(chips[start:middle], sent[start:middle]))
        if middle < end:
            soft.append(adaptive.process(chips[middle:end]))
    return np.array(taps), np.concatenate(soft)
