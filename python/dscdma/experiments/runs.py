"""What a worker does: runs of a study, each isolated from all others."""

import threading
import warnings
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..dsp.filters.audit import PEEKS, Replay
from ..dsp.filters.base import AdaptiveFilter
from ..dsp.filters.custom import CustomFilter
from ..dsp.filters.isolation import seeded
from ..dsp.simulation.channel import Channel
from ..dsp.simulation.study import Receiver, Study
from ..dsp.simulation.view import View
from ..errors import AlgorithmError
from .parallel import run_seed
from .trial import Outcome, run_trial

_MOST_PROBES = 2000  # in one run, by default: more than a plot has pixels
# A class may adapt only every m symbols. Nearly every usual m divides one of these, so the symbols
# before and at each are tried, with the first few.
_AUDITED = (600, 128, 60, 2)


class Batch(NamedTuple):
    outcomes: dict[int, Outcome]  # by run
    notes: list[str]  # the warnings that it gave
    unrepeatable: list[str]  # the names of receivers


def probe_step(study: Study) -> int:
    """Symbols from one exact SINR to the next. It divides the resolution, and a coarse one does not
    raise it, since a row's mean would then be wrong."""
    usual = max(10, -(-study.symbols // _MOST_PROBES))
    return next(step for step in range(usual, 0, -1) if (study.resolution or usual) % step == 0)


def probe_edges(study: Study) -> np.ndarray:
    """Of spans that cross neither an event nor the warm-up."""
    step = probe_step(study)
    events = [symbol for symbol in study.scenario.event_times() if symbol < study.symbols]
    return np.union1d(np.arange(0, study.symbols, step), [*events, *np.ravel(study.stretches())])


def channel_of_run(study: Study, run: int | None, margin: int) -> Channel:
    """None stands for the scenario's own seed, which a lone run has."""
    seed = study.scenario.seed if run is None else run_seed(study.scenario.seed, run)
    return Channel(replace(study.scenario, seed=seed), margin=margin)


def run_batch(study: Study, runs: list[int], is_lone: bool = False) -> Batch:
    """Run 0 also audits a user's classes."""
    batch = Batch({}, [], [])
    for run in runs:
        channel = channel_of_run(study, None if is_lone else run, study.margin)
        with ExitStack() as stack:
            if study.has_own_code:
                stack.enter_context(seeded(channel.scenario.seed))
            heard: list[warnings.WarningMessage] = []
            # Only one thread at a time may catch warnings. `seeded` sees to that.
            if study.has_own_code or threading.current_thread() is threading.main_thread():
                heard = stack.enter_context(warnings.catch_warnings(record=True))
            for each in study.receivers:
                if each.is_own and not run and not _audit(each, channel, study.symbols):
                    batch.unrepeatable.append(each.name)
            batch.outcomes[run] = _outcome(study, channel)
        batch.notes.extend(str(each.message) for each in heard)
    return batch


def _new_filter(receiver: Receiver, channel: Channel) -> AdaptiveFilter:
    adaptive = receiver.new_filter(channel)
    if isinstance(adaptive, CustomFilter):
        adaptive.join_study()
    return adaptive


def _audit(receiver: Receiver, channel: Channel, symbols: int) -> bool:
    """Whether the class repeats its outputs. One that peeks is refused."""
    length = channel.scenario.signalling.training(receiver.training_length)
    trained = symbols if length is None else min(length, symbols)
    count = min(trained or symbols, max(_AUDITED) + 1)
    tried = {count - 1, *(k for at in _AUDITED for k in (at - 1, at) if k < count)}
    is_repeatable, peeks = True, False
    with suppress(AlgorithmError), seeded(0):  # the run itself will report that, if it is real
        adaptive = _new_filter(receiver, channel)
        u = channel.window.crop(channel.chips(0, count), adaptive.window)
        u = u if adaptive.dtype.kind == "c" else u.real
        d = channel.wanted_symbols(0, count) if trained else None
        replay = Replay(lambda: _new_filter(receiver, channel), u, d)
        is_repeatable = replay.repeats(min(count, _AUDITED[1]))
        peeks = is_repeatable and replay.peeks(sorted(tried))
    if peeks:
        raise AlgorithmError(f"{adaptive.algorithm} {PEEKS}")
    return is_repeatable


def _bounds(view: View, symbol: int, widely_linear: bool) -> tuple[float, float, float]:
    """In the order of `Outcome`."""
    bound = view.bound(symbol, widely_linear)
    return bound, view.single_user_ber(symbol), view.widely_linear_bound(symbol)


def _outcome(study: Study, channel: Channel) -> Outcome:
    edges = probe_edges(study)
    receivers = [(_new_filter(each, channel), each.training_length) for each in study.receivers]
    trial = run_trial(channel, edges, receivers)
    kinds = [(adaptive.window, adaptive.widely_linear) for adaptive, _ in receivers]
    # Span by span, since a fading channel's geometry is kept only for the latest.
    figures = []
    for start in edges[:-1].tolist():
        bounds = {kind: _bounds(channel.view(kind[0]), start, kind[1]) for kind in set(kinds)}
        figures.append([bounds[kind] for kind in kinds])
    trial.bound[:], trial.lone_ber[:], trial.widely_linear_bound[:] = np.transpose(figures)
    return trial
