"""Packet error rate against SNR and against interferer power."""

from concurrent.futures import Executor
from typing import Any

import numpy as np
from scipy.signal import resample_poly

from ..dsp.filters.catalog import LINEUP
from ..dsp.packets.modulator import Modulator
from ..dsp.packets.receiver import PacketReceiver
from ..experiments import plotting
from ..experiments.parallel import in_order, run_seed
from ..formats.files import PathLike

_RECEIVERS = ("KRR-APSP robust", "KRR-APSP paper", "CGRRF", "matched filter")
_RATE, _CARRIER, _ECHO = 2e6, 915e6, 10 ** (-8 / 20)
_DRAWS, _PACKETS, _PAYLOAD = 40, 10, 64
_FINE = 16  # oversampling, from which straight lines interpolate well enough


def _arriving(samples: np.ndarray, count: int, delay: float, ppm: float, chance: Any) -> np.ndarray:
    """One crystal error moves clock and carrier; an echo comes half a chip to four chips late."""
    error = chance.uniform(-ppm, ppm) * 1e-6
    fine = resample_poly(samples.real, _FINE, 1, window=("kaiser", 9))
    times = (np.arange(count) - delay) * (1 + error)
    direct, echo = (
        np.exp(2j * np.pi * chance.random())
        * np.interp(_FINE * (times - lag), np.arange(len(fine)), fine, 0, 0)
        for lag in (0, chance.uniform(1, 8))
    )
    carrier = np.exp(2j * np.pi * error * _CARRIER / _RATE * np.arange(count))
    return (direct + _ECHO * echo) / np.hypot(1, _ECHO) * carrier


def _delivered(
    draw: int, snr_db: float, interferers: int, power_db: float, ppm: float
) -> list[int]:
    chance = np.random.default_rng(run_seed(2, draw))
    codes = [f"gold5:{index}" for index in chance.permutation(33)[: interferers + 1]]
    payloads = [
        [chance.bytes(_PAYLOAD) for _ in range(_PACKETS + 2 * bool(user))]
        for user in range(len(codes))
    ]
    wanted, *rest = (
        np.concatenate([Modulator(code).burst(p) for p in own])
        for code, own in zip(codes, payloads)
    )
    count = len(wanted) + 4000
    samples = _arriving(wanted, count, chance.uniform(0, 3000), ppm, chance) + 0.5 + 0.3j
    for other in rest:
        samples += 10 ** (power_db / 20) * _arriving(
            other, count, -chance.uniform(0, 40_000), ppm, chance
        )
    symbol_energy = np.mean(np.abs(wanted) ** 2) * 62
    samples += np.sqrt(symbol_energy / 10 ** (snr_db / 10)) * chance.standard_normal(
        2 * count
    ).view(complex)
    samples *= 10 ** chance.uniform(-3, 1)
    receivers = (
        PacketReceiver(codes[0], algorithm=LINEUP[name][0], **LINEUP[name][1])
        for name in _RECEIVERS
    )
    return [
        sum(packet.payload in payloads[0] for packet in receiver.stream([samples]))
        for receiver in receivers
    ]


def measure(executor: Executor, plot: PathLike) -> list[dict[str, Any]]:
    # Each point: SNR in dB, interferers, their power in dB, and crystal error in ppm.
    panels = {
        "Alone, ±20 ppm": ("SNR (dB)", 0, [(snr, 0, 0, 20) for snr in (8, 10, 12, 13, 15, 20)]),
        "Four interferers, SNR 20 dB, ±20 ppm": (
            "Each interferer (dB)",
            2,
            [(20, 4, power, 20) for power in (0, 5, 10, 15, 20, 25, 30)],
        ),
        "Two interferers, SNR 20 dB, ±2 ppm": (
            "Each interferer (dB)",
            2,
            [(20, 2, power, 2) for power in (0, 10, 20, 30, 40)],
        ),
    }
    rows, sent = [], _DRAWS * _PACKETS
    with plotting.figure(
        plot, f"Packet error rate: {sent} packets of {_PAYLOAD} bytes a point", columns=3
    ) as all_axes:
        for axes, (title, (label, varied, points)) in zip(all_axes, panels.items()):
            tasks = [(draw, *point) for point in points for draw in range(_DRAWS)]
            counts = np.reshape(
                list(in_order(executor, _delivered, tasks, title)), (len(points), _DRAWS, -1)
            )
            lost = 1 - counts.sum(1) / sent
            for name, rates in zip(_RECEIVERS, lost.T):
                axes.plot(
                    [point[varied] for point in points],
                    np.maximum(rates, 0.5 / sent),
                    marker="o",
                    label=name,
                )
            plotting.logarithmic(axes)
            axes.set(title=title, xlabel=label, ylabel="PER (floor: none lost)")
            for point, rates in zip(points, lost):
                heading = dict(zip(("SNR dB", "interferers", "each, dB", "± ppm"), point))
                rows.append(
                    heading | {name: f"{100 * rate:.1f}" for name, rate in zip(_RECEIVERS, rates)}
                )
        plotting.legend(all_axes[0])
    return rows
