"""How the receivers compare, and what each part of the robust variant contributes."""

from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from gnuradio.dscdma import resources
from gnuradio.dscdma.dsp.filters.catalog import LINEUP, make_filter
from gnuradio.dscdma.dsp.filters.krr_apsp import KrrApsp
from gnuradio.dscdma.dsp.filters.plugins import load_plugins
from gnuradio.dscdma.dsp.filters.rls import Rls
from gnuradio.dscdma.dsp.filters.robust import options as parts
from gnuradio.dscdma.dsp.simulation.channel import Channel
from gnuradio.dscdma.dsp.simulation.scenario import parse_scenario
from gnuradio.dscdma.dsp.units import decibels
from gnuradio.dscdma.experiments.parallel import in_order, run_seed
from gnuradio.dscdma.experiments.trial import run_filters

Rows = list[dict[str, Any]]
_RUNS, _EVENT = 60, 1200
_SOON, _SETTLED = (_EVENT + 50, _EVENT + 100), (_EVENT + 800, _EVENT + 1000)


@dataclass(frozen=True)
class Case:
    """A scenario at 15 dB SNR, and the symbols over which it is judged."""

    users: list[dict[str, Any]]
    window: tuple[int, int] = _SETTLED
    settings: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    training_length: int | None = None


class Ablated(KrrApsp):
    """The robust variant, less the parts whose bits are set in `without`."""

    def __init__(self, without: int, signature: np.ndarray, **options: Any) -> None:
        self._without = without
        super().__init__(signature, **options)

    def _push_options(self) -> None:
        super()._push_options()
        self._state.scalars.without = self._without


def others(count: int, power_db: float, **settings: Any) -> list[dict[str, Any]]:
    return [
        {"amplitude": 10 ** (power_db / 20), "delay": "random", "phase": "random"} | settings
    ] * count


def _measure(
    case: Case, algorithm: str, options: dict[str, Any], without: int
) -> tuple[float, int]:
    """Mean loss against the bound in dB, and the runs that are lost, within the window."""
    first, end = case.window
    edges = np.r_[0, first : end + 1 : 10]
    losses, rates = [], []
    for run in range(_RUNS):
        channel = Channel(
            parse_scenario({"users": case.users, "seed": run_seed(1, run)} | case.settings)
        )
        make = partial(Ablated, without) if without else partial(make_filter, algorithm)
        adaptive = make(channel.signature, **options, **case.options)
        sinr, errors = run_filters(channel, edges, [(adaptive, case.training_length)])
        bounds = [channel.bound(symbol, adaptive.widely_linear) for symbol in edges[1:-1].tolist()]
        losses.append(np.mean(sinr[0, 1:] / bounds))
        rates.append(errors[0, 1:].sum() / (end - first))
    return (
        float(-decibels(np.mean(losses))),
        int(np.sum(np.array(rates) > 0.2)),
    )


def _table(
    executor: Executor, cases: dict[str, Case], columns: dict[str, tuple[str, dict[str, Any], int]]
) -> dict[tuple[str, str], Any]:
    keys = [(case, column) for case in cases for column in columns]
    tasks = [(cases[case], *columns[column]) for case, column in keys]
    return dict(zip(keys, in_order(executor, _measure, tasks, "cells")))


def _losses(
    executor: Executor, cases: dict[str, Case], filters: dict[str, tuple[str, dict[str, Any]]]
) -> Rows:
    table = _table(executor, cases, {name: (*entry, 0) for name, entry in filters.items()})
    return [{"case": case} | {name: table[case, name][0] for name in filters} for case in cases]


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
    """Loss against the MMSE bound after users join and leave."""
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
    filters = {name: LINEUP[name] for name in ("KRR-APSP robust", "KRR-APSP paper", "CGRRF", "RLS")}
    filters["RLS 0.99"] = ("rls", {"forgetting": 0.99})
    soon = _losses(
        executor,
        {name: Case(c.users, _SOON, options=c.options) for name, c in events.items()},
        filters,
    )
    return [
        {"event": early["case"]}
        | {name: f"{early[name]:.1f} / {late[name]:.1f}" for name in filters}
        for early, late in zip(soon, _losses(executor, events, filters))
    ]


def rivals(executor: Executor) -> Rows:
    """Loss against the MMSE bound of the published receivers in examples/."""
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
    filters: dict[str, Any] = {name: LINEUP[name] for name in ("KRR-APSP robust", "CGRRF", "RLS")}
    return _losses(executor, cases, filters | {name: (own, {}) for name, own in plugins.items()})


def _join_errors(case: Case) -> list[float]:
    """Mean bit errors in the window, of the default receiver and of RLS at 0.999 and 0.99."""
    errors, runs = np.zeros(3), 200  # there is about one error in a run
    for run in range(runs):
        channel = Channel(
            parse_scenario({"users": case.users, "seed": run_seed(1, run)} | case.settings)
        )
        filters = (
            make(channel.signature, **case.options)
            for make in (KrrApsp, Rls, partial(Rls, forgetting=0.99))
        )
        receivers = [(each, case.training_length) for each in filters]
        errors += run_filters(channel, np.unique([0, *case.window]), receivers)[1][:, -1]
    return (errors / runs).tolist()


def joins(executor: Executor) -> Rows:
    """Bit errors in the 200 symbols after the start or a join."""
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
    results = in_order(executor, _join_errors, [(case,) for case in cases.values()], "cases")
    names = ("KRR-APSP robust", "RLS", "RLS 0.99")
    return [{"event": case} | dict(zip(names, row)) for case, row in zip(cases, results)]


def _fading(doppler: float, **settings: Any) -> list[dict[str, Any]]:
    return [{"doppler": doppler} | settings, *others(4, 10, doppler=doppler, **settings)]


def _offsets(wanted: float) -> list[dict[str, Any]]:
    return [
        {"frequency_offset": wanted},
        *(others(1, 10, frequency_offset=f)[0] for f in (0.01, -0.02, 0.05, 0.1)),
    ]


def channels(executor: Executor) -> Rows:
    """Loss against the MMSE bound in fading, with carrier offsets, and under a jammer."""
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
    return _losses(executor, cases, LINEUP)


def ablation(executor: Executor) -> Rows:
    """Loss against the MMSE bound with each part of the robust variant switched off."""
    cases = {
        "start": Case([{}, *others(4, 6)], (50, 100)),
        "join": Case(_JOIN, _SOON),
        "leave": Case(_LEAVE, _SOON),
        "hidden leave": Case(_MASKED, (_EVENT + 100, _EVENT + 300)),
        "rank 5": Case(_swap(20), options={"rank": 5}),
        "fading": Case(_fading(1e-3), (1000, 2000)),
        "two paths, m = 256": Case(_fading(2e-4, **_ECHO), (1000, 2000), options={"refresh": 256}),
    }
    missing = {
        "nothing": 0,
        "diagonal loading": parts.LOADING,
        "sparing the signature": parts.SIGNATURE_PRIOR,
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
    table = _table(
        executor, cases, {name: ("krr_apsp", {}, bits) for name, bits in missing.items()}
    )
    return [{"without": name} | {case: table[case, name][0] for case in cases} for name in missing]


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
    columns: dict[str, Any] = {
        name: (*LINEUP[name], 0) for name in ("KRR-APSP robust", "KRR-APSP paper", "CGRRF", "RLS")
    }
    columns["robust without its blind mode"] = ("krr_apsp", {}, parts.BLIND_MODE)
    table = _table(executor, cases, columns)
    return [{"case": case} | {name: table[case, name][1] for name in columns} for case in cases]
