"""The rake, the smoother and the replica, against a channel that is known in closed form."""

import numpy as np
import pytest
from gnuradio.dscdma.dsp.acquisition.detection import Detection
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from gnuradio.dscdma.dsp.gateway import rake
from gnuradio.dscdma.dsp.gateway.basis import basis_for
from gnuradio.dscdma.dsp.gateway.packet_channel import PacketChannel, windows_at
from gnuradio.dscdma.dsp.gateway.replica import Replica
from gnuradio.dscdma.dsp.gateway.residual import Residual
from gnuradio.dscdma.dsp.packets.frame import FrameFormat, Header
from gnuradio.dscdma.dsp.packets.layouts import CODED
from gnuradio.dscdma.dsp.workers import complete
from support.kernels import kernel
from support.signals import noise, sinr_db
from support.waveforms import arriving

FRAME, HEADER = FrameFormat("gold5:3"), Header(CODED, 64)
SENT, KNOWN = FRAME.encode(bytes(range(64)), CODED), FRAME.known(HEADER)
BASIS, START, HZ = basis_for(FRAME.code.tobytes(), 2), 500.3, 7000.0
SYMBOLS, WAVEFORM = np.arange(len(SENT)), waveform_for("gold5:3", 2e6)


@kernel
def windows(basis, course, symbols, floats):
    return windows_at(basis, course, 0.0, 0, symbols, floats)


def scene(paths, snr_db, ppm=0.0, phase=lambda symbols: 0 * symbols, error_hz=0.0, chip_rate=1e6):
    """`paths` are chips late, and a gain or a function of time in symbols. So is `phase`."""
    clean = 0
    for late, gain in paths:
        own = arriving(FRAME.code, SENT, START + 2 * late, HZ / 2e6, ppm, length=87_000)
        symbols = (np.arange(len(own)) - START) / 62 - 0.5
        clean += own * (gain(symbols) if callable(gain) else gain) * np.exp(1j * phase(symbols))
    hiss = 10 ** (-snr_db / 20) * noise(np.random.default_rng(0), len(clean))
    residual = Residual(waveform_for("gold5:3", 2 * chip_rate, chip_rate=chip_rate), 128)
    residual.add((clean + hiss).astype(np.complex64))
    start = Detection(START, HZ * chip_rate / 1e6 + error_hz)
    return residual, start, complete(rake.follow(residual, BASIS, start, 128, KNOWN)), hiss


def fade(hz, seed):
    bearings, phases = 2 * np.pi * np.random.default_rng(seed).random((2, 8))
    rates = 2 * np.pi * hz * 31e-6 * np.cos(bearings)
    return lambda symbols: np.exp(1j * (np.outer(symbols, rates) + phases)).sum(1) / 8**0.5


def step_middles(track):
    return track.first + 7.5 + 16 * np.arange(len(track.steps))


@pytest.mark.parametrize("snr_db", [3, 12])
@pytest.mark.parametrize("ppm, error_hz", [(40, 12), (-40, -12)])
def test_the_rake_gathers_all_paths_and_its_llrs_are_true(snr_db, ppm, error_hz):
    paths = [(0, 0.7), (1.5, 0.5j), (-3, -0.51)]
    residual, _, track, hiss = scene(paths, snr_db, ppm, error_hz=error_hz)
    samples = residual.samples[-residual.origin :]
    ideal = (samples * (samples - hiss).conj()).real[499:][: 62 * len(SENT)].reshape(-1, 62).sum(1)
    outputs, soft, sent = track.outputs[128:], track.soft[128:], SENT[128:]
    assert -0.5 < sinr_db(outputs, sent) - sinr_db(ideal[128:], 1) < 0.3
    assert np.mean(outputs * sent) == pytest.approx(1, abs=0.08)
    # Half of a true LLR has a mean equal to its variance.
    assert np.mean(soft * sent) == pytest.approx(np.var(soft * sent), rel=0.2)


@pytest.mark.parametrize("ppm, error_hz", [(40, 12), (-25, -12)])
def test_the_rake_tracks_the_true_phase_and_timing(ppm, error_hz):
    def phase(symbols):
        return 2e-6 * symbols**2

    residual, start, track, _ = scene([(0, 1)], 20, ppm, phase, error_hz)
    symbols = step_middles(track)
    phases = phase(symbols) - 2 * np.pi * error_hz * 31e-6 * symbols
    assert np.std(track.steps[5:-1, 0] - phases[5:-1]) < 0.04
    assert np.std(track.steps[20:-1, 1] + 62e-6 * ppm * symbols[20:-1]) < 0.06
    channel = PacketChannel(residual, BASIS, start, track)
    assert channel.frequency_hz == pytest.approx(HZ + 2e-6 * len(SENT) / 62e-6 / np.pi, abs=0.5)
    assert channel.course[1] == pytest.approx(-62e-6 * ppm, rel=0.1)
    assert channel.start == pytest.approx(START, abs=0.3)
    cycles = HZ * 31e-6 * SYMBOLS + phase(SYMBOLS) / (2 * np.pi)
    assert abs(np.mean(channel.carriers * np.exp(-2j * np.pi * cycles))) > 0.999


