"""How the receivers compare, and what each part of the robust variant contributes."""

from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from gnuradio.dscdma import resources
from gnuradio.dscdma.dsp.filters.plugins import load_plugins
from gnuradio.dscdma.dsp.filters.robust import options as parts
from gnuradio.dscdma.dsp.simulation.channel import Channel
from gnuradio.dscdma.dsp.simulation.scenario import parse_scenario
from gnuradio.dscdma.dsp.units import decibels
from gnuradio.dscdma.experiments.parallel import in_order, run_seed
from gnuradio.dscdma.experiments.trial import run_trial

from .tuning import TUNED, Columns, ablated, all_makers, by_column, settings, tuned

Rows = list[dict[str, Any]]
_RUNS, _EVENT = 60, 1200
_ERROR_RUNS = 200  # there is about one error in a run
_SOON, _SETTLED = (_EVENT + 50, _EVENT + 100), (_EVENT + 800, _EVENT + 1000)


@dataclass(frozen=True)
class Case:
    """A scenario at 15 dB SNR, and the symbols over which it is judged."""

    users: list[dict[str, Any]]
    window: tuple[int, int] = _SETTLED
    settings: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    training_length: int | None = None


class Cell(NamedTuple):
    """Of one receiver in a case's window. Each has a row for each of its settings."""

    loss_db: np.ndarray  # of the mean exact SINR, against the MMSE filter's
    errors: np.ndarray  # in each run
    lost: np.ndarray  # runs with a BER above 0.2


def others(count: int, power_db: float, **settings: Any) -> list[dict[str, Any]]:
    return [
        {"amplitude": 10 ** (power_db / 20), "delay": "random", "phase": "random"} | settings
    ] * count


def _measure(case: Case, columns: Columns, runs: int) -> dict[str, Cell]:
    first, end = case.window
    step = 10 if end - first <= 1000 else 100  # symbols between probes, which are slow in fading
    edges = np.unique([0, *range(first, end + 1, step)])
    judged, ratios, errors = edges[:-1] >= first, [], []
    for run in range(runs):
        scenario = parse_scenario({"users": case.users, "seed": run_seed(1, run)} | case.settings)
        channel, is_real = Channel(scenario), case.options.get("widely_linear", False)
        filters = (make(channel.signature, **case.options) for make in all_makers(columns))
        sinr, wrong = run_trial(channel, edges, [(f, case.training_length) for f in filters])[:2]
        best = [channel.bound(symbol, is_real) for symbol in edges[:-1][judged].tolist()]
        ratios.append(np.mean(sinr[:, judged] / best, 1))
        errors.append(wrong[:, judged].sum(1))
    losses = by_column(columns, -decibels(np.mean(ratios, 0)))
    return {
        name: Cell(losses[name], own, np.sum(own > 0.2 * (end - first), 1))
        for name, own in by_column(columns, np.transpose(errors)).items()
    }


def _table(
    executor: Executor, cases: dict[str, Case], columns: Columns, runs: int = 0
) -> dict[str, dict[str, Cell]]:
    tasks = [(case, columns, runs or _RUNS) for case in cases.values()]
    return dict(zip(cases, in_order(executor, _measure, tasks, "cases")))


def _losses(executor: Executor, cases: dict[str, Case], columns: Columns) -> Rows:
    return [
        {"case": case} | {name: float(cell.loss_db.min()) for name, cell in cells.items()}
        for case, cells in _table(executor, cases, columns).items()
    ]


_ECHO = {"multipath": [1, 0, 0.5]}
_JOIN = [{}, *others(7, 10), *others(1, 20, join=_EVENT)]
_LEAVE = [{}, *others(6, 20, leave=_EVENT)]
_MASKED = [{}, *others(1, 30), *others(5, 6, leave=_EVENT)]


def _swap(power_db: float, **settings: Any) -> list[dict[str, Any]]:
    going, coming = (
        others(3, power_db, **{when: _EVENT}, **settings) for when in ("leave", "join")
    )
    return [settings, *going, *coming, *others(2, 10, **settings)]


