"""The PLL and the DLL, against the textbook second-order loop."""

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.acquisition.detection import Detection
from gnuradio.dscdma.dsp.frontend.samples import SampleBuffer
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from gnuradio.dscdma.dsp.gateway.residual import Residual
from gnuradio.dscdma.dsp.kernels.vectors import from_planar
from gnuradio.dscdma.dsp.tracking.loops import LoopSettings, Tracker, _protected
from support.captures import user
from support.signals import noise
from support.waveforms import arriving

CODE, COUNT = dscdma.spreading_code("gold5:3"), 1500
SENT, SYMBOLS = dscdma.training_symbols(0, COUNT), np.arange(COUNT)


def tracked(samples, settings, known=SENT, time=100.0, hz=4000.0, snr_db=60):
    buffer = Residual(waveform_for("gold5:3", 2e6), 128)
    hiss = 10 ** (-snr_db / 20) * noise(np.random.default_rng(0), len(samples))
    buffer.add(np.pad(samples + hiss, (0, 300)).astype(np.complex64))
    tracker = Tracker(buffer, CODE, Detection(time, hz, 0.5**0.5), settings)
    rows, telemetry = tracker.run(COUNT, known, stops_at_alarm=True)
    return rows[:, ::2] @ CODE * SENT[: len(rows)], telemetry, tracker


def second_order_errors(truth, bandwidth):
    """A proportional-plus-integral loop with a damping of 0.707."""
    gain, estimate, rate, errors = 8 / 3 * bandwidth, 0.0, 0.0, []
    for value in truth:
        errors.append(value - estimate)
        rate += gain**2 / 2 * errors[-1]
        estimate += gain * errors[-1] + rate
    return np.array(errors)


@pytest.mark.parametrize("known", [SENT, SENT[:0]], ids=["known", "decided"])
@pytest.mark.parametrize("phase, hz", [(0.3, 0), (0, -40)])
def test_the_plls_step_response_is_the_textbook_one(phase, hz, known):
    samples = np.exp(1j * phase) * arriving(CODE, SENT, 100, (4000 + hz) / 2e6)
    outputs, telemetry, _ = tracked(samples, LoopSettings(0.01, 0.002), known)
    expected = second_order_errors(phase + 2 * np.pi * hz * 31e-6 * (SYMBOLS + 0.5), 0.01)
    np.testing.assert_allclose(np.angle(outputs), expected, atol=0.02)
    assert 2e6 * telemetry["frequency"][-1] == pytest.approx(4000 + hz, abs=0.1)
    assert abs(outputs[-100:]).mean() == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("late, ppm", [(0.1, 0), (0, 60)])
def test_the_dlls_step_response_is_the_textbook_one(late, ppm):
    samples = arriving(CODE, SENT, 100 + 2 * late, 0.002, ppm)
    _, telemetry, _ = tracked(samples, LoopSettings(0.01, 0.004))
    truth = late - 31e-6 * ppm * SYMBOLS
    errors = truth - (telemetry["time"] - 100 - 62 * SYMBOLS) / 2
    np.testing.assert_allclose(errors, second_order_errors(truth, 0.004), atol=0.025)


def test_the_phase_jitter_and_the_snr_are_those_of_theory():
    samples = arriving(CODE, SENT, 100, 0.002)
    _, telemetry, _ = tracked(samples, LoopSettings(0.02, 0.002), snr_db=15)
    assert 10 * np.log10(np.median(telemetry["snr"])) == pytest.approx(14.5, abs=0.6)
    # The frequency is the integrator, whose variance is g³/8 times that of one phase error.
    jitter = np.std(2 * np.pi * 62 * telemetry["frequency"])
    assert jitter == pytest.approx(((8 / 3 * 0.02) ** 3 / 8 / 10**1.5) ** 0.5, rel=0.25)


def test_the_cancellers_keep_the_loops_on_a_user_20_db_beneath_another():
    other = dscdma.spreading_code("gold5:9"), dscdma.training_symbols(1, COUNT)
    samples = arriving(CODE, SENT, 100, 0.002, 20, 93_500)
    samples += 10 * arriving(*other, 81.3, 0.0021, length=93_500)
    _, telemetry, _ = tracked(samples, LoopSettings(0.01, 0.004, settling=32), snr_db=25)
    assert telemetry["agreement"][200:].mean() > 0.98
    assert telemetry["time"][-1] == pytest.approx(100 + 62 * (COUNT - 1) * (1 - 2e-5), abs=0.15)


