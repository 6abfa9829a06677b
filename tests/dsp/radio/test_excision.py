import json

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.frontend.excision import Excisor, _is_mostly_a_user, _mirrored
from gnuradio.dscdma.dsp.frontend.samples import SampleBuffer
from gnuradio.dscdma.dsp.frontend.shaper import Shaper
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from gnuradio.dscdma.dsp.metering.sinr import estimate_sinr_db
from gnuradio.dscdma.dsp.simulation.jammers import JAMMERS
from gnuradio.dscdma.formats.recordings import open_recording
from gnuradio.dscdma.formats.recordings.sample_format import SampleFormat
from support.captures import captured, tone, user
from support.flowgraphs import tag, tagged, through
from support.paths import shared
from support.signals import cut, noise
from support.waveforms import arriving

from measurements.excision import limited
from measurements.near_far import followed, own_radios

RATE = 4e6
SWEEP = "2 MHz sweep every 1 ms"


def excised(chunks, code="gps:1", rate=RATE):
    excisor = Excisor(waveform_for(code, rate))
    parts = [excisor.push(chunk.astype(np.complex64)) for chunk in chunks]
    return np.concatenate([*parts, excisor.finish()])


def jammer(name, count, rate=RATE):
    """30 dB above `noise`."""
    return 45 * JAMMERS[name](np.arange(count) / rate, np.random.default_rng(1))


def loss_db(output, background):
    """Of SNR, for a signal that is a small part of the white `background`."""
    likeness = (
        abs(np.vdot(background, output)) / np.linalg.norm(background) / np.linalg.norm(output)
    )
    return -20 * np.log10(likeness)


@pytest.mark.parametrize("name", JAMMERS)
def test_does_as_well_as_a_limiter_with_the_better_window(name):
    background = noise(np.random.default_rng(0), 50_000)
    jammed = background + jammer(name, len(background))
    rival = min(loss_db(limited(jammed, window), background) for window in (16, 256, 4096))
    assert loss_db(excised([jammed]), background) < min(rival + 0.5, 3)


@pytest.mark.parametrize("count", [0, 1, 5000, 8192, 16_384, 24_577, 60_000])
def test_any_length_and_any_cut_give_the_same_samples(count):
    samples = noise(np.random.default_rng(0), count) + jammer(SWEEP, 60_000)[:count]
    whole = excised([samples])
    assert len(whole) == count and (count < 5000 or np.mean(abs(whole) ** 2) < 20)
    assert count == 0 or np.array_equal(excised(cut(samples, 0)), whole)


