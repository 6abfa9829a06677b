"""Speed of packet reception, against a chain of stock C++ blocks."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import digital, filter

from ..blocks.packet_receiver import packet_receiver
from ..blocks.runtime import blocks, gr
from ..dsp.packets.modulator import Modulator
from ..dsp.sync.shaper import ROLLOFF
from .timing import Rows, medians, millions_a_second, play, rate_rows


def _packet_trial(path: Path, is_stock: bool) -> float:
    flowgraph, samples = gr.top_block(), 4_000_000
    chain = (
        [packet_receiver("gold5:3")]
        if not is_stock
        else [
            filter.fir_filter_ccf(1, filter.firdes.root_raised_cosine(1, 2, 1, ROLLOFF, 23)),
            digital.symbol_sync_cc(digital.TED_GARDNER, 2, 0.01, 1.0, 1.0, 0.1),
            digital.costas_loop_cc(0.01, 2),
            blocks.null_sink(gr.sizeof_gr_complex),
        ]
    )
    flowgraph.connect(play(flowgraph, path, 1, samples), *chain)
    return millions_a_second(samples, flowgraph.run)


def packet_chain(repeats: int) -> Rows:
    chance, modulator = np.random.default_rng(0), Modulator("gold5:3")
    bursts = np.concatenate([modulator.burst(chance.bytes(64)) for _ in range(20)])
    noise = 0.5 * chance.standard_normal(2 * len(bursts), np.float32).view(np.complex64)
    stock = "C++ RRC, symbol sync, Costas"
    with tempfile.TemporaryDirectory() as name:
        (bursts + noise).tofile(busy := Path(name, "packets"))
        noise.tofile(idle := Path(name, "noise"))
        trials: dict[str, Callable[[], float]] = {
            stock: partial(_packet_trial, busy, True),
            "packet receiver, locked": partial(_packet_trial, busy, False),
            "packet receiver, searching": partial(_packet_trial, idle, False),
        }
        return rate_rows(medians(trials, repeats), "MS/s", stock)


SECTIONS: dict[str, Callable[[int], Rows]] = {"Packet receive chain": packet_chain}
