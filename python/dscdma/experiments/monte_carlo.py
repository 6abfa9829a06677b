"""Many runs of a scenario, swept over its parameters."""

import itertools
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from .. import checks
from ..dsp.filters.catalog import option_names
from ..dsp.simulation.channel import Channel
from ..dsp.simulation.scenario import MAX_USERS
from ..dsp.simulation.study import Receiver, Study, load_study, parse_study
from ..dsp.simulation.view import View
from ..formats.files import PathLike
from .parallel import batches, in_order, run_seed
from .results import Results
from .totals import Outcome, Totals
from .trial import run_trial

# The list of tasks, each point's curves and each run's spans of chips must fit in memory.
MAX_RUNS = 10**6
MAX_POINTS = 1000
MAX_SYMBOLS = 10**7
_MOST_PROBES = 2000  # in one run: more than a plot has pixels
_SYMBOLS_IN_A_TASK = 20_000  # tens of milliseconds, which outweigh sending it to a worker
# Errors come in runs with a bad draw of codes and delays, so a point that stopped at its first such
# run would read high, and would have no confidence limits.
_FEWEST_RUNS = 10
# A least-squares filter is within 3 dB of its goal after 2 symbols for each tap, and within 1 dB
# after 5 (Reed, Mallett and Brennan).
_WARMUP_PER_TAP, _LEAST_WARMUP = 5, 200
_SCENARIO_KEYS = ("modulation", "antennas")  # that filters take too


def _options_of(receiver: Receiver) -> list[str]:
    """A class that takes any option has those that the scenario gives it."""
    names = ["training_length", *option_names(receiver.algorithm), *receiver.options]
    return [name for name in names if name not in _SCENARIO_KEYS]