def test_a_tone_keeps_its_frequency_beyond_both_ends_of_the_stream():
    longer = _mirrored(np.exp(0.2j * np.pi * np.arange(1000)) + 3, 300, 300) - 3
    turns = np.angle(longer[1:] / longer[:-1])
    np.testing.assert_allclose(np.delete(turns, [299, 1299]), 0.2 * np.pi, atol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_a_user_is_told_from_a_tone_and_from_noise(seed):
    rng, waveform = np.random.default_rng(seed), waveform_for("gold5:3", 2e6)
    code, hiss = dscdma.spreading_code("gold5:3"), noise(rng, 12_288)
    user = arriving(code, rng.choice([-1, 1], 200), 0, rng.uniform(-0.02, 0.02), length=len(hiss))
    tone = np.exp(2j * np.pi * rng.uniform(-0.3, 0.3) * np.arange(len(hiss)))
    verdicts = [_is_mostly_a_user(hiss + each, waveform) for each in (20 * user, 3 * tone, 0)]
    assert verdicts == [True, False, False]


def test_holds_nothing_back_before_a_jammer_comes_or_after_it_has_gone():
    samples = noise(np.random.default_rng(0), 800_000).astype(np.complex64)
    samples[50_000:150_000] += jammer(SWEEP, 100_000, 2e6)
    excisor = Excisor(waveform_for("gold5:3", 2e6))
    before, during, after = map(excisor.push, np.split(samples, [50_000, 150_000]))
    assert np.array_equal(before, samples[:50_000])
    assert np.mean(abs(during[16_384:]) ** 2) < 4
    assert len(excisor.finish()) == 0 and np.array_equal(after[-600_000:], samples[-600_000:])


@pytest.mark.parametrize("rate", [2e6, 10e6])
@pytest.mark.parametrize("symbols", ["random", "constant", "bursts"])
@pytest.mark.parametrize("code", ["gold5:3", "gold7:0"])
def test_a_strong_user_is_not_touched(code, symbols, rate):
    rng, chips = np.random.default_rng(0), dscdma.spreading_code(code).real
    count = 24_000 // len(chips)
    sent = np.ones(count) if symbols == "constant" else rng.choice([-1.0, 1.0], count)
    if symbols == "bursts":
        sent *= (np.arange(count) * len(chips) + 8000) % 11_000 < 6000
    user = Shaper(rate, 1e6).push(np.outer(sent, chips)) / 2**0.5
    samples = 1e3 * (user + 0.7j * np.roll(user, 5)) + noise(rng, len(user))
    assert np.array_equal(excised([samples], code, rate), samples.astype(np.complex64))


def test_dc_is_no_jammer():
    samples = noise(np.random.default_rng(0), 50_000) + 30 - 10j
    assert np.array_equal(excised([samples]), samples.astype(np.complex64))


def test_the_front_end_leaves_no_trace_of_a_sweep_in_its_gaps():
    background = noise(np.random.default_rng(0), 50_000)
    buffer = SampleBuffer(waveform_for("gps:1", RATE), 0)
    buffer.append(jammed := background + jammer("20 MHz sweep every 40 µs", 50_000))
    buffer.close()
    output = buffer.samples[-buffer.origin :][:50_000]
    assert loss_db(output, background) < loss_db(excised([jammed]), background) + 0.1


def test_strong_users_are_still_nulled_while_tones_are_excised():
    samples, codes, sent = own_radios(np.random.default_rng(0), "gold5", (20, 40, 40, 40), 1500)
    jammed = samples + 3 * jammer("five tones", len(samples), 2e6)
    clean, treated = (estimate_sinr_db(followed(x, codes[0], sent), 1) for x in (samples, jammed))
    assert treated > clean - 3


def test_packets_arrive_under_a_sweep():
    sent = dscdma.modulate_packets(["one", "two"], "gold5:3", fec=True, gap=0.002)
    samples = 2 * sent / abs(sent).max() + noise(np.random.default_rng(0), len(sent))
    packets = dscdma.decode_packets(samples + jammer(SWEEP, len(sent), 2e6), "gold5:3")
    assert [packet.payload for packet in packets] == [b"one", b"two"]


@pytest.mark.parametrize("name", ["2 MHz sweep every 9 µs", "20 MHz sweep every 40 µs"])
def test_off_air_satellites_are_found_under_a_sweep(name):
    entry = json.loads(shared("recordings/expected.json").read_text())[0]
    path = shared("recordings") / entry["file"]
    (samples,) = open_recording(path, "ci8", RATE, conjugate=True, duration=0.012).chunks()
    converter = SampleFormat.named("ci8")
    jammed = converter.decode(converter.encode(samples + jammer(name, len(samples)) / 64))
    codes = [f"gps:{prn}" for prn in (16, 26, 29, 31)]
    assert not dscdma.acquire(jammed, codes, RATE, max_offset=4e3, excision=False)
    found = dscdma.acquire(jammed, [*codes, "gps:1"], RATE, max_offset=4e3)
    assert [signal.code for signal in found] == codes


@pytest.mark.parametrize("most", [None, 777])
def test_the_block_keeps_samples_and_tags_in_place(most):
    samples = noise(np.random.default_rng(0), 70_001) + jammer(SWEEP, 70_001)
    expected = excised([np.where(np.arange(70_001) == 9, 0, samples)])
    samples[9], places = np.nan, [0, 8191, 30_000, 70_000]
    block = dscdma.excision("gps:1", RATE)
    output, tags = through(block, samples, tags=[tag(k, "mark", k) for k in places], most=most)
    assert np.array_equal(output, expected)
    assert tagged(tags, "mark") == [(k, k) for k in places]


@pytest.mark.parametrize("start", [0, 60_000])
@pytest.mark.parametrize("hertz, is_excised", [(2.7e5, True), (-2.7e5, False)])
def test_a_tone_that_costs_3_db_is_excised_unless_it_is_outside_the_band(hertz, is_excised, start):
    rate, count = 8e5, 120_000
    excisor = Excisor(waveform_for("gold5:3", rate, 2e5, intermediate_frequency=2.5e5))
    background = captured(np.zeros(count))
    # A quarter of the noise is in the band. Rising by that much again is just seen.
    samples = captured(0.8 * tone(hertz / rate, count) * (np.arange(count) >= start))
    output = np.r_[excisor.push(samples), excisor.finish()]
    left = np.var((output - background)[-30_000:]) / 0.64
    assert left < 0.1 if is_excised else np.array_equal(output, samples)


def test_a_jammer_that_comes_after_a_stronger_burst_is_found_within_256_tiles():
    times = np.arange(280_000)
    samples = captured(5 * tone(0.1, len(times)) * (times > 9000))
    samples[:5000] *= 30
    assert np.var(excised([samples], "barker:7", 2e6)[-12_000:]) < 3


@pytest.mark.parametrize(
    "code, chips", [("barker:7", 512), ("gold5:3", 2048), ("kasami12:1", 2048)]
)
def test_a_jammer_delays_the_stream_by_two_tiles_at_most(code, chips):
    """A tile is about 64 symbols, and 2048 chips at most."""
    samples = captured(30 * tone(0.1, 20 * chips))
    output = Excisor(waveform_for(code, 2e6)).push(samples)
    assert len(samples) - len(output) <= 4 * chips and np.var(output) < 9


def test_a_user_with_a_fifth_of_the_power_is_recognised_in_the_middle_tile():
    burst, waveform = np.pad(user("gold5:3", 66, 15.5), 4096), waveform_for("gold5:3", 2e6)
    assert _is_mostly_a_user(captured(burst), waveform)
    assert not _is_mostly_a_user(captured(np.roll(burst, 4096)), waveform)
