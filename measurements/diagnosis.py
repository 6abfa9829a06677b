"""The diagnosis, on mistakes drawn at random."""

import re
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from gnuradio import dscdma
from gnuradio.dscdma.dsp.diagnosis.analysis import diagnose
from gnuradio.dscdma.dsp.diagnosis.capture import Capture
from gnuradio.dscdma.dsp.diagnosis.findings import Expectation, Finding, Kind
from gnuradio.dscdma.dsp.frontend.shaper import Shaper
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from gnuradio.dscdma.dsp.gateway.engine import Gateway
from gnuradio.dscdma.dsp.sequences import KnownSequence
from gnuradio.dscdma.dsp.tracking.stream import StreamReceiver
from scipy import signal

_DRAWS = 40
_RATE, _SAMPLES = 2e6, 200_000
_SNR_DB = (8, 30)
MISTAKES = (
    *("rate", "offset", "code", "seed", "kind"),
    *("level", "clipping", "noise", "tone", "other signal"),
)


@dataclass(frozen=True)
class Sent:
    """What is really on the air. The receiver takes it for 1 Mchip/s at 2 MS/s and 0 Hz."""

    codes: list[str]  # the wanted user's, and its interferers'
    kind: Kind
    seed: int
    rate: float = _RATE
    offset_hz: float = 0.0


def _noise(rng: np.random.Generator, count: int) -> np.ndarray:
    return rng.standard_normal(2 * count).view(complex)


