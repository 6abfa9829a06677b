"""Speed of the filters and of the blocks of a simulation."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr

from .. import resources
from ..blocks.link import Simulation
from ..blocks.receivers import RECEIVERS
from ..dsp.filters.base import AdaptiveFilter
from ..dsp.filters.catalog import LINEUP, make_filter
from ..dsp.simulation.channel import Channel
from ..dsp.simulation.scenario import parse_scenario
from ..dsp.simulation.study import Study, load_study
from .timing import Rows, medians, millions_a_second, play, rate_rows, row

_FILTERS = ("KRR-APSP paper", "KRR-APSP robust", "CGRRF")
_STOCK_EQUALIZER = "C++ NLMS"
_LOOP = 16384  # symbols that are played over and over
_PASSES = 40  # long enough for the system to spread two threads over two cores
_LARGE_BUFFER = 16384  # symbols

Signal = tuple[np.ndarray, np.ndarray, np.ndarray]  # the signature, the chips and the symbols


def _eight_users(family: str, symbols: int, antennas: int = 1) -> Signal:
    users = [{"code": family}] + [{"code": family, "delay": "random", "phase": "random"}] * 7
    users = [user | {"direction": "random"} for user in users]
    channel = Channel(parse_scenario({"users": users, "antennas": antennas}))
    sent = channel.wanted_symbols(0, symbols).astype(np.complex64)
    return channel.signature, channel.chips(0, symbols), sent


def _receiver_trial(signal: Signal, name: str, buffer: int) -> float:
    (signature, chips, sent), flowgraph = signal, gr.top_block()
    length, symbols = len(signature), 1_000_000
    if name == _STOCK_EQUALIZER:
        algorithm = digital.adaptive_algorithm_nlms(digital.constellation_bpsk().base(), 0.05)
        block = digital.linear_equalizer(length, length, algorithm.base(), True, [], "")
        flowgraph.connect(play(flowgraph, chips.ravel(), symbols * length, buffer * length), block)
    else:
        block = RECEIVERS[LINEUP[name][0]](signature, **LINEUP[name][1])
        flowgraph.connect(play(flowgraph, chips, symbols, buffer), block)
        flowgraph.connect(play(flowgraph, sent, symbols, buffer), (block, 1))
    flowgraph.connect(block, blocks.null_sink(gr.sizeof_gr_complex))
    return millions_a_second(symbols * length, flowgraph.run)


def flowgraphs(repeats: int) -> Rows:
    signal, cases, rows = _eight_users("gold5", _LOOP), (_STOCK_EQUALIZER, *_FILTERS), []
    for label, buffer in ((", default buffers", 0), (", large buffers", _LARGE_BUFFER)):
        trials = {case: partial(_receiver_trial, signal, case, buffer) for case in cases}
        rows += rate_rows(medians(trials, repeats), "Mchip/s", _STOCK_EQUALIZER, label)
    return rows


def _kernel_trial(
    name: str, signal: Signal, passes: int = 1, threads: int = 1
) -> Callable[[], float]:
    """Each thread has a filter of its own, which has settled. One antenna's chips are counted."""
    (signature, chips, sent), (algorithm, options) = signal, LINEUP[name]
    antennas = chips[0].size // len(signature)
    filters = [
        make_filter(algorithm, signature, antennas=antennas, **options) for _ in range(threads)
    ]
    for adaptive in filters:
        adaptive.process(chips, sent)

    def work(adaptive: AdaptiveFilter) -> None:
        for _ in range(passes):
            adaptive.process(chips, sent)

    def trial() -> None:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(work, filters) if threads > 1 else map(work, filters))

    return partial(millions_a_second, passes * threads * chips.size / antennas, trial)


def kernels(repeats: int) -> Rows:
    """The ratio is of the cost of a symbol over N²: at most 1 if cost grows no faster than N²."""
    rows, reference = [], dict[str, float]()
    for degree in (5, 6, 7, 9, 10):
        signal = _eight_users(f"gold{degree}", max(4000, 2**25 >> 2 * degree))
        length, trials = len(signal[0]), {name: _kernel_trial(name, signal) for name in _FILTERS}
        for name, rate in medians(trials, repeats).items():
            ratio = reference.setdefault(name, rate * length) / (rate * length)
            rows.append(row(f"{name}, N = {length}", rate, "Mchip/s", ratio, "cost / N² at N = 31"))
    return rows


def eight_antennas(repeats: int) -> Rows:
    """1 Mchip/s is real time on the usual link."""
    signal = _eight_users("gold5", _LOOP // 8, 8)
    trials = {name: _kernel_trial(name, signal) for name in ("RLS", "KRR-APSP robust")}
    return rate_rows(medians(trials, repeats), "Mchip/s", "RLS", ", 248 taps")


def threads_and_silence(repeats: int) -> Rows:
    signature, chips, sent = signal = _eight_users("gold5", 2 * _LOOP)
    rows = []
    for name in _FILTERS:
        trials = {
            "one": _kernel_trial(name, signal, _PASSES),
            "two on two threads": _kernel_trial(name, signal, _PASSES, 2),
            "one in silence": _kernel_trial(name, (signature, 0 * chips, sent), _PASSES),
        }
        rows += rate_rows(medians(trials, repeats), "Mchip/s", "one", f": {name}")
    return rows


def _demo_study() -> Study:
    return replace(load_study(resources.folder("examples") / "static.yml"), symbols=1_000_000)


def _demo_trial() -> dict[str, float]:
    link = Simulation.for_headless(study := _demo_study())
    named: dict[str, Any] = {"source, 8 users": link.source, "meter": link.meters[0]}
    named |= {entry.name: block for entry, block in zip(study.receivers, link.receivers)}
    seconds = dict.fromkeys(named, 0.0)

    def timed(name: str, call: Callable[..., int], *arguments: Any) -> int:
        start = time.thread_time()
        produced = call(*arguments)
        seconds[name] += time.thread_time() - start
        return produced

    for name, block in named.items():
        block.handle_general_work = partial(timed, name, block.handle_general_work)
    link.run()
    return {
        name: study.symbols * len(link.source.signature()) / spent / 1e6
        for name, spent in seconds.items()
    }


def demo_blocks(repeats: int) -> Rows:
    """Chips for each second of a block's own processor time."""
    trials = [_demo_trial() for _ in range(repeats)]
    rates = {name: float(np.median([trial[name] for trial in trials])) for name in trials[0]}
    return rate_rows(rates, "Mchip/s", min(rates, key=rates.__getitem__))


def _reporting_trial(interval: int) -> float:
    study = _demo_study()
    link = Simulation(replace(study, receivers=study.receivers[:1]), interval, 10 * interval)
    return millions_a_second(study.symbols * len(link.source.signature()), link.run)


def reporting(repeats: int) -> Rows:
    trials = {
        "sparse reports": partial(_reporting_trial, 100_000),
        "default reports": partial(_reporting_trial, 100),
    }
    return rate_rows(medians(trials, repeats), "Mchip/s", "sparse reports")
