"""Delivered bits a chip against load, with and without cancellation, and the processor time."""

import time
from concurrent.futures import Executor
from unittest.mock import patch

import numpy as np
from gnuradio.dscdma.benchmarks.traffic import PAYLOAD, traffic
from gnuradio.dscdma.dsp import workers
from gnuradio.dscdma.dsp.frontend.samples import chunks_of
from gnuradio.dscdma.dsp.gateway.engine import Gateway
from gnuradio.dscdma.experiments import plotting
from gnuradio.dscdma.experiments.parallel import in_order, run_seed
from gnuradio.dscdma.formats.files import PathLike

_PACKETS, _DUTY = 30, 0.9  # long enough that a packet can be given up while others still come
_SEEDS, _RATE = 3, 2e6
# Each panel: the range of SNRs in dB, and the numbers of transmitters.
_PANELS = {
    "SNR from 12 to 35 dB": ((12, 35), (8, 33, 99, 165, 231)),
    "All at 15 dB": ((15, 15), (33, 50, 66, 75)),
}
_RECEIVERS = {"with cancellation": True, "without": False}


def _run(transmitters: int, snr_db: tuple[float, float], run: int) -> list[float]:
    """Payload bits a chip offered; the share that each receiver delivers; and the processor time
    with cancellation, over the time on the air."""
    seed = run_seed(3 + run, transmitters)
    samples, sent = traffic(transmitters, _PACKETS, _DUTY, snr_db, seed)
    shares, seconds = [], []
    for cancel in _RECEIVERS.values():
        gateway, began = Gateway("gold5", cancel=cancel), time.process_time()
        with patch.object(workers, "core_count", lambda: 1):  # the other runs have the other cores
            got = [(p.code, p.payload) for p in gateway.stream(chunks_of(samples)) if p.payload]
        seconds.append(time.process_time() - began)
        if len(sent.intersection(got)) < len(got):
            raise RuntimeError("a packet was delivered twice, or was never sent")
        shares.append(len(got) / len(sent))
    offered = len(sent) * 8 * PAYLOAD / (len(samples) / 2)
    return [offered, *shares, seconds[0] * _RATE / len(samples)]


def _span(values: np.ndarray, unit: str) -> str:
    low, high = f"{values.min():.1f}", f"{values.max():.1f}"
    return f"{low}{unit}" if low == high else f"{low} to {high}{unit}"


def measure(executor: Executor, plot: PathLike) -> list[dict[str, object]]:
    rows: list[dict[str, object]] = []
    title = f"The gateway on 33 codes: coded packets of {PAYLOAD} bytes, sent at random times"
    with plotting.figure(plot, title, columns=len(_PANELS)) as all_axes:
        for axes, (name, (snr_db, crowds)) in zip(all_axes, _PANELS.items()):
            tasks = [(crowd, snr_db, run) for crowd in crowds for run in range(_SEEDS)]
            results = np.reshape(list(in_order(executor, _run, tasks, name)), (-1, _SEEDS, 4))
            offered, *shares, _ = results.mean(1).T
            axes.plot(offered, offered, label="offered", **plotting.BOUND_STYLE)
            for receiver, share in zip(_RECEIVERS, shares):
                axes.plot(offered, offered * share, marker="o", label=receiver)
            axes.set(title=name, xlabel="Offered (bits a chip)", ylabel="Delivered (bits a chip)")
            for crowd, load, (_, *delivered, cost) in zip(crowds, offered, results.swapaxes(1, 2)):
                row = {"users": name, "transmitters": crowd, "offered": float(load)}
                row |= {key: _span(100 * own, " %") for key, own in zip(_RECEIVERS, delivered)}
                rows.append(row | {"processor time over air time": _span(cost, "")})
        plotting.legend(all_axes[0])
    return rows
