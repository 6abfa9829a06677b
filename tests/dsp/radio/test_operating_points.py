"""Each detector at its limits: false alarms, the weakest signal, and the edges of its search."""

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.acquisition.burst_detector import BLOCK, BurstDetector
from gnuradio.dscdma.dsp.acquisition.correlator import Correlator, crowding
from gnuradio.dscdma.dsp.acquisition.delay_search import search_delays
from gnuradio.dscdma.dsp.acquisition.detection import Detection
from gnuradio.dscdma.dsp.acquisition.least_squares import LeastSquaresDetector, Projection
from gnuradio.dscdma.dsp.acquisition.mvdr import MvdrDetector, _noise
from gnuradio.dscdma.dsp.acquisition.refinement import refine
from gnuradio.dscdma.dsp.acquisition.sequence_search import SequenceSearch
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from gnuradio.dscdma.dsp.gateway.correlator import Look, PreambleCorrelator
from gnuradio.dscdma.dsp.gateway.least_squares import PreambleLeastSquares
from gnuradio.dscdma.dsp.gateway.residual import Residual
from gnuradio.dscdma.dsp.packets.frame import FrameFormat
from gnuradio.dscdma.dsp.simulation.radio import Air, Link
from gnuradio.dscdma.dsp.workers import complete
from support.signals import noise

CODE, WAVEFORM = dscdma.spreading_code("gold5:3"), waveform_for("gold5:3", 2e6)
SENT, SYMBOL_RATE = dscdma.training_symbols(0, 1024).real, 1e6 / 31
FRAMES, NOWHERE = [FrameFormat(f"gold5:{k}") for k in range(33)], np.zeros((0, 4), np.int64)


def held(samples):
    buffer = Residual(WAVEFORM, 128)
    buffer.add(np.pad(samples, (0, 400)).astype(np.complex64))
    return buffer


def heard(seed, count, *users):
    """Each user is a code, symbols, a first sample, an SNR in dB and a carrier in Hz."""
    air = Air(count, seed)
    for code, symbols, start, snr_db, hz in users:
        air.add(np.outer(symbols, code), start, Link(snr_db, pull=(hz, 1e6)))
    return held(air.listen())


def strong_users(seed, count, snr_db=35):
    rng = np.random.default_rng(seed)
    draws = ((frame.code, rng.choice([-1, 1], 500), -62 * rng.random()) for frame in FRAMES[20:])
    return [(*next(draws), snr_db, rng.uniform(-9e3, 9e3)) for _ in range(count)]


@pytest.mark.parametrize("size, count", [(128, 1), (256, 16), (512, 17), (256, 40)])
def test_the_delay_search_finds_the_peak_of_a_plain_correlation(size, count):
    rng, n = np.random.default_rng(count), np.arange(size)
    carriers, priors = rng.uniform(-0.2, 0.2, count), rng.uniform(0.8, 1.2, count)
    for _ in range(20):
        response, matched = noise(rng, size - 9), noise(rng, size) * (abs(n - size / 2) > size / 4)
        spectra = matched * np.fft.fft(
            response * np.exp(-2j * np.pi * np.outer(carriers, n[:-9])), size
        )
        sizes = abs(np.fft.ifft(spectra))
        scores = sizes[:, 20:28] * priors[:, None]
        carrier, delay = np.add(np.unravel_index(scores.argmax(), scores.shape), (0, 20))
        arrays = response.astype(np.complex64), matched.astype(np.complex64)
        peak = search_delays(*arrays, (20, 28), carriers, priors)
        fine = delay + np.arange(-100, 101) / 100
        gains = np.exp(2j * np.pi * np.outer(fine, np.fft.fftfreq(size))) @ spectra[carrier] / size
        assert peak.carrier == carrier
        if 20 < delay < 27:
            assert peak.delay == pytest.approx(fine[abs(gains).argmax()], abs=0.04)
            assert abs(peak.gain_delay - peak.delay) <= 0.13
        assert peak.gain == pytest.approx(gains[abs(fine - peak.gain_delay).argmin()], rel=1e-3)
        strong = np.flatnonzero(
            sizes[carrier, delay - 14 : delay + 15] >= 0.45 * sizes[carrier, delay]
        )
        assert peak.echo_centre == (strong[0] + strong[-1]) / 2 - 14


