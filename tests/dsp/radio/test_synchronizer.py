import json

import numpy as np
import pytest
from gnuradio import dscdma, filter
from gnuradio.dscdma.dsp.acquisition.correlator import Correlator
from gnuradio.dscdma.dsp.frontend.samples import SampleBuffer
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from gnuradio.dscdma.dsp.tracking.synchronizer import Synchronizer
from gnuradio.dscdma.formats.recordings import open_recording
from support.captures import captured, user
from support.flowgraphs import over_the_air
from support.paths import shared
from support.signals import cut, error_rate, noise, sinr_db

from measurements.near_far import MAX_OFFSET, own_radios

BENEATH = (20, 40, 40, 40)  # SNRs in dB


def transmit(code, count, pulse="rrc", seed=0):
    """Unit-energy symbols at two samples a chip, shaped by GNU Radio's own pulse."""
    sent = dscdma.training_symbols(seed, count).real
    taps = np.array(
        filter.firdes.root_raised_cosine(1, 2, 1, 0.5, 33) if pulse == "rrc" else [1, 1]
    )
    chips = np.kron(np.kron(sent, dscdma.spreading_code(code)), [1, 0])
    return np.convolve(chips, taps / np.linalg.norm(taps)), sent


def noisy(samples, snr_db, samples_per_chip=2):
    return samples + noise(np.random.default_rng(1), len(samples)) * np.sqrt(
        samples_per_chip / 2
    ) * 10 ** (-snr_db / 20)


def follow(code, chunks, rate=2e6, pulse="rrc", **options):
    pieces = list(
        Synchronizer(code, waveform_for(code, rate, 1e6, pulse), **options).stream(chunks)
    )
    chips = np.concatenate([piece.chips for piece in pieces])
    return chips, [status for piece in pieces for _, status in piece.statuses]


def best_sinr(soft, sent):
    """Up to the delay of the channel, and the sign."""
    return max(
        sinr_db(soft, sent[lag : lag + len(soft)]) for lag in range(len(sent) - len(soft) + 1)
    )


@pytest.mark.parametrize(
    "code, count, pulse, resample, ppm",
    [
        ("gold5:3", 3000, "rrc", (1, 1), 80),
        ("gold5:3", 3000, "rrc", (13, 10), -30),
        ("gold7:9", 1000, "rectangular", (5, 2), 20),
        ("gps:7", 300, "rectangular", (1, 1), -10),
    ],
)
def test_follows_offset_drift_gain_and_dc(code, count, pulse, resample, ppm):
    samples, sent = transmit(code, count, pulse)
    rate = 2e6 * resample[0] / resample[1]
    samples = 1e-3 * (
        noisy(over_the_air(samples, offset=-7321 / 2e6, ppm=ppm, resample=resample), 15, rate / 1e6)
        + 2
        - 1j
    )
    chips, statuses = follow(code, [samples], rate, pulse)
    assert abs(len(chips) - len(samples) / rate * 1e6 / chips.shape[1]) < 2
    statuses = [status for status in statuses if status["symbol"] < count - 1]
    assert all(status["locked"] for status in statuses)
    assert np.median([status["frequency_hz"] for status in statuses]) == pytest.approx(
        -7321, abs=15
    )
    soft = (chips @ dscdma.spreading_code(code))[100 : count - 5]
    assert np.mean(abs(soft.real)) == pytest.approx(1, abs=0.1)
    assert best_sinr(soft, sent[98:]) > (14.5 if pulse == "rrc" else 13.3)
    assert np.median([status["snr_db"] for status in statuses]) == pytest.approx(14, abs=1.5)


@pytest.mark.parametrize("delay", [0, 1, 30, 61])
def test_output_starts_at_the_first_whole_period(delay):
    samples, sent = transmit("gold5:3", 200, "rectangular")
    chips, statuses = follow(
        "gold5:3", [noisy(np.pad(samples, (delay, 0)), 30)], pulse="rectangular"
    )
    assert statuses[0]["code_phase_samples"] == pytest.approx(delay, abs=0.3)
    assert len(chips) == 200 and error_rate(chips @ dscdma.spreading_code("gold5:3"), sent) in (
        0,
        1,
    )


def test_a_signal_that_comes_late_keeps_its_place_in_time():
    samples, sent = transmit("gold5:3", 300, "rectangular")
    chips, _ = follow(
        "gold5:3", [noisy(np.pad(samples, (62 * 150 + 7, 0)), 18)], pulse="rectangular"
    )
    assert len(chips) == 450 and not chips[:145].any()
    assert error_rate(chips[152:] @ dscdma.spreading_code("gold5:3"), sent[2:]) in (0, 1)


def test_reacquires_after_lost_samples_however_the_stream_is_cut():
    samples = noisy(np.delete(transmit("gold5:3", 1000)[0], np.s_[31_000:31_023]), 15)
    chips, statuses = follow("gold5:3", [samples], report_interval=10**6)
    assert statuses[-1]["locked"] and 499 <= statuses[-1]["symbol"] <= 503
    assert statuses[0]["code_phase_samples"] - statuses[-1]["code_phase_samples"] == pytest.approx(
        23 - 62, abs=0.5
    )
    for seed in range(3):
        again = follow("gold5:3", cut(samples, seed, 300), report_interval=10**6)
        assert np.array_equal(again[0], chips) and again[1] == statuses