def tracking(executor: Executor) -> Rows:
    """Loss against the MMSE filter after users join and leave."""
    crowd = [{}, *others(22, 10), *others(1, 10, join=_EVENT)]
    events = {
        "one +20 dB user joins seven": Case(_JOIN),
        "one of eight +10 dB users leaves": Case(
            [{}, *others(7, 10), *others(1, 10, leave=_EVENT)]
        ),
        "six +20 dB users leave": Case(_LEAVE),
        "five +6 dB users leave, one +30 dB stays": Case(_MASKED),
        "three +20 dB users replace three": Case(_swap(20)),
        "the same at +30 dB, with echoes": Case(_swap(30, **_ECHO)),
        "the same at +20 dB, N = 63": Case(_swap(20, code="gold6")),
        "a 24th user joins, widely linear": Case(crowd, options={"widely_linear": True}),
    }
    filters = tuned("KRR-APSP paper", "CGRRF", "RLS")
    soon = _losses(
        executor, {k: replace(case, window=_SOON) for k, case in events.items()}, filters
    )
    return [
        {"event": early["case"]}
        | {name: f"{early[name]:.1f} / {late[name]:.1f}" for name in filters}
        for early, late in zip(soon, _losses(executor, events, filters))
    ]


def rivals(executor: Executor) -> Rows:
    """Loss against the MMSE filter of the published receivers in examples/."""
    # By name, because Companion writes its own scripts into that folder.
    files = ("auxiliary_vector.py", "minimum_output_energy.py", "multistage_wiener.py")
    plugins = load_plugins([resources.folder("examples") / name for name in files])
    soon, late = (350, 400), (900, 1000)
    join = [{}, *others(3, 6), *others(1, 20, join=300)]
    cases = {
        "eight equal users, early": Case([{}, *others(7, 0)], (50, 100)),
        "the same, settled": Case([{}, *others(7, 0)], late),
        "soon after a +20 dB join": Case(join, soon),
        "five +20 dB users, settled": Case([{}, *others(5, 20)], late),
        "an echo, settled": Case([_ECHO, *others(3, 6)], late),
    }
    avf, moe, mwf = plugins.values()
    published = {
        "MWF": settings(mwf, rank=(5, 12)),
        "AVF": settings(avf, vectors=(20, 60)),
        "MOE": settings(moe, loading=(0.3, 3.0)),
    }
    return _losses(executor, cases, tuned("CGRRF", "RLS") | published)


def joins(executor: Executor) -> Rows:
    """Mean (median) bit errors in the 200 symbols after the start or a join."""
    window, wanted, qpsk = (600, 800), {"phase": "random"}, {"modulation": "qpsk"}
    base, one = [wanted, *others(3, 6)], others(1, 20, join=window[0])
    loud = others(1, 30, join=window[0], **_ECHO)
    cases = {
        "the start, phase unknown": Case(base, (0, 200)),
        "the start, phase as the signature's": Case([{}, *others(3, 6)], (0, 200)),
        "one +20 dB user joins": Case(base + one, window),
        "two join": Case(base + 2 * one, window),
        "three replace three": Case([wanted, *others(3, 20, leave=window[0]), *3 * one], window),
        "one +30 dB user with an echo joins": Case(base + loud, window),
        "one +20 dB user joins, on decisions": Case(base + one, window, training_length=200),
        "the same with QPSK, at 20 dB": Case(base + one, window, qpsk | {"snr_db": 20}, qpsk, 200),
    }
    rows: Rows = []
    for case, cells in _table(executor, cases, tuned("RLS"), _ERROR_RUNS).items():
        best = {name: cell.errors[cell.errors.mean(1).argmin()] for name, cell in cells.items()}
        figures = {name: f"{own.mean():.2f} ({np.median(own):g})" for name, own in best.items()}
        rows.append({"event": case} | figures)
    return rows


