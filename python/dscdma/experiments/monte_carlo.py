"""Many runs of a scenario, swept over its parameters."""

import itertools
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from .. import checks
from ..dsp.filters.catalog import make_filter, option_names
from ..dsp.simulation.channel import Channel
from ..dsp.simulation.scenario import MAX_USERS
from ..dsp.simulation.study import Study, load_study, parse_study
from ..formats.files import PathLike
from .parallel import batches, in_order, run_seed
from .results import Results, Totals
from .trial import run_filters

MAX_RUNS = 10**6
MAX_POINTS = 1000
MAX_SYMBOLS = 10**7
_MOST_PROBES = 2000  # in one run


def _varied(study: Study, point: dict[str, Any]) -> Study:
    description = study.as_dict()
    users = description["users"]
    if "users" in point:
        count = checks.integer("users", point["users"], 1, MAX_USERS)
        # Newcomers copy the last user, with codes of their own.
        model = {key: value for key, value in users[-1].items() if key != "code"}
        users[count:] = [model | {"name": f"added {n + 1}"} for n in range(len(users), count)]
    for key, value in point.items():
        if key == "snr_db":
            description[key] = value
        elif key == "interferer_db":
            for user in users[1:]:
                user["amplitude"] = users[0]["amplitude"] * 10 ** (
                    checks.number(key, value, -100, 100) / 20
                )
        elif key != "users":
            for receiver in description["receivers"]:
                if key == "training_length" or key in option_names(receiver["algorithm"]):
                    receiver[key] = value
    return parse_study(description)


def _points(study: Study, sweep: object) -> list[dict[str, Any]]:
    options = {name for receiver in study.receivers for name in option_names(receiver.algorithm)}
    keys = ["snr_db", "users", "interferer_db", "training_length", *sorted(options)]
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
    """Spans of ten symbols, or more in a long run, that do not cross an event."""
    step = max(10, -(-study.symbols // _MOST_PROBES))
    return np.union1d(np.arange(0, study.symbols, step), np.ravel(study.stretches()))


def _run_batch(study: Study, runs: range) -> list[np.ndarray]:
    """For each run: SINR, bound, errors and the bound's BER, by receiver and span."""
    edges, outcomes = probe_edges(study), []
    for run in runs:
        channel = Channel(replace(study.scenario, seed=run_seed(study.scenario.seed, run)))
        receivers = [
            (
                make_filter(entry.algorithm, channel.signature, **entry.options),
                entry.training_length,
            )
            for entry in study.receivers
        ]
        sinr, errors = run_filters(channel, edges, receivers)
        kinds = [adaptive.widely_linear for adaptive, _ in receivers]
        bounds = {
            kind: [channel.bound(start, kind) for start in edges[:-1].tolist()]
            for kind in set(kinds)
        }
        bound = np.array([bounds[kind] for kind in kinds])
        outcomes.append(np.array([sinr, bound, errors, ndtr(-np.sqrt(bound))]))
    return outcomes


def monte_carlo(
    scenario: PathLike | Mapping[str, Any],
    runs: int = 100,
    *,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> Results:
    """Run a scenario, given as a YAML file or as a mapping of the same keys, `runs` times.

    Each run draws new symbols, noise, and whatever the scenario leaves random. `sweep` maps
    `snr_db`, `users` (a count), `interferer_db` or a receiver's option to a list of values; several
    keys make a grid. Runs go to `executor` if there is one, and results do not depend on it.
    Ctrl-C returns the points that were finished, with `complete` false.
    """
    study = parse_study(scenario) if isinstance(scenario, Mapping) else load_study(scenario)
    runs = checks.integer("runs", runs, 1, MAX_RUNS)
    checks.integer("symbols, in a Monte Carlo run,", study.symbols, 1, MAX_SYMBOLS)
    points = _points(study, sweep or {})
    studies = [_varied(study, point) for point in points]
    groups = batches(runs, int(np.clip(20_000 // study.symbols, 1, 10)))
    if len(groups) * len(points) > MAX_RUNS:
        raise ValueError("runs times sweep points is over the limit; split the study")
    tasks = list(itertools.product(studies, groups))
    outcomes = in_order(executor, _run_batch, tasks, "runs" if progress else None)
    finished = []
    try:
        for point, varied in zip(points, studies):
            totals = Totals(point, varied, probe_edges(varied))
            for batch in itertools.islice(outcomes, len(groups)):
                for outcome in batch:
                    totals.add(outcome)
            finished.append(totals)
    except KeyboardInterrupt:
        pass
    finally:
        outcomes.close()
    return Results(finished, len(finished) == len(points))