@pytest.mark.parametrize("known, most", [(SENT, 12), (SENT[:0], 6)], ids=["known", "decided"])
def test_the_lock_detector_sounds_soon_after_the_signal_ends_and_knows_when(known, most):
    samples = arriving(CODE, SENT[:700], 100, 0.002, length=90_000)
    outputs, _, tracker = tracked(samples, LoopSettings(0.01, 0.002), known, snr_db=18)
    assert tracker.lock.is_alarmed and 702 < len(outputs) <= 700 + most
    assert len(outputs) - tracker.lock.unconfirmed == 700


def test_a_long_code_is_sampled_at_its_own_clock_within_each_symbol():
    code, sent = dscdma.spreading_code("gold10:3"), SENT[:200]
    buffer = Residual(waveform_for(code, 2e6), 4)
    buffer.add(np.pad(arriving(code, sent, 100, ppm=100), (0, 3000)).astype(np.complex64))
    settings = LoopSettings(0.01, 0.05, pull_in=True)
    rows, _ = Tracker(buffer, code, Detection(100, 0, 0.5**0.5), settings).run(200, sent)
    # A tenth of a chip slips in each symbol, which would leave an error of −25 dB.
    assert np.linalg.norm(rows[-1, ::2] * sent[-1] - code) < 0.035


def tracker_on(samples, settings, code=CODE, ratio=5, gain=1.0):
    """For `user` at 0 dB, with its carrier at the IF of 0.1 cycles a sample."""
    buffer = SampleBuffer(
        waveform_for(code, ratio * 1e6, intermediate_frequency=ratio * 1e5), 3, False
    )
    buffer.append(samples)
    buffer.close()
    start = Detection(8 * ratio, 0, gain * np.exp(1.6j * np.pi * ratio) / ratio**0.5)
    return Tracker(buffer, code, start, settings)


@pytest.mark.parametrize("missing, count", [(1, 20), (2, 19)])
def test_it_starts_in_the_detections_phase_and_its_last_symbol_may_lack_a_chip(missing, count):
    code, gain = dscdma.spreading_code("zc31:3"), 3 * np.exp(2j)
    samples = gain * user(code, SENT[:21], 0, 9, 0.1)[: 9 * (8 + 20 * 31 - missing) - 3]
    rows, _ = tracker_on(samples, LoopSettings(0.01, 0.002), code, 9, gain).run(30, SENT)
    assert rows[:, ::2] @ code.conj() == pytest.approx(SENT[:count], abs=0.06)


def test_the_cancellers_of_a_complex_code_spare_two_orthonormal_directions():
    for planar in _protected(dscdma.spreading_code("zc31:3").tobytes()):
        directions = from_planar(planar, 31)
        np.testing.assert_allclose(directions @ directions.conj().T, np.eye(2), atol=1e-6)


@pytest.mark.parametrize("pilots", [1, 4])
def test_a_followed_gain_is_taken_out_and_its_frequency_handed_to_the_oscillator(pilots):
    sent, hz = dscdma.training_symbols(0, 800, modulation="qpsk"), 60
    samples = user(CODE, sent, 0, 5, 0.1 + hz / 5e6)
    samples[155 * 600 + 40 :][:155] *= 30j  # an impulse, which must not throw the gain
    settings = LoopSettings(0, 0.002, bits_per_symbol=2, follows_gain=True, removes_phase=True)
    rows, telemetry = tracker_on(samples, settings).run(790, sent * (SYMBOLS[:800] % pilots == 0))
    errors = abs(np.angle(rows[:, ::2] @ CODE / sent[:790]))
    assert errors[200:600].max() < 0.03 and errors[601:].max() < 0.6
    left = 1 - (5e6 * telemetry["frequency"][[200, 456]] - 5e5) / hz
    assert left[1] / left[0] == pytest.approx(np.exp(-1), rel=0.1)  # in 256 symbols
    assert np.isnan(telemetry["agreement"]).mean() == pytest.approx(1 - 1 / pilots, abs=0.01)
