"""Packet error rate against SNR and against interferer power."""

from concurrent.futures import Executor

import numpy as np
from gnuradio.dscdma.benchmarks.traffic import PAYLOAD, Band, burst_samples
from gnuradio.dscdma.dsp.filters.catalog import LINEUP
from gnuradio.dscdma.dsp.gateway.engine import Gateway
from gnuradio.dscdma.experiments import plotting
from gnuradio.dscdma.experiments.parallel import in_order, run_seed
from gnuradio.dscdma.formats.files import PathLike

_DRAWS, _PACKETS = 40, 10
# Each curve: whether its frames are coded, and its adaptive filter.
_CURVES = {
    "coded": (True, "KRR-APSP robust"),
    "plain": (False, "KRR-APSP robust"),
    "coded, paper variant": (True, "KRR-APSP paper"),
    "coded, CGRRF": (True, "CGRRF"),
    "coded, no adaptive filter": (True, "matched filter"),
}
_COLUMNS = ("SNR dB", "interferers", "each, dB")
# Each panel: the column that varies, its points, and how many of the curves it has.
_PANELS: dict[str, tuple[int, list[tuple[float, int, float]], int]] = {
    "Alone": (0, [(snr, 0, 0) for snr in (2, 2.5, 3, 3.5, 10, 12, 13, 15)], 2),
    "Four interferers, SNR 20 dB": (2, [(20, 4, power) for power in (10, 20, 30, 35, 40)], 5),
}


def _heard(
    draw: int, fec: bool, snr_db: float, interferers: int, power_db: float
) -> tuple[str, list[bytes], np.ndarray]:
    """The wanted code, its payloads, and the samples, with DC and an unknown gain."""
    length = burst_samples(fec)
    band = Band(_PACKETS * length + 4000, run_seed(2, draw), is_clean=True)
    wanted, *others = (f"gold5:{n}" for n in band.rng.permutation(33)[: interferers + 1])
    starts = length * np.arange(_PACKETS + 2)
    first = band.rng.uniform(0, 3000)
    payloads = band.send(wanted, (first + starts[:_PACKETS]).tolist(), snr_db, fec=fec)
    for code in others:
        first = -band.rng.uniform(0, length)
        band.send(code, (first + starts).tolist(), snr_db + power_db, fec=fec)
    return wanted, payloads, (band.listen() + 1 + 0.6j) * 10 ** band.rng.uniform(-3, 1)


def _delivered(draw: int, curves: int, point: tuple[float, int, float]) -> list[int]:
    heard, counts = {fec: _heard(draw, fec, *point) for fec in (True, False)}, []
    for fec, name in list(_CURVES.values())[:curves]:
        (code, payloads, samples), (algorithm, options) = heard[fec], LINEUP[name]
        packets = Gateway(code, algorithm=algorithm, options=options).stream([samples])
        counts.append(sum(packet.payload in payloads for packet in packets))
    return counts


def measure(executor: Executor, plot: PathLike) -> list[dict[str, object]]:
    rows: list[dict[str, object]] = []
    sent = _DRAWS * _PACKETS
    title = f"Packet error rate: {sent} packets of {PAYLOAD} bytes a point"
    with plotting.figure(plot, title, columns=len(_PANELS)) as all_axes:
        for axes, (name, (varied, points, curves)) in zip(all_axes, _PANELS.items()):
            tasks = [(draw, curves, point) for point in points for draw in range(_DRAWS)]
            counts = list(in_order(executor, _delivered, tasks, name))
            lost = 1 - np.reshape(counts, (len(points), _DRAWS, -1)).sum(1) / sent
            for curve, rates in zip(_CURVES, lost.T):
                values = [point[varied] for point in points]
                axes.plot(values, np.maximum(rates, 0.5 / sent), marker="o", label=curve)
            plotting.logarithmic(axes)
            label = "Each interferer (dB)" if varied else "SNR (dB)"
            axes.set(title=name, xlabel=label, ylabel="PER (floor: none lost)")
            for point, rates in zip(points, lost):
                measured = {curve: f"{100 * rate:.1f}" for curve, rate in zip(_CURVES, rates)}
                rows.append(
                    {
                        **{key: f"{value:g}" for key, value in zip(_COLUMNS, point)},
                        **dict.fromkeys(_CURVES, ""),
                        **measured,
                    }
                )
        plotting.legend(all_axes[-1])
    return rows
