"""Several antennas across a modelled radio link."""

from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np
from gnuradio import dscdma
from gnuradio.dscdma.dsp.frontend.beamformer import Beamformer
from gnuradio.dscdma.dsp.frontend.pulse import half_chip_signature
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from gnuradio.dscdma.dsp.sequences import KnownSequence
from gnuradio.dscdma.dsp.simulation.radio import Air, Link
from gnuradio.dscdma.dsp.tracking.stream import StreamReceiver

_CODE, _SYMBOLS, _PERIOD, _RUNS = "gold5:0", 6000, 62, 5


class _Case(NamedTuple):
    antennas: int
    snr_db: float
    others: int = 0  # users, each 6 dB up
    jammers: int = 0  # each with 25 dB more power than the wanted user
    fading_hz: float = 0.0


_CASES = {
    "Two, and a jammer": _Case(2, 20, jammers=1),
    "Two, in Rayleigh fading at 30 Hz": _Case(2, 15, fading_hz=30),
    "Four, and 24 other users": _Case(4, 15, others=24),
    "Four, 4 other users and two jammers": _Case(4, 15, others=4, jammers=2),
}


def _heard(air: Air, jammers_db: list[float]) -> np.ndarray:
    """With a column for each antenna, behind cables that differ by up to 0.3 samples.

    The jammers are white, their power is over the noise's, and they are 30° or more off broadside.
    """
    rng, (antennas, count) = air.rng, air.signals.shape
    for number, db in enumerate(jammers_db):
        turns = np.exp(1j * np.pi * np.arange(antennas) * (-1) ** number * rng.uniform(0.5, 0.9))
        air.signals += np.outer(turns, rng.normal(0, 10 ** (db / 20), 2 * count).view(complex))
    cycles = np.outer(rng.uniform(0, 0.3, antennas), np.fft.fftfreq(count))
    cycles += rng.random((antennas, 1))
    return np.fft.ifft(np.fft.fft(air.listen()) * np.exp(2j * np.pi * cycles)).T.astype("c8")


def _watched(heard: np.ndarray) -> tuple[int, int, float]:
    """Symbols counted, errors, and SINR in dB."""
    front = StreamReceiver(_CODE, antennas=heard.shape[1], report_interval=1)
    pieces = list(front.stream([heard.squeeze()]))
    places = np.array([s.get("position", -1) for piece in pieces for _, s in piece.statuses])
    if not (is_locked := places >= 0).any():
        return 0, 0, np.nan
    rows = np.concatenate([piece.chips for piece in pieces])[is_locked]
    sent = front.sequence.symbols(0, 1024)[places[is_locked]]
    signature = half_chip_signature(dscdma.spreading_code(_CODE))
    right = dscdma.KrrApsp(signature, antennas=heard.shape[1]).process(rows, sent).real * sent.real
    return len(right), int((right <= 0).sum()), 10 * np.log10(right.mean() ** 2 / right.var())


def _run(case: _Case, seed: int) -> list[tuple[int, int, float]]:
    air = Air(_SYMBOLS * _PERIOD, seed, antennas=case.antennas)
    for user in range(1 + case.others):
        code = dscdma.spreading_code(f"gold5:{user}")
        symbols = KnownSequence.for_the_air(code, user).symbols(0, _SYMBOLS + 200)
        first, echo = air.rng.uniform(-90, 90, 2)
        steady: dict[str, Any] = {"echoes": ((1.65, -8),), "directions": (first * (user > 0), echo)}
        paths = {"fading_hz": case.fading_hz} if case.fading_hz else steady
        link = Link(case.snr_db + 6 * (user > 0), air.rng.uniform(-20, 20), is_flawed=True, **paths)
        air.add(np.outer(symbols, code), -air.rng.uniform(0, 100) * _PERIOD, link)
    heard = _heard(air, [case.snr_db + 25 - 10 * np.log10(2 * _PERIOD)] * case.jammers)
    return [_watched(heard[:, :1]), _watched(heard)]


def _cell(runs: tuple[tuple[int, int, float], ...]) -> str:
    symbols, errors, sinrs = np.transpose(runs)
    if not symbols.any():
        return "no lock"
    share, ber = symbols.sum() / (len(runs) * _SYMBOLS), errors.sum() / symbols.sum()
    return f"{np.nanmean(sinrs):.1f} dB, BER {ber:.1e}, {share:.0%} counted"


def antennas(executor: Executor) -> list[dict[str, Any]]:
    """The stream receiver and the default filter, on one antenna and on all."""
    rows = []
    for name, case in _CASES.items():
        alone, together = zip(*executor.map(_run, [case] * _RUNS, range(_RUNS)))
        cells = {"The first alone": _cell(alone), "All together": _cell(together)}
        rows.append({"Antennas": name, "SNR": f"{case.snr_db} dB"} | cells)
    return rows


def _packets(snr_db: float, jammers_db: list[float], seed: int) -> list[int]:
    bursts = [dscdma.modulate_packets([bytes([n]) * 32], _CODE, fec=True) for n in range(10)]
    samples = np.concatenate([np.pad(burst, 15_000) for burst in bursts])
    air = Air(len(samples), seed, antennas=2)
    air.signals += 10 ** (snr_db / 20) * samples / np.sqrt(_PERIOD * np.mean(abs(bursts[0]) ** 2))
    heard, beamformer = _heard(air, jammers_db), Beamformer(waveform_for(_CODE, 2e6), 2)
    beam = np.concatenate([beamformer.push(heard), beamformer.finish()])
    return [len(dscdma.decode_packets(stream, _CODE)) for stream in (heard[:, 0], beam)]


def nulled_packets(executor: Executor) -> list[dict[str, Any]]:
    """Coded packets received on the first of two antennas, and behind the beamformer."""
    rows = []
    for jammers_db in ([], [10.0], [30.0], [50.0]):
        row = {"Jammer over the noise": f"{jammers_db[0]:g} dB" if jammers_db else "None"}
        for snr_db in (8, 20, 40):
            runs = executor.map(_packets, [snr_db] * _RUNS, [jammers_db] * _RUNS, range(_RUNS))
            row[f"SNR {snr_db} dB"] = "{} → {}".format(*np.sum(list(runs), axis=0))
        rows.append(row)
    return rows
