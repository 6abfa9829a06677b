"""Speed of packet reception, against a chain of stock C++ blocks."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, digital, filter, gr

from ..blocks.gateway import packet_gateway
from ..blocks.packet_receiver import packet_receiver
from ..dsp.frontend.pulse import ROLLOFF
from ..dsp.simulation.jammers import JAMMERS
from .timing import Rows, medians, millions_a_second, play, rate_rows
from .traffic import Band, burst_samples, traffic

STOCK = "C++ RRC, symbol sync, Costas"
_SAMPLES = 4_000_000
_LEAST_SHARE = {"packets": 0.95, "frames": 1.0}
_SWEEP = "2 MHz sweep every 1 ms"
# A receiver, its samples and the packets in them, and how often they are played.
Case = tuple[Callable[[], Any], tuple[np.ndarray, int], int]


def stock_trial(loop: np.ndarray) -> float:
    flowgraph = gr.top_block()
    flowgraph.connect(
        play(flowgraph, loop, _SAMPLES),
        filter.fir_filter_ccf(1, filter.firdes.root_raised_cosine(1, 2, 1, ROLLOFF, 23)),
        digital.symbol_sync_cc(digital.TED_GARDNER, 2, 0.01, 1.0, 1.0, 0.1),
        digital.costas_loop_cc(0.01, 2),
        blocks.null_sink(gr.sizeof_gr_complex),
    )
    return millions_a_second(_SAMPLES, flowgraph.run)


def _trial(case: Case, key: str) -> float:
    """A receiver that loses what it is sent has no speed worth reporting."""
    make, (loop, sent), plays = case
    flowgraph, receiver = gr.top_block(), make()
    flowgraph.connect(play(flowgraph, loop, plays * len(loop)), receiver)
    rate = millions_a_second(plays * len(loop), flowgraph.run)
    if (received := receiver.result()[key]) < _LEAST_SHARE[key] * plays * sent:
        raise RuntimeError(f"the benchmark received only {received} of {plays * sent} {key}")
    return rate


def against_stock(cases: dict[str, Case], key: str, repeats: int) -> Rows:
    """`key` counts what was received, in each receiver's result."""
    _, (first, _), _ = next(iter(cases.values()))
    trials = {name: partial(_trial, case, key) for name, case in cases.items()}
    return rate_rows(medians({STOCK: partial(stock_trial, first)} | trials, repeats), "MS/s", STOCK)


def _back_to_back(
    fec: bool, count: int, interferers: int = 0, jammer: str | None = None
) -> tuple[np.ndarray, int]:
    """The interferers are 20 dB above the user, and the jammer 30 dB above the noise."""
    length = burst_samples(fec)
    band = Band(count * length, seed=0, is_clean=bool(interferers))
    band.send("gold5:3", range(0, count * length, length), snr_db=18, fec=fec)
    for index in range(interferers):
        starts = length * (np.arange(count + 1) - band.rng.random())
        band.send(f"gold5:{10 + index}", starts.tolist(), snr_db=38)
    samples = band.listen()
    if jammer:
        samples += 45 * JAMMERS[jammer](np.arange(len(samples)) / 2e6, band.rng)
    return samples, count


def _crowd(
    users: int, packets: int, duty: float, snr_db: tuple[int, int], fading_hz: float = 0.0
) -> tuple[np.ndarray, int]:
    samples, sent = traffic(users, packets, duty, snr_db, seed=0, fading_hz=fading_hz)
    return samples, len(sent)


def packet_chain(repeats: int) -> Rows:
    one, family = partial(packet_receiver, "gold5:3"), partial(packet_gateway, "gold5")
    noise = Band(1 << 20, seed=0).listen(), 0
    cases: dict[str, Case] = {
        "one code, plain packets back to back": (one, _back_to_back(False, 20), 5),
        "one code, coded packets back to back": (one, _back_to_back(True, 10), 5),
        "one code under three foreign interferers": (one, _back_to_back(True, 10, 3), 3),
        "one code under a sweeping jammer": (one, _back_to_back(True, 10, 0, _SWEEP), 3),
        "one code, searching noise": (one, noise, 4),
        "33 codes, searching noise": (family, noise, 4),
        "33 codes, 8 users on half the time": (family, _crowd(8, 8, 0.5, (10, 35)), 2),
        "12 users driving": (family, _crowd(12, 8, 0.9, (18, 35), fading_hz=50), 2),
        "33 equal users, nearly always on": (family, _crowd(33, 4, 0.9, (15, 15)), 2),
        "33 users 25 dB apart, nearly always on": (family, _crowd(33, 4, 0.9, (10, 35)), 2),
    }
    return against_stock(cases, "packets", repeats)