def _user(rng: np.random.Generator, sent: Sent, number: int) -> np.ndarray:
    """With unit power while it is on."""
    chips = dscdma.spreading_code(code := sent.codes[number])
    if sent.kind is Kind.PACKETS:
        payloads = [rng.bytes(rng.integers(5, 60)) for _ in range(3)]
        samples = dscdma.modulate_packets(payloads, code, sent.rate, fec=rng.random() < 0.5)
        samples = np.pad(samples, (rng.integers(_SAMPLES // 2), _SAMPLES))
    else:
        count = int(_SAMPLES / sent.rate * 1e6 / len(chips)) + 50
        symbols = KnownSequence.for_the_air(chips, sent.seed).symbols(rng.integers(1024), count)
        symbols = rng.choice([-1.0, 1.0], count) if number else symbols
        samples = Shaper(sent.rate, 1e6).push(np.outer(symbols, chips))[rng.integers(200) :]
    samples = samples[:_SAMPLES]
    return samples / np.sqrt(np.mean(np.abs(samples[samples != 0]) ** 2))


def _other_signal(rng: np.random.Generator) -> np.ndarray:
    """FSK, FM, QPSK or OFDM, with unit power."""
    length = int(rng.integers(4, 200))
    symbols = np.exp(0.5j * np.pi * (rng.integers(4, size=_SAMPLES // 4 + 1) + 0.5))
    match rng.integers(4):
        case 0:
            turns = np.sign(symbols.real[: _SAMPLES // length + 1]).repeat(length).cumsum()
            samples = np.exp(1j * np.pi * rng.uniform(0.5, 2) / length * turns)
        case 1:
            audio = signal.lfilter([0.1], [1, -0.995], rng.standard_normal(_SAMPLES))
            samples = np.exp(2j * np.pi * rng.uniform(0.005, 0.03) * audio.cumsum())
        case 2:
            samples = Shaper(length, 1).push(symbols[: _SAMPLES // length + 1])
        case _:
            carriers = int(rng.integers(16, 100))
            count = _SAMPLES // 320 + 1
            blocks = np.fft.ifft(np.resize(symbols, (count, carriers)), 256)
            samples = np.hstack([blocks[:, -64:], blocks]).ravel()
    return samples[:_SAMPLES] / np.sqrt(np.mean(np.abs(samples) ** 2))


def cheap_radios(rng: np.random.Generator, users: list[tuple[np.ndarray, float]]) -> np.ndarray:
    """Each user has unit power and an SNR in dB. They get a crystal and an echo of their own, and
    the sum gets noise, an image and DC. Its loudest part is 12 dB under full scale."""
    times, heard = np.arange(_SAMPLES), _noise(rng, _SAMPLES)
    for samples, snr_db in users:
        ppm = rng.uniform(-20, 20)
        spectrum = np.fft.fft(samples)
        spectrum *= 1 + 0.4 * np.exp(2j * np.pi * (rng.random() - 3.3 * np.fft.fftfreq(_SAMPLES)))
        samples = signal.resample(spectrum, _SAMPLES + round(ppm * 1e-6 * _SAMPLES), domain="freq")
        turns = np.exp(2j * np.pi * (ppm * 915 / _RATE * times + rng.random()))
        heard += 10 ** (snr_db / 20) / np.sqrt(62 * 1.16) * np.resize(samples, _SAMPLES) * turns
    heard /= 4 * np.sqrt(np.mean(np.abs(heard.reshape(-1, 2000)) ** 2, axis=1).max())
    return heard + 0.01 * heard.conj() + 0.005


def drawn(
    mistake: str, number: int, air: Callable[..., np.ndarray] = cheap_radios
) -> tuple[np.ndarray, Expectation, Sent]:
    """Eight-bit samples, what the receiver expects of them, and the truth."""
    rng = np.random.default_rng([MISTAKES.index(mistake), number])
    own, *others = (f"gold5:{index}" for index in rng.permutation(33))
    kinds = [Kind.STREAM, Kind.PACKETS][:: 1 if mistake == "seed" else rng.choice([1, -1])]
    crowd = others[1 : 1 + rng.choice([0, 0, 1, 3])]
    sent = Sent([own, *crowd], kinds[0], int(rng.integers(10)))
    expected = Expectation(waveform_for(own, _RATE), {own: own}, 50e3, sent.kind, sent.seed)
    snr_db, gain = rng.uniform(*_SNR_DB), 1.0
    levels = [snr_db, *(snr_db + rng.uniform(-5, 10, len(crowd)))]
    if mistake == "rate":
        rates = [1.92e6, 2.048e6, 2.4e6, 2.5e6, 3e6, 3.2e6, 4e6, 8e6]
        sent = replace(sent, rate=rng.choice(rates))
    elif mistake == "offset":
        sent = replace(sent, offset_hz=rng.choice([-1, 1]) * rng.uniform(80e3, 900e3))
        if sent.kind is Kind.STREAM:  # known symbols are found at almost any offset
            expected = replace(expected, kind=Kind.ANY)
    elif mistake == "code":
        sent = replace(sent, codes=[rng.choice([others[0], others[0], "gold6:9"]), *crowd])
    elif mistake == "seed":
        sent = replace(sent, seed=sent.seed + int(rng.choice([1, 40, 10**6])))
    elif mistake == "kind":
        sent = replace(sent, kind=kinds[1])
    elif mistake == "level":
        gain = 10 ** rng.uniform(-3.5, -2)
    elif mistake == "clipping":  # which alone spoils only a weak user's signal in a crowd
        sent, levels = replace(sent, codes=[own, *others[:3]]), [snr_db, *[snr_db + 30] * 3]
        gain = 10 ** rng.uniform(0.7, 2)
    else:
        sent = replace(sent, codes=[], offset_hz=rng.uniform(-600e3, 600e3))
    users = [(_user(rng, sent, k), levels[k]) for k in range(len(sent.codes))]
    if mistake in ("tone", "other signal"):
        users = [(np.ones(_SAMPLES) if mistake == "tone" else _other_signal(rng), snr_db + 10)]
    turns = np.exp(2j * np.pi * sent.offset_hz / _RATE * np.arange(_SAMPLES))
    heard = gain * air(rng, [(samples * turns, level) for samples, level in users])
    steps = np.rint(128 * heard.astype(complex).view(float) + rng.normal(0, 0.5, 2 * _SAMPLES))
    return (steps.clip(-128, 127) / 128).view(complex).astype(np.complex64), expected, sent


def _is_received(samples: np.ndarray, expected: Expectation) -> bool:
    (code,) = expected.codes
    if expected.kind is Kind.ANY:
        return bool(dscdma.acquire(samples, code, _RATE, max_offset=expected.max_offset))
    if expected.kind is Kind.PACKETS:
        return any(packet.payload for packet in Gateway(code).stream([samples]))
    return any(
        piece.chips.any() for piece in StreamReceiver(code, seed=expected.seed).stream([samples])
    )


def is_true(finding: Finding, mistake: str, sent: Sent) -> bool:
    """Its cause, its figure and every code that it names."""
    text = finding.text
    named = set(re.findall(r"gold\d:\d+", re.sub(r"but not gold\d:\d+", "", text)))
    if not named <= set(sent.codes):
        return False
    if finding.cause == "rate":
        rate = re.search(r"Sample Rate ([\d.e]+\d)", text)
        return bool(mistake == "rate" and rate and abs(float(rate[1]) / sent.rate - 1) < 1e-4)
    if finding.cause == "offset":  # the crystals add up to 18 kHz
        centre = re.search(r"IF (-?[\d.e]+\d)", text)
        return bool(mistake == "offset" and centre and abs(float(centre[1]) - sent.offset_hz) < 2e4)
    if finding.cause == "seed" and finding.subjects:
        return finding.subjects == {sent.seed}
    if finding.cause == "code":  # "heard these, but not that"
        return bool(named) or mistake == "code"
    return finding.cause in (mistake, "also", "weak") or (finding.cause, mistake) == (
        "symbols",
        "seed",
    )


def examined(
    mistake: str, number: int, air: Callable[..., np.ndarray] = cheap_radios
) -> tuple[list[Finding], Sent] | None:
    """None if the receiver copes with the mistake."""
    samples, expected, sent = drawn(mistake, number, air)
    if _is_received(samples, expected):
        return None
    (capture := Capture(expected.waveform)).push(samples)
    return diagnose(capture.stretch()[0], expected), sent


def diagnosis(
    executor: Executor, air: Callable[..., np.ndarray] = cheap_radios
) -> list[dict[str, Any]]:
    """How often the first cause given is the mistake made, and how often a false one is named."""
    rows = []
    for mistake in MISTAKES:
        results = executor.map(examined, [mistake] * _DRAWS, range(_DRAWS), [air] * _DRAWS)
        cases = [
            (findings[0].cause, [is_true(finding, mistake, sent) for finding in findings])
            for findings, sent in filter(None, results)
        ]
        rows.append(
            {
                "mistake": mistake,
                "nothing received": len(cases),
                "first cause right": sum(cause == mistake and true[0] for cause, true in cases),
                "anything false named": sum(not all(true) for _, true in cases),
            }
        )
    return rows
