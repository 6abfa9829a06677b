"""One run of some receivers, with their exact SINR measured along the way."""

from typing import NamedTuple

import numpy as np

from ..dsp.estimation.differential import DifferentialDecoder
from ..dsp.estimation.pilot_aided import PilotAided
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
    counted: np.ndarray  # symbols; with pilots, those that the receiver did not know


class _Scored:
    """One receiver, whose figures go into its row of each of the trial's arrays."""

    def __init__(
        self,
        channel: Channel,
        edges: np.ndarray,
        adaptive: AdaptiveFilter,
        training_length: int | None,
        figures: Trial,
    ) -> None:
        self._channel, self._edges, self._adaptive = channel, edges, adaptive
        self._figures, self._signalling = figures, channel.scenario.signalling
        trained = self._signalling.training(training_length)
        self._trained = int(edges[-1]) if trained is None else trained
        pilots = self._signalling.pilots
        self._aid = PilotAided(adaptive, self._process, pilots) if pilots else None
        self._decoders = [DifferentialDecoder(channel.constellation) for _ in ("soft", "sent")]
        self._filtered = self._scored = int(edges[0])
        self._taps: list[np.ndarray] = []  # at the edges that are filtered but not yet scored

    def _is_known(self, first: int, count: int) -> np.ndarray:
        is_training = np.arange(first, first + count) < self._trained
        return is_training | self._signalling.is_known(first, count)

    def push(self, first: int, chips: np.ndarray, sent: np.ndarray) -> None:
        chips = self._channel.window.crop(chips, self._adaptive.window)
        if self._aid:
            self._score(*self._aid.push(chips, sent * self._is_known(first, len(sent))))
            return
        if self._adaptive.dtype.kind != "c":
            chips = np.ascontiguousarray(chips.real)
        trained = max(self._trained - first, 0)
        soft = self._process(chips[:trained], sent[:trained]), self._process(chips[trained:], None)
        self._score(np.concatenate(soft), np.ones(len(chips)))

    def finish(self) -> None:
        if self._aid:
            self._score(*self._aid.finish())

    def _process(self, u: np.ndarray, d: np.ndarray | None) -> np.ndarray:
        """It stops at each edge, to keep the taps."""
        first, self._filtered = self._filtered, self._filtered + len(u)
        inside = self._edges[slice(*np.searchsorted(self._edges, [first, self._filtered]))]
        cuts, soft = [0, *(inside - first).tolist(), len(u)], [np.zeros(0, u.dtype)]
        for piece, (start, end) in enumerate(zip(cuts, cuts[1:])):
            if piece:
                self._taps.append(self._adaptive.taps)
            if start < end:
                wanted = None if d is None else d[start:end]
                soft.append(self._adaptive.process(u[start:end], wanted))
        return np.concatenate(soft)

    def _score(self, soft: np.ndarray, phases: np.ndarray) -> None:
        first, self._scored = self._scored, self._scored + len(soft)
        figures, alphabet = self._figures, self._channel.constellation
        begun = slice(*np.searchsorted(self._edges, [first, self._scored]))
        if len(starts := self._edges[begun]):
            taps, self._taps = np.array(self._taps[: len(starts)]), self._taps[len(starts) :]
            view = self._channel.view(self._adaptive.window)
            figures.sinr[begun] = view.sinr(taps * phases[starts - first, None], starts)
        sent = self._channel.wanted_symbols(first, len(soft))
        if self._signalling.differential:
            soft, sent = (each.decode(values) for each, values in zip(self._decoders, (soft, sent)))
        spans = np.searchsorted(self._edges, np.arange(first, self._scored), "right") - 1
        if self._aid:
            is_data = ~self._is_known(first, len(soft))
            soft, sent, spans = soft[is_data], sent[is_data], spans[is_data]
        signs = np.sign(real_dimensions(sent, alphabet), dtype=float)
        products = (real_dimensions(soft, alphabet) * signs).reshape(-1, alphabet.bits_per_symbol)
        values = alphabet.bit_errors(soft, sent), products.sum(1), (products**2).sum(1), None
        for sums, weights in zip(figures[1:], values):
            sums += np.bincount(spans, weights, len(sums))


def run_trial(channel: Channel, edges: np.ndarray, receivers: Receivers) -> Trial:
    """Over the spans between `edges`."""
    trial = Trial(*np.zeros((len(Trial._fields), len(receivers), len(edges) - 1)))
    scored = [
        _Scored(channel, edges, *receiver, Trial(*(figures[row] for figures in trial)))
        for row, receiver in enumerate(receivers)
    ]
    spans_at_once = max(_MOST_CHIPS // (channel.window.taps * int(np.diff(edges).max())), 1)
    for first in range(0, len(edges) - 1, spans_at_once):
        part = edges[first : first + spans_at_once + 1]
        start, count = int(part[0]), int(part[-1] - part[0])
        chips, sent = channel.chips(start, count), channel.wanted_symbols(start, count)
        for each in scored:
            each.push(start, chips, sent)
    for each in scored:
        each.finish()
    return trial


def run_filters(
    channel: Channel, edges: np.ndarray, receivers: Receivers
) -> tuple[np.ndarray, np.ndarray]:
    """The exact SINR and the bit errors of `run_trial`."""
    return run_trial(channel, edges, receivers)[:2]