def test_the_search_returns_to_the_very_symbol_at_which_lock_was_lost():
    samples, sent = transmit("gold5:3", 600, "rectangular")
    samples = samples * np.where(np.arange(len(samples)) < 62 * 300, 1, 0.05)
    chips, statuses = follow(
        "gold5:3", [noisy(samples, 50)], pulse="rectangular", report_interval=999
    )
    assert [(s["symbol"], s["locked"]) for s in statuses] == [(0, True), (300, True)]
    assert error_rate(chips[300:] @ dscdma.spreading_code("gold5:3"), sent[300:]) in (0, 1)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30, 0])
def test_recovers_from_bad_samples(bad):
    samples = noisy(transmit("gold5:3", 1000)[0], 15)
    samples[20_000:30_000] = bad
    chips, statuses = follow("gold5:3", [samples])
    assert np.isfinite(chips).all() and len(chips) == 1000
    assert not chips[330:470].any() and all(s["locked"] for s in statuses if s["symbol"] >= 500)


@pytest.mark.parametrize("code, periods", [("gold5:3", 5000), ("gps:7", 120)])
@pytest.mark.parametrize("kind", ["noise", "dc", "tone", "clean tone", "impulses", "another code"])
def test_nothing_else_gives_a_lock(kind, code, periods):
    other = transmit(code.replace(":", ":1"), periods)[0]
    hiss, times = noise(np.random.default_rng(2), len(other)), np.arange(len(other))
    tone = np.exp(2j * np.pi * 0.0021 * times)
    samples = {
        "noise": hiss,
        "dc": hiss * 0 + 1 + 2j,
        "tone": hiss + 30 * tone,
        "clean tone": tone,
        "impulses": hiss * (1 + 1e3 * (times % 3001 == 0)),
        "another code": noisy(other, 35),
    }[kind]
    chips, statuses = follow(code, [samples])
    assert not chips.any() and not any(status["locked"] for status in statuses)


def test_false_alarms_are_no_more_than_stated():
    waveform, code = waveform_for("gold5:3", 2e6), dscdma.spreading_code("gold5:3")
    buffer, search = SampleBuffer(waveform, 2), Correlator(waveform, 30e3, 0.1, 10)
    buffer.append(noise(np.random.default_rng(3), 62 * 10_003))
    assert sum(bool(search.detect(buffer, 620 * k, 10, code)[0]) for k in range(1000)) <= 100


@pytest.mark.parametrize("seed", range(4))
def test_follows_a_user_beneath_three_20_db_stronger_from_its_first_symbol(seed):
    samples, codes, sent = own_radios(np.random.default_rng(seed), "gold5", BENEATH, 1500)
    chips, statuses = follow(codes[0], [samples], max_offset=MAX_OFFSET)
    assert all(status["locked"] for status in statuses)
    assert sinr_db(dscdma.KrrApsp(codes[0]).process(chips)[500:1490], sent[500:1490]) > 12


def test_the_cut_of_the_stream_does_not_change_a_search_beneath():
    samples, codes, _ = own_radios(np.random.default_rng(5), "gold5", BENEATH, 600)
    whole, pieces = (
        follow(codes[0], s, max_offset=MAX_OFFSET) for s in ([samples], cut(samples, 0))
    )
    assert whole[0].any() and np.array_equal(whole[0], pieces[0]) and whole[1] == pieces[1]


@pytest.mark.parametrize("snrs_db", [BENEATH, (20,) * 8], ids=["beneath", "equals"])
def test_only_the_codes_present_are_listed(snrs_db):
    samples, codes, _ = own_radios(np.random.default_rng(6), "gold5", snrs_db, 410)
    found = dscdma.acquire(samples, "gold5", 2e6, max_offset=MAX_OFFSET)
    assert {signal.code for signal in found} == set(codes)


def test_an_absent_code_in_a_crowd_gives_no_lock_and_every_period():
    samples, codes, _ = own_radios(np.random.default_rng(7), "gold5", (20,) * 6, 1500)
    absent = next(code for k in range(33) if (code := f"gold5:{k}") not in codes)
    chips, _ = follow(absent, [samples])
    assert len(chips) == 1500 and not chips.any()


@pytest.mark.parametrize("periods", [2, 3, 4])
def test_a_capture_of_a_few_periods_gives_true_figures(periods):
    samples = np.roll(transmit("gps:7", periods, "rectangular")[0][:-1], 700)
    samples = noisy(samples * np.exp(2j * np.pi * 3210 / 2e6 * np.arange(len(samples))), 23)
    (found,) = dscdma.acquire(samples, ["gps:6", "gps:7", "gps:8"], 2e6, chip_rate=1e6)
    assert found.code == "gps:7" and found.code_phase_samples == pytest.approx(700, abs=0.5)
    assert found.frequency_hz == pytest.approx(3210, abs=120)
    assert found.snr_db == pytest.approx(23, abs=2)