def _fading(doppler: float, **settings: Any) -> list[dict[str, Any]]:
    return [{"doppler": doppler} | settings, *others(4, 10, doppler=doppler, **settings)]


def _offsets(wanted: float) -> list[dict[str, Any]]:
    return [
        {"frequency_offset": wanted},
        *(others(1, 10, frequency_offset=f)[0] for f in (0.01, -0.02, 0.05, 0.1)),
    ]


def channels(executor: Executor) -> Rows:
    """Loss against the MMSE filter in fading, with carrier offsets, and under a jammer."""
    long = (1000, 3000)
    tone = {"jammers": [{"amplitude": 31.6, "frequency": 0.11}]}
    cases = {
        "steady": Case([{}, *others(4, 10)], long),
        "fading, Doppler 2e-4": Case(_fading(2e-4), long),
        "fading, Doppler 1e-3": Case(_fading(1e-3), long),
        "two fading paths, Doppler 2e-4": Case(_fading(2e-4, **_ECHO), long),
        "interferers on other carriers": Case(_offsets(0), long),
        "wanted carrier off by 1e-3 too": Case(_offsets(1e-3), long),
        "a tone 30 dB up": Case([{}, *others(4, 10)], long, tone),
    }
    return _losses(executor, cases, TUNED)


def ablation(executor: Executor) -> Rows:
    """Loss against the MMSE filter with each part of the robust variant switched off."""
    cases = {
        "start": Case([{}, *others(4, 6)], (50, 100)),
        "weak": Case([_ECHO, *others(4, 6)], (200, 400), {"snr_db": 3}),
        "onset": Case(_JOIN, (_EVENT + 1, _EVENT + 11)),
        "join": Case(_JOIN, _SOON),
        "leave": Case(_LEAVE, _SOON),
        "hidden leave": Case(_MASKED, (_EVENT + 100, _EVENT + 300)),
        "rank 5": Case(_swap(20), options={"rank": 5}),
        "fading": Case(_fading(1e-3), (1000, 2000)),
        "two paths": Case(_fading(5e-4, **_ECHO), (1000, 2000)),
    }
    missing = {
        "diagonal loading": parts.LOADING,
        "the signature as a prior": parts.SIGNATURE_PRIOR,
        "the paths as a prior": parts.PATH_PRIOR,
        "warm start": parts.WARM_START,
        "change detection": parts.CHANGE_DETECTION,
        "its whitened test": parts.WHITENED_TEST,
        "nulling at the onset": parts.ONSET,
        "the long-window filter": parts.LONG_WINDOW,
        "the short-window filter": parts.SHORT_WINDOW,
        "projections": parts.PROJECTIONS,
        "their adaptive step": parts.ADAPTIVE_STEP,
        "channel tracking": parts.CHANNEL_TRACKING,
        "window shortening": parts.WINDOW_SHORTENING,
    }
    columns = ablated(missing)
    losses = _losses(executor, cases, columns)
    return [{"without": name} | {row["case"]: row[name] for row in losses} for name in columns]


def decisions(executor: Executor) -> Rows:
    """Runs that end inverted or captured, when following decisions."""
    base = [{"phase": "random"} | _ECHO, *others(3, 6)]
    cases = {
        f"trained on 300, then a +{power} dB user joins": Case(
            base + others(1, power, join=_EVENT), training_length=300
        )
        for power in (10, 20, 30)
    }
    cases["no training, four +20 dB users"] = Case([{}, *others(4, 20)], training_length=0)
    cases["no training, the wanted user comes late"] = Case(
        [{"join": _EVENT}, *others(3, 14)], training_length=0
    )
    columns = tuned("KRR-APSP paper", "CGRRF", "RLS")
    columns["robust without its blind mode"] = ablated({"blind": parts.BLIND_MODE})["blind"]
    return [
        {"case": case} | {name: cell.lost.min() for name, cell in cells.items()}
        for case, cells in _table(executor, cases, columns).items()
    ]