@pytest.mark.parametrize("spoilt", [slice(0, 40), slice(30, 110)])
@pytest.mark.parametrize("burst", [0, 300])
@pytest.mark.parametrize("whiten", [False, True])
def test_refinement_leaves_out_a_burst_and_survives_lost_samples(spoilt, burst, whiten):
    buffer = heard(0, 9000, (CODE, SENT[:128], 300.4, 20, 0))
    rows = buffer.samples[270 - buffer.origin :][: 62 * 128].reshape(128, 62)[spoilt]
    rows[:] = burst * noise(np.random.default_rng(0), *rows.shape)
    coarse = buffer, Detection(310, 0), CODE, SENT[:128]
    found = complete(refine(*coarse, 31, np.arange(-1, 2), whiten=whiten))
    assert found.time == pytest.approx(300.4, abs=0.1) and not found.frequency_hz
    assert not burst or abs(found.gain) == pytest.approx(10 / 2**0.5, rel=0.1)


@pytest.mark.parametrize("dwell", [5, 64])
def test_the_correlators_cells_are_gamma_variables_in_noise(dwell):
    correlator, buffer = Correlator(WAVEFORM, 5e4, 1e-6, dwell), heard(0, 62 * 30 * dwell + 99)
    surfaces = [correlator.surface(buffer, 62.0 * dwell * k, dwell, CODE) for k in range(29)]
    threshold = correlator._threshold(dwell - 1, 0.02 * surfaces[0].size)
    assert np.mean(np.array(surfaces) > threshold) == pytest.approx(0.02, abs=0.007)
    assert np.mean([crowding(each, dwell) for each in surfaces]) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("max_offset", [1e3, 17e3, 1e5])
def test_the_blind_detectors_search_as_far_as_they_are_told_and_no_further(max_offset):
    grids = Correlator(WAVEFORM, max_offset, 1e-6, None).frequencies_hz / SYMBOL_RATE
    for grid, step in (grids, 0.5), (MvdrDetector(WAVEFORM, max_offset, 1e-6)._offsets, 0.25):
        assert np.allclose(np.diff(grid), step) and grid[0] == -grid[-1]
        assert -step / 2 <= grid[-1] - max_offset / SYMBOL_RATE < step


@pytest.mark.parametrize("snr_db, least, most", [(-6, 0, 1), (5.5, 19, 20)])
def test_the_correlators_sensitivity(snr_db, least, most):
    correlator, count = Correlator(WAVEFORM, 1e4, 1e-6, None), 0
    for seed in range(20):
        time, hz = 3 + 2.9 * seed, 1e3 * (seed - 10)
        found, _ = correlator.detect(
            heard(seed, 4200, (CODE, SENT[:70], time, snr_db, hz)), 0, 64, CODE
        )
        count += bool(found) and abs(found.time - time) < 0.5 and abs(found.frequency_hz - hz) < 99
    assert least <= count <= most


def test_the_mvdr_detector_finds_a_weak_user_at_any_delay_and_seldom_looks_into_noise():
    detector, looks = MvdrDetector(WAVEFORM, 1e4, 1e-6), 0
    for seed, time in enumerate([0.2, 9, 15.6, 31, 46.5, 60.9]):
        hz = 4e3 * (seed - 2.5)
        buffer = heard(seed, 25_000, (CODE, SENT[:410], time, 10, hz), *strong_users(seed, 3))
        found = detector.detect(detector.prepare(buffer, 0.0, detector.dwell), CODE)
        assert (found.time - time + 31) % 62 == pytest.approx(31, abs=0.3)
        assert found.frequency_hz == pytest.approx(hz, abs=10)
    shared = detector.prepare(heard(0, 25_000), 0.0, 400)
    looks = sum(len(list(detector._peaks(shared, frame.code))) for frame in FRAMES)
    assert looks <= 0.15 * len(FRAMES)


def test_the_mvdr_detector_gives_the_first_symbol_of_a_user_who_comes_late():
    buffer = heard(0, 25_000, (CODE, SENT[:410], 62 * 90 + 20, 18, 3e3), *strong_users(0, 3))
    detector = MvdrDetector(WAVEFORM, 1e4, 1e-6)
    found = detector.detect(detector.prepare(buffer, 0.0, 400), CODE)
    assert found.time == pytest.approx(62 * 90 + 20, abs=0.3)
    assert abs(found.decisions[:300] @ SENT[:300]) == 300


@pytest.mark.parametrize("users", [0, 4])
def test_the_mvdr_detector_reads_the_noise_between_the_empty_band_and_the_users(users):
    rows = heard(0, 30_000, *strong_users(0, users)).rows(0.0, 480, 62, 0.0).astype(complex)
    # The eigenvalues are the noise's spectrum. A third are beyond 2/3 of the chip rate.
    expected = 1 + np.cos(np.pi * (2 / 3 - 0.25) / 0.5)
    assert _noise(np.linalg.eigvalsh(rows.T @ rows.conj() / 480)) == pytest.approx(
        expected, rel=0.2
    )


