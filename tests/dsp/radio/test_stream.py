import numpy as np
import pytest
from gnuradio import dscdma, filter
from gnuradio.dscdma.dsp.constellation import constellation
from gnuradio.dscdma.dsp.frontend.shaper import DELAY, Shaper
from gnuradio.dscdma.dsp.sequences import KnownSequence
from gnuradio.dscdma.dsp.tracking.machine import FLYWHEEL_SYMBOLS
from gnuradio.dscdma.dsp.tracking.stream import StreamReceiver
from scipy.signal import oaconvolve, resample_poly, upfirdn
from support.air import SYMBOL, in_noise, stream
from support.flowgraphs import over_the_air
from support.signals import cut, noise, sinr_db


def follow(chunks, code="gold5:3", *arguments, **options):
    """The rows, which of them are in lock, and the symbols that those are said to be."""
    engine = StreamReceiver(code, *arguments, report_interval=1, **options)
    pieces = list(engine.stream(chunks))
    statuses = [status for piece in pieces for _, status in piece.statuses]
    positions = [status.get("position", 0) for status in statuses]
    locked = np.array([status["locked"] for status in statuses])
    rows = np.concatenate([piece.chips for piece in pieces])
    return rows, locked, engine.sequence.symbols(0, 1024)[positions]


def despread(rows, code="gold5:3"):
    return rows[:, ::2] @ dscdma.spreading_code(code) * 1.75**0.5  # the rest lies between chips


@pytest.mark.parametrize("up, down", [(2, 1), (12, 5), (7, 1)])
def test_the_pulse_is_gnu_radios_at_any_ratio_however_the_chips_are_cut(up, down):
    chips, shaper = noise(np.random.default_rng(0), 2000), Shaper(up * 1e6 / down, 1e6)
    samples = np.r_[shaper.push(chips), shaper.finish()]
    taps = np.array(filter.firdes.root_raised_cosine(up, up, 1, 0.5, 2 * DELAY * up + 1))
    np.testing.assert_allclose(
        samples[:-20], upfirdn(taps, chips, up, down)[: len(samples) - 20], atol=0.02
    )
    again = [*map(shaper.push, cut(chips, 0, 300)), shaper.finish()]
    assert np.array_equal(np.concatenate(again), samples)


def test_the_sequence_of_version_1():
    sequence = KnownSequence.for_the_air(dscdma.spreading_code("gold5:3"), 5)
    assert (sequence.seed, sequence.period) == (2033743194, 1024)
    assert np.array_equal(sequence.symbols(2048, 99), dscdma.training_symbols(2033743194, 99).real)


@pytest.mark.parametrize(
    "code, rate, sign", [("gold5:3", 2e6, -1), ("gold6:3", 2.4e6, 1j), ("gold7:3", 3e6, 1)]
)
def test_a_late_start_finds_its_place_and_polarity(code, rate, sign):
    samples = sign * stream(code, 2500, rate=rate)[77_777:]
    samples = over_the_air(samples, offset=-21e3 / rate, ppm=15)
    rows, locked, sent = follow([in_noise(samples, 12)], code, rate)
    assert locked.mean() > 0.97 and np.mean(despread(rows, code).real * sent, where=locked) > 0.9
    assert sinr_db(despread(rows, code)[locked], sent[locked]) == pytest.approx(12, abs=0.6)


def test_it_is_found_beneath_strong_users_on_their_own_radios():
    air = over_the_air(stream(symbols=4000)[50_000:], offset=0.004, ppm=9)
    for number, ppm in enumerate((-18, 4, 15)):
        other = over_the_air(stream(f"gold5:{7 + number}", 4000), offset=ppm * 4.6e-4, ppm=ppm)
        air += 10 * other[999 * number :][: len(air)]
    rows, locked, sent = follow([in_noise(air, 20)])
    soft = dscdma.Rls(np.zeros(62), forgetting=0.997).process(rows, sent)
    assert locked.mean() > 0.98 and sinr_db(soft[300:-20], sent[300:-20]) > 14
    assert sinr_db(despread(rows)[locked], sent[locked]) < 3


