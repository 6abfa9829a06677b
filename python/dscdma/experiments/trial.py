"""One run of some receivers, with their exact SINR measured along the way."""

import threading
import time
from typing import NamedTuple

import numpy as np

from ..dsp.estimation.differential import DifferentialDecoder
from ..dsp.estimation.pilot_aided import PilotAided
from ..dsp.filters.base import AdaptiveFilter
from ..dsp.metering.sinr import real_dimensions
from ..dsp.simulation.channel import Channel

_MOST_CHIPS = 1 << 20  # at once, to bound memory

Receivers = list[tuple[AdaptiveFilter, int | None]]  # with their training lengths


class Outcome(NamedTuple):
    """One run, by receiver and span of symbols. SINRs are power ratios."""

    sinr: np.ndarray  # exact, at the span's start; NaN for a filter without taps
    errors: np.ndarray  # bits
    correlation: np.ndarray  # with `energy`, what `sinr_from_sums` takes
    energy: np.ndarray
    squared_error: np.ndarray  # Σ|d − y|²
    counted: np.ndarray  # symbols; with pilots, those that the receiver did not know
    seconds: np.ndarray  # of processor time, shared equally among the symbols of the run
    # What theory gives at the span's start. `run_trial` leaves these at 0.
    bound: np.ndarray  # the MMSE filter's SINR
    lone_ber: np.ndarray  # of the wanted user with nobody else on the air
    widely_linear_bound: np.ndarray


def _processor_time() -> float:
    """With the threads that a class starts, unless other runs may have threads beside ours."""
    is_alone = threading.current_thread() is threading.main_thread()
    return time.process_time() if is_alone else time.thread_time()


class _Scored:
    """One receiver, whose figures go into its row of each of the trial's arrays."""

    def __init__(
        self,
        channel: Channel,
        edges: np.ndarray,
        adaptive: AdaptiveFilter,
        training_length: int | None,
        figures: Outcome,
    ) -> None:
        self._channel, self._edges, self._adaptive = channel, edges, adaptive
        self._figures, self._signalling = figures, channel.scenario.signalling
        trained = self._signalling.training(training_length)
        self._trained = int(edges[-1]) if trained is None else trained
        pilots = self._signalling.pilots
        is_aided = pilots and not adaptive.informant  # one that is told the channel knows its phase
        self._aid = PilotAided(adaptive, self._process, pilots) if is_aided else None
        # Between these, spans are equally long, so one call can give the taps at all their edges.
        changes = np.flatnonzero(np.diff(edges, 2)) + 1
        self._cuts, self._seconds = edges[[0, *changes, -1]], 0.0
        self._steps = np.diff(edges)[[0, *changes]].tolist()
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
        later = None
        if self._signalling.pilots:
            later = np.where(self._is_known(first, len(sent)), sent, np.nan)[trained:]
        soft = self._process(chips[:trained], sent[:trained]), self._process(chips[trained:], later)
        self._score(np.concatenate(soft), np.ones(len(chips)))

    def finish(self) -> None:
        if self._aid:
            self._score(*self._aid.finish())
        informant, widths = self._adaptive.informant, np.diff(self._edges)
        own = max(self._seconds - (informant.seconds if informant else 0), 0)
        self._figures.seconds[:] = own * widths / widths.sum()

    def _process(self, u: np.ndarray, d: np.ndarray | None) -> np.ndarray:
        """It keeps the taps at each edge."""
        first, soft = self._filtered, [np.zeros(0, u.dtype)]
        while (start := self._filtered) < first + len(u):
            piece = int(np.searchsorted(self._cuts, start, "right")) - 1
            self._filtered = min(int(self._cuts[piece + 1]), first + len(u))
            part, step = slice(start - first, self._filtered - first), self._steps[piece]
            traced = {"first": int(self._cuts[piece] - start) % step, "interval": step}
            began = _processor_time()
            outputs, taps = self._adaptive.trace(u[part], None if d is None else d[part], **traced)
            self._seconds += _processor_time() - began
            soft.append(outputs)
            self._taps.extend(taps)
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
        if self._signalling.pilots:
            is_data = ~self._is_known(first, len(soft))
            soft, sent, spans = soft[is_data], sent[is_data], spans[is_data]
        signs = np.sign(real_dimensions(sent, alphabet), dtype=float)
        products = (real_dimensions(soft, alphabet) * signs).reshape(-1, alphabet.bits_per_symbol)
        for sums, weights in (
            (figures.errors, alphabet.bit_errors(soft, sent)),
            (figures.correlation, products.sum(1)),
            (figures.energy, (products**2).sum(1)),
            (figures.squared_error, np.abs(sent - soft.astype(complex)) ** 2),
            (figures.counted, None),
        ):
            sums += np.bincount(spans, weights, len(sums))


def run_trial(channel: Channel, edges: np.ndarray, receivers: Receivers) -> Outcome:
    """Over the spans between `edges`."""
    trial = Outcome(*np.zeros((len(Outcome._fields), len(receivers), len(edges) - 1)))
    scored = [
        _Scored(channel, edges, *receiver, Outcome(*(figures[row] for figures in trial)))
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
