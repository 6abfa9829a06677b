"""Each mistake is made on purpose, so its cause and its figure are known."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.diagnosis.analysis import diagnose
from gnuradio.dscdma.dsp.diagnosis.findings import Expectation, Kind, Words
from gnuradio.dscdma.dsp.diagnosis.level import clipped_share
from gnuradio.dscdma.dsp.diagnosis.period import find_period
from gnuradio.dscdma.dsp.frontend.shaper import Shaper
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from gnuradio.dscdma.dsp.packets.framing import Framer
from gnuradio.dscdma.dsp.sequences import KnownSequence
from gnuradio.dscdma.dsp.signalling import of_frames
from gnuradio.dscdma.formats.recordings.sample_format import SampleFormat
from support.air import in_noise, stream
from support.captures import band, captured, tone, user
from support.signals import noise

STREAM = Expectation(waveform_for("gold5:3", 2e6), {"gold5:3": "gold5:3"}, 50e3, Kind.STREAM)
PACKETS = replace(STREAM, kind=Kind.PACKETS)
NOISE = noise(np.random.default_rng(0), 60_000)


def found(samples, expected=STREAM):
    return diagnose(np.asarray(samples, np.complex64), expected)


def turned(samples, hertz):
    return samples * np.exp(2j * np.pi * hertz / 2e6 * np.arange(len(samples)))


def eight_bits(samples):
    codec = SampleFormat.named("ci8")
    return codec.decode(codec.encode(samples))


@pytest.mark.parametrize("code, rate", [("gold5:3", 2.048e6), ("gold6:1", 3.1e6), ("gold5:0", 8e6)])
def test_the_period_is_measured_to_30_ppm(code, rate):
    samples = turned(in_noise(stream(code, 2000, rate=rate), 15), 3e5)[: 1 << 17]
    period = find_period((samples / samples.std()).astype(np.complex64), STREAM.waveform)
    assert period == pytest.approx(len(dscdma.spreading_code(code)) * rate / 1e6, rel=3e-5)


def test_the_chip_rate_of_a_clean_sound():
    samples = turned(stream(symbols=1500, rate=6e6), 2e6 * 10 / 48).real
    waveform = waveform_for("gold5:3", 48e3, 6e3, intermediate_frequency=10e3)
    (rate,) = found(samples, replace(STREAM, waveform=waveform, max_offset=100))
    assert "8 kchip/s, not 6 kchip/s: Chip Rate 8e3 would explain it" in rate.text


def test_a_wrong_rate_is_not_one_that_the_receiver_tries_too():
    samples = in_noise(stream(symbols=600, rate=2.4e6), 15)
    (rate,) = found(samples)
    assert "833.33 kchip/s, not 1 Mchip/s: Sample Rate 2.4e6 would explain it" in rate.text
    assert [f.cause for f in found(samples, replace(STREAM, other_rates=(2.4e6,)))] == ["weak"]


def test_a_mirrored_carrier_beneath_a_tone():
    samples = turned(in_noise(stream(symbols=800), 18), -2e5)
    waveform = waveform_for("gold5:3", 2e6, intermediate_frequency=2e5)
    (offset,) = found(
        samples + turned(np.ones(len(samples)), 7e5), replace(STREAM, waveform=waveform)
    )
    assert "-400 kHz off" in offset.text and "Conjugate block or IF -200e3" in offset.text


@pytest.mark.parametrize(
    "seed, modulation, text",
    [
        (42, "bpsk", "seed 42, not 0: set Seed to 42"),
        (123456, "bpsk", "repeats a sequence, but of another seed"),
        (0, "qpsk", "sent as QPSK, not BPSK"),
    ],
)
def test_another_sequence(seed, modulation, text):
    chips = dscdma.spreading_code("gold5:3")
    symbols = KnownSequence.for_the_air(chips, seed, modulation).symbols(77, 1400)
    (finding,) = found(in_noise(Shaper(2e6, 1e6).push(np.outer(symbols, chips)), 12))
    assert text in finding.text


@pytest.mark.parametrize("code, start", [("gold5:3", 100), ("gold6:9", 600)])
def test_frames_of_data_are_told_by_their_pilots_alone(code, start):
    chips = dscdma.spreading_code(code)
    framer = Framer(*of_frames(chips, 7, "bpsk"), False)
    symbols = np.tile(framer.frame(np.random.default_rng(0).bytes(framer.capacity)), 2)
    samples = in_noise(Shaper(2e6, 1e6).push(np.outer(symbols[start:][:1500], chips)), 9)
    expected = Expectation(waveform_for(code, 2e6), {code: code}, 50e3, Kind.STREAM, seed=7)
    (kind,) = found(samples, expected)
    assert "frames of data, not the known sequence: use a Stream Receiver with Frames" in kind.text
    (seed,) = found(samples, replace(expected, kind=Kind.FRAMES, seed=0))
    assert "seed 7, not 0" in seed.text


def test_a_code_of_another_length_is_not_taken_for_another_rate():
    (code,) = found(in_noise(stream("gold6:9", 400), 20), PACKETS)
    assert code.subjects == {"gold6:9"} and "63 chips, not 31" in code.text
    assert "of seed 0, for a Stream Receiver" in code.text


def test_a_code_of_no_family_is_not_named():
    (code,) = found(in_noise(stream("random31:5", 500), 20))
    assert "period of 62.00 samples, but no code tried fits it. The period is right" in code.text


def ofdm():
    carriers = np.exp(0.5j * np.pi * np.random.default_rng(0).integers(4, size=(300, 100)))
    blocks = np.fft.ifft(carriers, 256, norm="ortho")
    return np.hstack([blocks[:, -64:], blocks]).ravel()


@pytest.mark.parametrize(
    "samples, cause, text",
    [
        (NOISE / 10, "noise", "at -17 dBFS over 30 ms"),
        (NOISE.real / 10, "noise", "at -20 dBFS"),
        (np.convolve(NOISE, np.ones(2)), "noise", "only noise"),
        (NOISE + turned(np.full(len(NOISE), 2**0.5), 123e3), "tone", "+123 kHz holds 50%"),
        (ofdm()[: len(NOISE)] + NOISE / 10, "other signal", "kHz wide at +386 kHz"),
        (np.exp(1j * np.pi * (np.arange(60_000) % 500) ** 2 / 600), "other signal", "steadier"),
        (eight_bits(NOISE / 128), "level", "1 of its steps rms"),
        (eight_bits(NOISE), "clipping", "clips 32."),
        (NOISE * 0, "silence", "every sample is 0"),
        (np.full(9999, np.nan), "format", "100% of the values are not numbers"),
        (
            SampleFormat.named("cu8").decode(SampleFormat.named("ci8").encode(NOISE / 8)),
            "format",
            "signed",
        ),
        (
            SampleFormat.named("ci8").decode(SampleFormat.named("ci16").encode(NOISE / 8)),
            "format",
            "low bytes",
        ),
        (NOISE[:99], "short", "99 samples"),
    ],
)
def test_what_is_not_ours(samples, cause, text):
    (finding,) = found(samples)
    assert finding.cause == cause and text in finding.text


@pytest.mark.parametrize("rail", [1, 2047, 0.05])
def test_a_files_clipping_is_found_at_any_scale(rail):
    values = NOISE[:8192].view(float) / 2
    share = np.mean(np.abs(values) >= 1)
    assert clipped_share((rail * values.clip(-1, 1)).view(complex)) == pytest.approx(share)


@pytest.mark.parametrize("form", ["cf32", "ci16", "ci8"])
@pytest.mark.parametrize("rate", [2e6, 2.4e6, 4e6])
def test_a_clean_signal_that_repeats_its_peak_does_not_clip(form, rate):
    codec = SampleFormat.named(form)
    signals = [
        dscdma.modulate_packets([b"hello"], code, rate) for code in dscdma.code_family("gold5")
    ]
    two_bits = (2 * np.floor(NOISE.real).clip(-2, 1) + 1) / 128
    for samples in [*signals, two_bits, np.sign(NOISE.real) / 2, turned(np.ones(9999), 25e4) / 2]:
        assert not clipped_share(codec.decode(codec.encode(samples[:8192])))


SLOW = replace(STREAM, waveform=waveform_for("gold5:3", 1e6, 125e3), max_offset=5e3)


@pytest.mark.parametrize(
    "samples, text",
    [
        (np.zeros(1024), "only noise was seen, at 3 dBFS over 1 ms"),
        (band(0.2, 0.06, 99, 40_000), "kHz wide at +200 kHz stands 19 dB over the floor"),
        (band(0, 0.06, 2.2, 40_000), "only noise"),  # a passband's droop
        (band(0, 0.2, 99, 40_000), "only noise"),  # a passband that holds our signal
        (band(-0.3, 0.022, 2.8, 40_000), "kHz wide at -300 kHz stands 5 dB"),
        (band(0.2, 0.06, 7, 40_000), "kHz wide at +200 kHz stands 9 dB"),
        (NOISE[::-1] * 1.25 * (np.arange(60_000) % 9999 < 400), "more impulsive than noise"),
        (2 * tone(-0.125, 40_000) + tone(0.3, 40_000), "2 tones, the strongest at -125 kHz"),
        (9 * tone(0.125, 40_000) + band(0.12, 0.05, 99, 40_000), "a tone at +125 kHz holds 8"),
        (3 * tone(0.1, 40_000) + band(0.1, 0.05, 99, 40_000), "kHz wide at +"),
        (user("random31:5", 150, 25, 3.2), "31 chips, Sample Rate 400e3 would explain it, or"),
    ],
)
def test_the_figures_follow_the_rates_of_the_link(samples, text):
    (finding,) = found(captured(samples), SLOW)
    assert text in finding.text


def test_another_signals_width_is_in_hertz():
    (finding,) = found(captured(band(0.2, 0.06, 7, 40_000)), SLOW)
    assert float(finding.text.split()[2]) == pytest.approx(60, rel=0.15)


def test_a_late_signal_is_given_the_seconds_to_skip():
    samples = captured(np.pad(user("gold5:3", 260, 20, 8), (50_000, 0)))
    (late,) = diagnose(samples, replace(SLOW, kind=Kind.ANY, words=Words(skip="--skip")), 2_000_000)
    assert float(late.text.rpartition("--skip")[2]) == pytest.approx(2.05, abs=0.016)


def test_a_code_without_data_is_not_taken_for_tones():
    samples = captured(user("gold5:9", np.ones(600), 25, 2, 0.01))
    (heard,) = found(samples, replace(STREAM, codes={}, kind=Kind.ANY))
    assert heard.subjects == {"gold5:9"} and heard.text.endswith("at 1 Mchip/s and +20 kHz")


@pytest.mark.parametrize("gain, causes", [(0.4, ["noise", "clipping"]), (0.56, ["clipping"])])
def test_heavy_clipping_is_the_only_cause_and_light_clipping_the_last(gain, causes):
    assert [each.cause for each in found(eight_bits(gain * NOISE[:9000]))] == causes