@pytest.mark.parametrize("drift", [-50, 50, 70])
def test_the_rake_expects_a_crystals_drift_on_a_slow_link(drift):
    """At 20 kchip/s, so many Hz/s turn a frame's carrier through a hundred cycles."""

    def phase(symbols):
        return np.pi * drift * (np.maximum(symbols - 96, 0) * 31 / 20e3) ** 2

    track = scene([(0, 1)], 3, phase=phase, chip_rate=20e3)[2]
    assert np.std((track.steps[:, 0] - phase(step_middles(track)))[:-1]) < 0.2
    assert sinr_db(track.outputs[128:], SENT[128:]) > 2


@pytest.mark.parametrize("paths", [[(0, fade(100, 1))], [(0, fade(100, 2)), (3, fade(100, 3))]])
def test_the_smoother_comes_near_a_rake_that_is_told_the_channel(paths):
    residual, start, track, _ = scene(paths, 10, ppm=30)
    channel = PacketChannel(residual, BASIS, start, track)
    assert complete(channel.estimate(KNOWN, track.precisions)) < 300
    _, _, precisions, decisions = complete(channel.demodulate(KNOWN))
    complete(channel.estimate(decisions, precisions))
    outputs, soft, *_ = complete(channel.demodulate(KNOWN))
    snrs = 10 * sum(abs(gain(SYMBOLS)) ** 2 for _, gain in paths)
    assert np.mean(soft * SENT) == pytest.approx(snrs.mean(), rel=0.15)
    # A rake that is told one path's gain has a ratio of 1. Over six draws of the noise, ours has
    # 0.9 to 1.2 with one path, and 1.65 to 1.95 with two.
    assert np.var(soft * SENT - snrs) < (1.6 if len(paths) == 1 else 2) * snrs.mean()
    assert np.mean(outputs * SENT) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    "paths, ppm, phase, depth_db",
    [
        # These reach 32.9 and 32.4 dB, whatever the noise. So does a lone path at 40 ppm: 32.8 dB.
        ([(0, 0.8), (2.2, 0.6j)], 40, lambda k: 0 * k, 32),
        ([(0, 0.8), (-2.2, 0.6j)], -40, lambda k: 3e-6 * k**2, 32),
        ([(0, fade(50, 4)), (3, fade(50, 5))], 20, lambda k: 0 * k, 30),
        ([(0, 1)], 0, lambda k: -12 * np.expm1(-k / 320), 30),
    ],
    ids=["echo", "chirp", "fading", "pulled"],
)
def test_the_replica_takes_the_packet_away_and_leaves_the_noise(paths, ppm, phase, depth_db):
    residual, start, track, hiss = scene(paths, 40, ppm, phase, error_hz=phase(128) / 0.025)
    held = slice(-residual.origin, None)
    before, replica = (
        residual.samples[held] - hiss,
        Replica(PacketChannel(residual, BASIS, start, track), SENT),
    )
    for _ in range(2):
        complete(replica.estimate())
        replica.subtract()
    after = residual.samples[held] - hiss
    assert 20 * np.log10(np.linalg.norm(before) / np.linalg.norm(after)) > depth_db


@pytest.mark.parametrize("late", [-7, 7])
def test_an_echo_beyond_the_taps_is_reached_from_the_middle_of_the_paths(late):
    residual, _, _, hiss = scene([(0, 0.75), (late, 0.66j)], 10)
    start = Detection(START, HZ, echo_centre=late)  # in samples, so half of its chips
    track = complete(rake.follow(residual, BASIS, start, 128, KNOWN))
    assert sinr_db(track.outputs[128:], SENT[128:]) > 9  # one path alone would give 7.5 dB
    replica = Replica(PacketChannel(residual, BASIS, start, track), SENT)
    complete(replica.estimate())
    replica.subtract()
    assert np.sum(abs(residual.samples[-residual.origin :] - hiss) ** 2) < 0.03 * len(SENT)


