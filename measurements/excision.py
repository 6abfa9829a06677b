"""What excision gains under each kind of jammer, beside a plain limiter."""

from concurrent.futures import Executor

import numpy as np
from gnuradio.dscdma.dsp.acquisition.survey import Signal, acquire
from gnuradio.dscdma.dsp.codes import spreading_code
from gnuradio.dscdma.dsp.frontend.samples import SampleBuffer
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from gnuradio.dscdma.dsp.gateway.arrays import modulate_packets
from gnuradio.dscdma.dsp.gateway.engine import Gateway
from gnuradio.dscdma.dsp.simulation.jammers import JAMMERS
from gnuradio.dscdma.dsp.tracking.synchronizer import PADDING
from gnuradio.dscdma.experiments.parallel import in_order
from gnuradio.dscdma.formats.files import PathLike
from gnuradio.dscdma.formats.recordings import open_recording
from gnuradio.dscdma.formats.recordings.sample_format import SampleFormat
from scipy import fft, signal

from .receivers import Rows

_GPS_RATE, _PERIODS = 4e6, 40
_GPS_CASES = [(name, db) for name in JAMMERS for db in (20, 40)]
_LINK_RATE, _PACKETS = 2e6, 20


def limited(samples: np.ndarray, window: int) -> np.ndarray:
    """The simplest rival: cut every cell of a fixed transform to 1.5 times the median size."""
    cells = signal.stft(samples, nperseg=window, return_onesided=False)[2]
    sizes = np.abs(cells) + 1e-30
    cells *= np.minimum(1.5 * np.median(sizes) / sizes, 1)
    return signal.istft(cells, nperseg=window, input_onesided=False)[1][: len(samples)]


def _peak_db(samples: np.ndarray, satellites: list[Signal], excision: bool) -> str:
    """The satellites' mean correlation peak, over the correlation at other code phases."""
    waveform = waveform_for("gps:1", _GPS_RATE)
    buffer, ratios = SampleBuffer(waveform, PADDING, excision), []
    buffer.append(samples)
    buffer.close()
    for found in satellites:
        time = found.code_phase_samples + waveform.samples_per_chip / 2 - 0.5
        rows = buffer.rows(time, _PERIODS, waveform.length, found.frequency_hz)
        spectrum = fft.fft(rows) * fft.fft(spreading_code(found.code)).conj()
        powers = np.mean(np.abs(fft.ifft(spectrum)) ** 2, 0)
        ratios.append(powers[0] / powers[5:-5].mean() - 1)
    return f"{10 * np.log10(np.mean(ratios)):.0f}" if np.mean(ratios) > 1 else "–"


def _gps_row(samples: np.ndarray, satellites: list[Signal], name: str, db: float) -> dict[str, str]:
    amplitude = np.sqrt(np.mean(np.abs(samples) ** 2)) * 10 ** (db / 20)
    jammer = JAMMERS[name](np.arange(len(samples)) / _GPS_RATE, np.random.default_rng(1))
    converter, row = SampleFormat.named("ci8"), {"jammer": name, "dB": f"{db:g}"}
    jammed = 128 * converter.decode(converter.encode((samples + amplitude * jammer) / 128))
    codes = [found.code for found in satellites]
    for column, heard, excision in (
        ("untreated", jammed, False),
        ("limiter, 16", limited(jammed, 16), False),
        ("limiter, 4096", limited(jammed, 4096), False),
        ("excision", jammed, True),
    ):
        count = len(acquire(heard, codes, _GPS_RATE, max_offset=4e3, excision=excision))
        row[column] = f"{count} / {_peak_db(heard, satellites, excision)}"
    return row


def on_gps(executor: Executor, path: PathLike) -> Rows:
    """Satellites found, and their correlation peak in dB, under jammers."""
    chunks = open_recording(path, "ci8", _GPS_RATE, conjugate=True, duration=0.045).chunks()
    samples = 128 * np.concatenate(list(chunks))  # in the converter's steps
    satellites = acquire(samples, "gps", _GPS_RATE, max_offset=4e3)
    tasks = [(samples, satellites, *case) for case in [("five tones", -np.inf), *_GPS_CASES]]
    rows = list(in_order(executor, _gps_row, tasks, "jammers"))
    return [rows[0] | {"jammer": "none", "dB": ""}, *rows[1:]]


def _delivered(name: str, snrs_db: tuple[float, ...], jammer_db: float) -> str:
    rng = np.random.default_rng(1)
    payloads = [rng.bytes(24) for _ in range(_PACKETS)]
    users = []
    for number, snr_db in enumerate(snrs_db):
        sent = modulate_packets(payloads, f"gold5:{3 + number}", fec=True, gap=0.002)
        sent *= 10 ** (snr_db / 20) / np.sqrt(62 * np.mean(np.abs(sent[sent != 0]) ** 2))
        carrier = np.exp(2j * np.pi * rng.uniform(-0.01, 0.01) * np.arange(len(sent)))
        users.append(np.pad(sent * carrier, (1000 + 7001 * number, 7001 * (4 - number))))
    seconds = np.arange(len(users[0])) / _LINK_RATE
    samples = sum(users) + rng.standard_normal(2 * len(seconds)).view(complex)
    samples += np.sqrt(2) * 10 ** (jammer_db / 20) * JAMMERS[name](seconds, rng)
    return " / ".join(
        str(
            sum(
                packet.payload is not None
                for packet in Gateway("gold5:3", excision=excision).stream([samples])
            )
        )
        for excision in (False, True)
    )


def on_packets(executor: Executor) -> Rows:
    """Coded packets delivered out of 20, without / with excision, under jammers 30 dB up."""
    scenes = {"alone at 12 dB": (12,), "at 15 dB, beneath three +20 dB users": (15, 35, 35, 35)}
    tasks = [(name, snrs_db, 30) for name in JAMMERS for snrs_db in scenes.values()]
    cells = iter(list(in_order(executor, _delivered, tasks, "cells")))
    return [{"jammer": name} | {scene: next(cells) for scene in scenes} for name in JAMMERS]