@pytest.mark.parametrize("lost", [7, 3 * SYMBOL, 20_001])
def test_symbols_around_lost_samples_are_not_counted_however_the_stream_is_cut(lost):
    samples = np.delete(in_noise(stream(), 18), np.s_[90_000 : 90_000 + lost])
    rows, locked, sent = follow([samples])
    assert 0.94 < locked.mean() < 1 and abs(len(rows) - len(samples) / SYMBOL) < 3
    assert (despread(rows).real * sent)[locked].min() > 0 and not rows[~locked].any()
    assert np.array_equal(follow(cut(samples, 1, 500))[0], rows)


def test_only_the_time_that_the_user_is_on_is_counted():
    samples = in_noise(np.pad(stream(symbols=2000), (5000 * SYMBOL + 31, 900 * SYMBOL)), 15)
    rows, locked, sent = follow([samples])
    first, *_, last = np.flatnonzero(locked)
    assert 5000 <= first < 6100 and 6950 < last <= 7001 and locked[first:last].all()
    assert (despread(rows).real * sent)[locked].min() > 0


def test_a_burst_of_interference_is_not_passed_off_as_a_loss():
    samples = in_noise(stream(), 18)
    samples[90_000:93_000] += 2 * noise(np.random.default_rng(1), 3000)
    rows, locked, sent = follow([samples])
    assert locked[1:-1].all() and 5 < np.sum(despread(rows).real * sent < 0) < 40


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e30, 0])
def test_it_recovers_from_bad_samples(bad):
    samples = in_noise(stream(), 15)
    samples[60_000:90_000] = bad
    rows, locked, _ = follow([samples])
    assert np.isfinite(rows).all() and not locked[1000:1440].any() and locked[1800:-1].all()


@pytest.mark.parametrize("kind", ["another seed", "another code", "noise", "tone", "wrong rate"])
def test_nothing_else_is_found(kind):
    samples = {
        "another seed": lambda: stream(seed=1),
        "another code": lambda: stream("gold5:4"),
        "noise": lambda: noise(np.random.default_rng(0), 600_000),
        "tone": lambda: np.exp(0.01j * np.arange(100_000)),
        "wrong rate": lambda: resample_poly(stream(), 6, 5),
    }[kind]()
    rows, locked, _ = follow([samples])
    assert not locked.any() and not rows.any()


def through_channel(gain, sigma, modulation="bpsk", code="gold5:3", seed=0):
    """Samples, for a gain and a noise level at each symbol, and the bit errors of a receiver that
    is told the timing and the gain, which nothing can beat. The pulse is GNU Radio's."""
    rng, chips = np.random.default_rng(seed), dscdma.spreading_code(code)
    taps = np.array(filter.firdes.root_raised_cosine(1, 2, 1, 0.5, 33))
    taps /= np.linalg.norm(taps)
    sent = KnownSequence.for_the_air(chips, 0, modulation).symbols(0, len(gain))
    samples = upfirdn(taps, np.outer(sent * gain, chips).ravel(), 2)[16:][: SYMBOL * len(gain)]
    samples = samples + np.repeat(sigma, SYMBOL) * noise(rng, len(samples))
    ideal = oaconvolve(samples, taps, "same")[::2].reshape(-1, 31) @ chips.conj() * np.conj(gain)
    return samples, constellation(modulation).bit_errors(ideal, sent).sum()


def rayleigh(doppler, count, seed):
    bearings, phases = 2 * np.pi * np.random.default_rng(seed).random((2, 24))
    rays = 2 * np.pi * doppler * np.outer(np.arange(count), np.cos(bearings)) + phases
    return np.exp(1j * rays).sum(1) / 24**0.5