@pytest.mark.parametrize(
    "samples, codes, reason",
    [
        (np.ones(3000), "gps", "at least 2 ms"),
        (np.ones((2, 9000)), "gps", "one row"),
        (np.ones(9000), "gps:1,gold5:1", "one length"),
        (np.ones(9000), 7, "a family such as"),
    ],
)
def test_acquire_names_what_is_wrong(samples, codes, reason):
    with pytest.raises(ValueError, match=reason):
        dscdma.acquire(samples, codes, 2.046e6)


def test_finds_one_of_eight_equal_users():
    users = [
        np.roll(transmit(f"gold5:{3 + k}", 1500, seed=k)[0], 17 * k) * np.exp(1j * k)
        for k in range(8)
    ]
    chips, statuses = follow("gold5:3", [noisy(sum(users), 15)])
    assert all(status["locked"] for status in statuses)
    assert (
        best_sinr(
            dscdma.KrrApsp("gold5:3").process(chips)[500:-5], dscdma.training_symbols(0, 1500)[498:]
        )
        > 10
    )


@pytest.mark.parametrize("kind", ["tone", "user"])
def test_holds_lock_when_something_30_db_stronger_appears(kind):
    samples, sent = transmit("gps:7", 350, "rectangular")
    times = np.arange(len(samples))
    jammer = (
        np.roll(transmit("gps:9", 350, "rectangular", 1)[0], 777) if kind == "user" else 2046**-0.5
    )
    jammer = 31.6 * jammer * np.exp(2j * np.pi * 0.0123 * times) * (times > 100 * 2046)
    chips, statuses = follow("gps:7", [noisy(samples + jammer, 18)], pulse="rectangular")
    assert all(status["locked"] for status in statuses)
    assert sinr_db(dscdma.KrrApsp("gps:7").process(chips)[200:], sent[200:]) > 15


def test_reacquires_in_an_off_air_recording():
    entry = json.loads(shared("recordings/expected.json").read_text())[1]
    recording = open_recording(shared("recordings") / entry["file"], "ri8", 12e6)
    for satellite in (s for s in entry["satellites"] if s["firm"]):
        code = f"gps:{satellite['prn']}"
        pieces = Synchronizer(code, waveform_for(code, 12e6, intermediate_frequency=3e6)).stream(
            recording.chunks()
        )
        first, *_, last = (status for piece in pieces for _, status in piece.statuses)
        assert last["locked"] and 86 <= last["symbol"] <= 90
        assert last["frequency_hz"] == pytest.approx(first["frequency_hz"], abs=50)
        assert abs(last["code_phase_samples"] - first["code_phase_samples"]) > 20


@pytest.mark.parametrize(
    "code, rate, options, reason",
    [
        ("gps:1", 1e6, {}, "from 1.8 to"),
        ("gps:1", 1e9, {}, "from 1.8 to"),
        ("gps:1", 4e6, {"max_offset": 1e6}, "max_offset"),
        ("gold11:1", 4e6, {"max_offset": 2.5e5}, "cells"),
        ("gps:1", 2e8, {"dwell": 1000}, "dwell.*5 to 335"),
        ("gps:1", 4e6, {"loop_bandwidth": 0.5}, "loop_bandwidth"),
    ],
)
def test_limits(code, rate, options, reason):
    with pytest.raises(ValueError, match=reason):
        dscdma.synchronizer(code, rate, **options)


def test_short_bursts_of_a_short_code_are_followed_wherever_they_begin():
    code = dscdma.spreading_code("barker:11")
    for seed in range(40):
        rng = np.random.default_rng(seed)
        burst = np.repeat(np.kron(rng.choice([-1, 1], 200), code), 2)
        samples = np.pad(burst, (rng.integers(1000, 3000), 1000))
        samples = samples * np.exp(2j * np.pi * rng.uniform(-2e-3, 2e-3) * np.arange(len(samples)))
        chips, _ = follow(code, [samples + 0.06 * noise(rng, len(samples))], pulse="rectangular")
        assert 190 <= chips.any(1).sum() <= 215 and abs(len(chips) - len(samples) / 22) < 3


def test_acquire_takes_vectors_and_complex_chips():
    samples = noisy(np.pad(transmit("zc31:3", 100)[0], (40, 0)), 20)
    codes = [dscdma.spreading_code("gold5:3"), dscdma.spreading_code("zc31:3")]
    (found,) = dscdma.acquire(samples, codes, 2e6)
    assert found.code == "1" and found.code_phase_samples == pytest.approx(55.5, abs=0.1)
    assert found.snr_db == pytest.approx(20, abs=1.5) and abs(found.frequency_hz) < 20


@pytest.mark.parametrize("after", [0, 2])
def test_noise_just_before_the_end_of_the_stream_is_not_given_as_symbols(after):
    samples = captured(user("barker:7", np.r_[[1, -1, -1] * 100, np.zeros(after + 1)], 30))
    engine = Synchronizer("barker:7", waveform_for("barker:7", 2e6))
    rows = np.concatenate([piece.chips for piece in engine.stream([samples[15:]])])
    assert np.flatnonzero(rows.any(1))[-1] == 299