@pytest.mark.parametrize("steps, slip", [(9, 0.004), (40, -0.01), (12, 0.05)])
def test_the_course_is_the_least_squares_fit_to_the_track_within_the_clocks_limit(steps, slip):
    rng, symbols = np.random.default_rng(steps), np.arange(64 + 16 * steps)
    track = rake.Track(64, *np.zeros((3, len(symbols))), rng.normal(0, 0.1, (steps, 2)), 1.0)
    track.steps[:, 1] += slip * step_middles(track)
    channel = PacketChannel(Residual(WAVEFORM, 128), BASIS, Detection(START, HZ), track)
    phases, lates = (np.polyfit(step_middles(track), track.steps[:, k], 2 - k) for k in (0, 1))
    angles = 2 * np.pi * HZ * 31e-6 * symbols + np.polyval(phases, symbols) - phases[2]
    np.testing.assert_allclose(channel.carriers, np.exp(1j * angles), atol=1e-4)
    assert channel.course[1] == pytest.approx(np.clip(lates[0], -62 * 2e-4, 62 * 2e-4))
    middle = START + 31 * len(symbols) + np.polyval(lates, len(symbols) / 2)
    assert (channel.start + channel.end) / 2 == pytest.approx(middle, abs=1e-6)


@pytest.mark.parametrize("first, end", [(0, 1368), (300, 1368), (0, 1001)])
def test_every_symbol_that_the_residual_holds_is_read_and_taken_away_and_no_other(first, end):
    residual, start, track, hiss = scene([(0, 1)], 40)
    channel, size = PacketChannel(residual, BASIS, start, track), 62 * end + 560
    short = channel.residual = Residual(WAVEFORM, 128)
    short.add(residual.samples[-residual.origin :])
    short._tail -= len(hiss) - size
    short.discard_before(62 * first + 430 + WAVEFORM.margin)
    short.floats, outside = short.samples.view(np.float32), short._memory.copy()
    complete(channel.estimate(SENT, np.ones_like(SENT)))
    outputs = complete(channel.demodulate(KNOWN))[0]
    assert np.flatnonzero(outputs).tolist() == list(range(first, end))
    assert (outputs * SENT)[first + 40 : end - 40] == pytest.approx(1, abs=0.06)
    replica = Replica(channel, SENT)
    complete(replica.estimate())
    replica.subtract()
    left = abs(short.samples - hiss[short.origin : size])[2600:-2600]
    assert left.max() < 0.02
    outside[short._head : short._tail] = short.samples
    assert np.array_equal(outside, short._memory, equal_nan=True)


def test_a_burst_lowers_the_precisions_of_its_own_symbols_to_what_it_leaves():
    residual, start, _, _ = scene([(0, 1)], 10)
    burst = residual.samples[62 * 600 + 500 - residual.origin :][: 62 * 200]
    burst += 3 * noise(np.random.default_rng(1), len(burst))
    track = complete(rake.follow(residual, BASIS, start, 128, KNOWN))
    channel = PacketChannel(residual, BASIS, start, track)
    complete(channel.estimate(KNOWN, track.precisions))
    for precisions in track.precisions, complete(channel.demodulate(KNOWN))[2]:
        assert precisions[200:590].mean() == pytest.approx(10, rel=0.15)
        assert precisions[610:790].mean() == pytest.approx(1 / 9.1, rel=0.25)


@pytest.mark.parametrize("hz", [30, 100])
def test_the_span_that_the_smoother_reports_is_the_one_over_which_it_averages(hz):
    """A mean over L symbols leaves 1/L of their noise. What is added is too little to change L."""
    residual, start, track, _ = scene([(0, fade(hz, 1))], 20)
    channel, ones = PacketChannel(residual, BASIS, start, track), np.ones_like(SENT)
    complete(channel.estimate(SENT, ones))
    before = [1, 1j] @ channel.knots
    residual.samples[:] += 0.03 * noise(np.random.default_rng(1), len(residual.samples))
    span, knots = complete(channel.estimate(SENT, ones)), [1, 1j] @ channel.knots
    along = (knots - before) @ np.linalg.svd(knots)[2][0].conj()
    assert 2 * 0.03**2 / np.mean(abs(along[2:-2]) ** 2) == pytest.approx(span, rel=0.4)


@pytest.mark.parametrize("late", [0, 0.3, 0.8])
def test_the_windows_have_the_carriers_phase_at_their_own_first_sample(late):
    frequency, floats = 0.2, 2 * 62 * 50
    first, count, at, _, phasor = windows(BASIS, (200 + late, 0.0, frequency), 60, floats)
    assert phasor == pytest.approx(np.exp(2j * np.pi * frequency * (at / 2 - 200 - late)), abs=1e-5)
    ends = at + 2 * 62 * np.array([count - 1, count]) + BASIS.waveforms.shape[2]
    assert first == 0 and ends[0] <= floats < ends[1]