@pytest.mark.parametrize("span", [64, 128])
def test_the_least_squares_threshold_gives_its_false_alarm_rate(span):
    detector, buffer = LeastSquaresDetector(CODE, SENT, span, 0.01), heard(0, 40_000)
    projections = (Projection(buffer, 8000.0 * k, span, 1024) for k in range(4))
    shares = [detector.shares(projection, slice(None)) for projection in projections]
    assert np.mean(np.array(shares) > detector._threshold) == pytest.approx(0.01, rel=0.1)


def test_the_sequence_search_finds_a_user_at_7_db_beneath_strong_ones():
    search = SequenceSearch(CODE, SENT, 1e4)
    for seed in range(5):
        user = CODE, SENT[99 * seed :][:300], 5 + 11 * seed, 7, 3e3 * (seed - 2)
        found = search.test(heard(seed, 17_000, user, *strong_users(seed, 2)), 0.0)
        assert (found.time - user[2]) / 62 == pytest.approx(found.position - 99 * seed, abs=0.01)


def test_an_idle_sequence_search_tests_a_quarter_of_the_time_and_goes_back_for_the_start():
    search, cursor, tested = SequenceSearch(CODE, SENT, 1e4), 0.0, []
    buffer, test = heard(0, 62 * 5800, (CODE, SENT, 62 * 4400 + 9, 15, 0)), search.test
    search.test = lambda buffer, start: tested.append(start / 62) or test(buffer, start)
    while not isinstance(step := search.advance(buffer, cursor), Detection):
        cursor += 62 * step
    assert np.diff(tested[:11]).round(-1).tolist() == [260] * 7 + [1020] * 3
    assert step.time == pytest.approx(62 * 4400 + 9, abs=2.1 * 62)


def test_the_burst_detector_sees_a_burst_at_8_db_and_places_its_code():
    buffer = heard(0, 62 * 1000, (CODE, SENT, 20.5, 8, 3e3))
    phases = BurstDetector(CODE, WAVEFORM, 1e-3).code_phases(buffer, 0.0, 1000 // BLOCK)
    assert 62 * phases == pytest.approx(20.5, abs=0.6)


def preambles_found(buffer, blocks=1, is_eager=False, frames=FRAMES):
    looks = [Look(block, is_eager, NOWHERE) for block in range(blocks)]
    results = PreambleCorrelator(buffer, frames, 0, 5e4).detect(looks)
    return [found for own, _ in results for found in own]


def test_the_preamble_correlator_misses_nothing_that_could_be_decoded_and_noise_gives_nothing():
    """Every code, at places and carriers up to the ends of their ranges."""
    rng, symbols = np.random.default_rng(0), np.linspace(0, 127, 33).round()
    times = 62 * (512 * np.arange(33) + rng.permutation(symbols)) + np.linspace(0.4, 61, 33)
    users = [
        (frame.code, frame.encode(bytes(20)), time, 3.5, hz)
        for frame, time, hz in zip(FRAMES, times, rng.permutation(np.linspace(-5e4, 5e4, 33)))
    ]
    found = preambles_found(heard(0, 62 * 512 * 34, *users), 4 * 33)
    assert {each.code for each in found} == set(range(33)) and len(found) < 40
    for each in found:
        assert each.time == pytest.approx(times[each.code], abs=2)  # a chip
        cycles = (each.frequency_hz - users[each.code][4]) / SYMBOL_RATE
        assert cycles == pytest.approx(round(cycles), abs=1.5e-3) and abs(cycles) < 1.5


@pytest.mark.parametrize("snr_db, is_eager, count", [(30, True, 1), (30, False, 0), (4, True, 0)])
def test_only_a_strong_preamble_is_sought_a_block_ahead(snr_db, is_eager, count):
    buffer = heard(0, 32_000, (CODE, FRAMES[3].encode(bytes(40)), 8500, snr_db, 0))
    found = preambles_found(buffer, 1, is_eager, FRAMES[3:4])
    assert sum(abs(each.time - 8500) < 1 for each in found) == count


def test_a_dozen_equal_preambles_are_found_in_one_look():
    users = [(f.code, f.encode(bytes(40)), 613.3 * k, 20, 900 * k) for k, f in enumerate(FRAMES)]
    assert {each.code for each in preambles_found(heard(0, 32_000, *users[:12]))} == set(range(12))


@pytest.mark.parametrize("time", [10, 1975, 1995, 5000, 7900])
def test_least_squares_finds_a_weak_preamble_anywhere_in_its_block_among_all_codes(time):
    buffer = heard(
        0, 30_000, (CODE, FRAMES[3].encode(bytes(40)), time, 12, 2e4), *strong_users(0, 4)
    )
    found = list(PreambleLeastSquares(WAVEFORM, FRAMES, 0, 5e4).detect(buffer, 0, []))
    assert {each.code for each in found} == {3} and min(abs(f.time - time) for f in found) < 0.3