def _usual_warmup(study: Study) -> int:
    """The longest training. A receiver that always trains, or never does, gets time to converge."""
    taps = Channel(study.scenario, margin=study.margin).window.taps
    converged = max(_WARMUP_PER_TAP * taps, _LEAST_WARMUP)
    lengths = (receiver.training_length or 0 for receiver in study.receivers)
    return max(n if 0 < n < study.symbols else min(converged, study.symbols // 2) for n in lengths)


def _varied(study: Study, point: dict[str, Any]) -> Study:
    description = study.as_dict()
    users = description["users"]
    if "users" in point:
        count = checks.integer("users", point["users"], 1, MAX_USERS)
        # Newcomers copy the last user, with codes of their own.
        model = {key: value for key, value in users[-1].items() if key != "code"}
        users[count:] = [model | {"name": f"added {n + 1}"} for n in range(len(users), count)]
    for key, value in point.items():
        if key in ("snr_db", *_SCENARIO_KEYS):
            description[key] = value
        elif key == "interferer_db":
            for user in users[1:]:
                user["amplitude"] = users[0]["amplitude"] * 10 ** (
                    checks.number(key, value, -100, 100) / 20
                )
        elif key != "users":
            for receiver, entry in zip(study.receivers, description["receivers"]):
                if key in _options_of(receiver):
                    entry[key] = value
    varied = parse_study(description)
    is_open = point and varied.warmup is None
    return replace(varied, warmup=_usual_warmup(varied)) if is_open else varied


def _points(study: Study, sweep: object) -> list[dict[str, Any]]:
    options = {name for receiver in study.receivers for name in _options_of(receiver)}
    keys = ["snr_db", "users", "interferer_db", *_SCENARIO_KEYS, *sorted(options)]
    axes = checks.fields("the sweep", sweep, keys)
    for key, values in axes.items():
        if not isinstance(values, (list, tuple, range, np.ndarray)) or not len(values):
            raise ValueError(f"the sweep of {key} must be a list of values")
    if np.prod([float(len(values)) for values in axes.values()]) > MAX_POINTS:
        raise ValueError(f"the sweep has more than the limit of {MAX_POINTS} points")
    plain = (
        [v.item() if isinstance(v, np.generic) else v for v in values] for values in axes.values()
    )
    return [dict(zip(axes, values)) for values in itertools.product(*plain)]


def probe_edges(study: Study) -> np.ndarray:
    """Spans of ten symbols, or more in a long run, that cross neither an event nor the warm-up."""
    step = max(10, -(-study.symbols // _MOST_PROBES))
    events = [symbol for symbol in study.scenario.event_times() if symbol < study.symbols]
    return np.union1d(np.arange(0, study.symbols, step), [*events, *np.ravel(study.stretches())])


def _bounds(view: View, symbol: int, widely_linear: bool) -> tuple[float, float, float]:
    """In the order of `Outcome`."""
    bound = view.bound(symbol, widely_linear)
    return bound, view.single_user_ber(symbol), view.widely_linear_bound(symbol)


def _run_batch(study: Study, runs: range) -> list[Outcome]:
    edges, outcomes = probe_edges(study), []
    starts = edges[:-1].tolist()
    for run in runs:
        scenario = replace(study.scenario, seed=run_seed(study.scenario.seed, run))
        channel = Channel(scenario, margin=study.margin)
        receivers = [(each.new_filter(channel), each.training_length) for each in study.receivers]
        trial = run_trial(channel, edges, receivers)
        kinds = [(adaptive.window, adaptive.widely_linear) for adaptive, _ in receivers]
        # Span by span, since a fading channel's geometry is kept only for the latest.
        figures = []
        for start in starts:
            bounds = {kind: _bounds(channel.view(kind[0]), start, kind[1]) for kind in set(kinds)}
            figures.append([bounds[kind] for kind in kinds])
        outcomes.append(Outcome(*trial, *np.transpose(figures)))
    return outcomes


def monte_carlo(
    scenario: PathLike | Mapping[str, Any],
    runs: int = 100,
    *,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    errors: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> Results:
    """Run a scenario, given as a YAML file or as a mapping of the same keys, `runs` times.

    Each run draws new symbols, noise, and whatever the scenario leaves random. In a mapping, a
    receiver's `algorithm` may be your own class. `sweep` maps `snr_db`, `users` (a count),
    `interferer_db`, `modulation`, `antennas` or a receiver's option, such as `margin`, to a list of
    values; several keys make a grid. A sweep leaves out the scenario's `warmup`, which by default
    is the training.

    With `errors`, a point stops early, after ten runs or more, once each of its rows has counted so
    many bit errors, in enough separate bursts. Runs go to `executor` if there is one, and results
    do not depend on it. Ctrl-C returns the points that were finished, with `complete` false.
    """
    study = parse_study(scenario) if isinstance(scenario, Mapping) else load_study(scenario)
    runs = checks.integer("runs", runs, 1, MAX_RUNS)
    enough = np.inf if errors is None else checks.integer("errors", errors, 1)
    checks.integer("symbols, in a Monte Carlo run,", study.symbols, 1, MAX_SYMBOLS)
    points = _points(study, sweep or {})
    studies = [_varied(study, point) for point in points]
    groups = batches(runs, int(np.clip(_SYMBOLS_IN_A_TASK // study.symbols, 1, 10)))
    if len(groups) * len(points) > MAX_RUNS:
        raise ValueError("runs times sweep points is over the limit; split the study")
    finished: list[Totals] = []
    outcomes = in_order(
        executor,
        _run_batch,
        list(itertools.product(studies, groups)),
        "runs" if progress else None,
        is_needless=lambda task: task // len(groups) < len(finished),
    )
    try:
        for point, varied in zip(points, studies):
            totals = Totals(point, varied, probe_edges(varied))
            for outcome in itertools.chain.from_iterable(itertools.islice(outcomes, len(groups))):
                totals.add(outcome)
                if totals.runs >= _FEWEST_RUNS and totals.has_counted(enough):
                    break
            finished.append(totals)
    except KeyboardInterrupt:
        pass
    finally:
        outcomes.close()
    return Results(finished, len(finished) == len(points))
