"""Speed of the filters and of the blocks of a simulation."""

import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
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
from ..dsp.simulation.study import load_study
from .timing import Rows, medians, millions_a_second, play, rate_rows

_FILTERS = {name: LINEUP[name] for name in ("KRR-APSP paper", "KRR-APSP robust", "CGRRF")}
_STOCK_EQUALIZER = "C++ NLMS"
_LOOP = 16384  # symbols in the file that is played over and over
_PASSES = 40  # long enough for the system to spread two threads over two cores
_LARGE_BUFFER = 16384  # symbols


def _eight_users(
    family: str, symbols: int, antennas: int = 1
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    users = [{"code": family}] + [{"code": family, "delay": "random", "phase": "random"}] * 7
    users = [user | {"direction": "random"} for user in users]
    channel = Channel(parse_scenario({"users": users, "antennas": antennas}))
    return (
        channel.signature,
        channel.chips(0, symbols),
        channel.wanted_symbols(0, symbols).astype(np.complex64),
    )


def _receiver_trial(folder: Path, signature: np.ndarray, name: str, buffer: int) -> float:
    flowgraph, length, symbols = gr.top_block(), len(signature), 1_000_000
    if name == _STOCK_EQUALIZER:
        algorithm = digital.adaptive_algorithm_nlms(
            digital.constellation_bpsk().base(), 0.05
        ).base()
        block = digital.linear_equalizer(length, length, algorithm, True, [], "")
        flowgraph.connect(
            play(flowgraph, folder / "chips", 1, symbols * length, buffer * length), block
        )
    else:
        block = RECEIVERS[_FILTERS[name][0]](signature, **_FILTERS[name][1])
        flowgraph.connect(play(flowgraph, folder / "chips", length, symbols, buffer), block)
        flowgraph.connect(play(flowgraph, folder / "sent", 1, symbols, buffer), (block, 1))
    flowgraph.connect(block, blocks.null_sink(gr.sizeof_gr_complex))
    return millions_a_second(symbols * length, flowgraph.run)


def flowgraphs(repeats: int) -> Rows:
    signature, chips, sent = _eight_users("gold5", _LOOP)
    rows = []
    with tempfile.TemporaryDirectory() as name:
        chips.tofile(Path(name, "chips"))
        sent.tofile(Path(name, "sent"))
        for label, buffer in ((", default buffers", 0), (", large buffers", _LARGE_BUFFER)):
            cases = (_STOCK_EQUALIZER, *_FILTERS)
            trials = {
                case: partial(_receiver_trial, Path(name), signature, case, buffer)
                for case in cases
            }
            rows += rate_rows(medians(dict(trials), repeats), "Mchip/s", _STOCK_EQUALIZER, label)
    return rows


def _settled(name: str, signal: tuple[np.ndarray, np.ndarray, np.ndarray]) -> AdaptiveFilter:
    adaptive = make_filter(_FILTERS[name][0], signal[0], **_FILTERS[name][1])
    adaptive.process(*signal[1:])
    return adaptive


def kernels(repeats: int) -> Rows:
    """The ratio is of the cost of a symbol over N²: at most 1 if cost grows no faster than N²."""
    rows, reference = [], dict[str, float]()
    for degree in (5, 6, 7, 9, 10):
        signal = _eight_users(f"gold{degree}", max(4000, 2**25 >> 2 * degree))
        length = len(signal[0])
        trials = {
            name: partial(
                millions_a_second,
                signal[1].size,
                partial(_settled(name, signal).process, *signal[1:]),
            )
            for name in _FILTERS
        }
        for name, rate in medians(dict(trials), repeats).items():
            ratio = reference.setdefault(name, rate * length) / (rate * length)
            rows.append(
                {
                    "case": f"{name}, N = {length}",
                    "rate": rate,
                    "unit": "Mchip/s",
                    "ratio": ratio,
                    "against": "cost / N² at N = 31",
                }
            )
    return rows


def eight_antennas(repeats: int) -> Rows:
    """The chips of one antenna are counted, so 1 Mchip/s is real time on the usual link."""
    signature, chips, sent = _eight_users("gold5", _LOOP // 4, 8)
    trials: dict[str, Callable[[], float]] = {}
    for name in ("RLS", "KRR-APSP robust"):
        adaptive = make_filter(LINEUP[name][0], signature, antennas=8)
        adaptive.process(chips[:1000], sent[:1000])
        work = partial(adaptive.process, chips[1000:], sent[1000:])
        trials[name] = partial(millions_a_second, len(sent[1000:]) * len(signature), work)
    return rate_rows(medians(trials, repeats), "Mchip/s", "RLS", ", 248 taps")


def _kernel_trial(filters: list[AdaptiveFilter], chips: np.ndarray, sent: np.ndarray) -> float:
    def work(adaptive: AdaptiveFilter) -> None:
        for _ in range(_PASSES):
            adaptive.process(chips, sent)

    with ThreadPoolExecutor(len(filters)) as threads:
        return millions_a_second(
            _PASSES * chips.size * len(filters), lambda: list(threads.map(work, filters))
        )


def threads_and_silence(repeats: int) -> Rows:
    signal, rows = _eight_users("gold5", 2 * _LOOP), []
    for name in _FILTERS:
        pair = [_settled(name, signal) for _ in range(2)]
        trials: dict[str, Callable[[], float]] = {
            "one": partial(_kernel_trial, pair[:1], *signal[1:]),
            "two on two threads": partial(_kernel_trial, pair, *signal[1:]),
            "one in silence": partial(
                _kernel_trial, [_settled(name, signal)], 0 * signal[1], signal[2]
            ),
        }
        rows += rate_rows(medians(trials, repeats), "Mchip/s", "one", f": {name}")
    return rows


def _demo_trial() -> dict[str, float]:
    study = replace(load_study(resources.folder("examples") / "static.yml"), symbols=1_000_000)
    link = Simulation.for_headless(study)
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
    study = replace(load_study(resources.folder("examples") / "static.yml"), symbols=1_000_000)
    link = Simulation(replace(study, receivers=study.receivers[:1]), interval, 10 * interval)
    return millions_a_second(study.symbols * len(link.source.signature()), link.run)


def reporting(repeats: int) -> Rows:
    trials: dict[str, Callable[[], float]] = {
        "sparse reports": partial(_reporting_trial, 100_000),
        "default reports": partial(_reporting_trial, 100),
    }
    return rate_rows(medians(trials, repeats), "Mchip/s", "sparse reports")


SECTIONS: dict[str, Callable[[int], Rows]] = {
    "Flowgraphs, N = 31": flowgraphs,
    "Kernels alone": kernels,
    "Kernels on eight antennas": eight_antennas,
    "Kernels on two threads, and in silence": threads_and_silence,
    "Blocks of the headless demo": demo_blocks,
    "Source, receiver and meter": reporting,
}