def spell(length, inside, outside):
    return np.r_[np.full(1500, outside), np.full(length, inside), np.full(1500, outside)]


@pytest.mark.parametrize(
    "gain, sigma, most",
    [
        (spell(150, 1, 1), spell(150, 3.16, 0.18), 1.4),
        (spell(400, 1, 1), spell(400, 3.16, 0.18), 1.3),
        (spell(5000, 1, 1), spell(5000, 10, 0.18), 1.15),
        (spell(5000, 0.01, 1), spell(5000, 0.3, 0.3), 1.15),
        (spell(3000, 0.01, 1) * np.repeat([1, -1], 3000), spell(3000, 0.3, 0.3), 1.15),
        (spell(12_000, 0.13, 1), spell(12_000, 0.3, 0.3), 1.2),
        (rayleigh(3e-4, 12_000, 1), np.full(12_000, 0.21), 1.3),
        (rayleigh(1e-3, 12_000, 2), np.full(12_000, 0.21), 1.3),
        (rayleigh(3.1e-3, 12_000, 3), np.full(12_000, 0.21), 1.5),
    ],
    ids=[
        "short-burst",
        "burst",
        "long-burst",
        "fade",
        "inverting-fade",
        "weak",
        "slow-rayleigh",
        "rayleigh",
        "100-hz",
    ],
)
def test_bursts_and_fades_are_counted_so_no_ideal_receiver_is_beaten(gain, sigma, most):
    samples, ideal = through_channel(gain, sigma)
    rows, locked, sent = follow([samples], excision=False)
    errors = np.sum(despread(rows).real * sent < 0)
    assert locked[1:-1].all() and ideal - 2 * ideal**0.5 < errors < most * ideal
    assert np.array_equal(follow(cut(samples, 0), excision=False)[0], rows)


def test_a_user_who_stays_away_is_left_out_and_found_again():
    gain = spell(FLYWHEEL_SYMBOLS + 1500, 0, 1)
    rows, locked, sent = follow([through_channel(gain, np.full(len(gain), 0.18))[0]])
    assert not locked[gain == 0].any() and locked[gain > 0].mean() > 0.9
    assert (despread(rows).real * sent)[locked].min() > 0


@pytest.mark.parametrize("modulation, code", [("qpsk", "gold5:3"), ("bpsk", "zc31:3")])
def test_qpsk_and_complex_chips_have_the_errors_of_an_ideal_receiver(modulation, code):
    gain = np.exp(2j * np.pi * (0.3 + 0.02 * np.arange(6000)))
    samples, ideal = through_channel(gain, np.full(6000, 0.45), modulation, code)
    rows, locked, sent = follow([samples], code, modulation=modulation)
    soft = rows[:, ::2] @ dscdma.spreading_code(code).conj()
    errors = constellation(modulation).bit_errors(soft, sent)[locked].sum()
    assert locked.mean() > 0.99 and 0.9 * ideal < errors < 1.25 * ideal


@pytest.mark.parametrize("seed", range(3))
def test_a_user_who_leaves_beneath_strong_ones_adds_no_errors(seed):
    air = np.pad(stream(symbols=2500), (0, 700 * SYMBOL))
    for number in range(2):
        air += 10 * 1j**number * stream(f"gold5:{7 + number}", 3300, seed)[17 * seed :][: len(air)]
    rows, locked, sent = follow([in_noise(air, 20, seed)])
    assert 1900 < np.flatnonzero(locked)[-1] <= 2500


@pytest.mark.parametrize("sigma", [1e-4, 3e-3])
def test_every_fade_of_a_very_strong_user_is_counted(sigma):
    gain = np.concatenate([spell(length, 1e-5, 1)[1100:-1100] for length in range(50, 400, 37)])
    _, locked, _ = follow([through_channel(gain, np.full(len(gain), sigma))[0]], excision=False)
    assert locked[1:-1].all()
