"""The tracker, symbol by symbol, against its equations in plain float64."""

import cmath
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.acquisition.detection import Detection
from gnuradio.dscdma.dsp.constellation import BPSK, QPSK
from gnuradio.dscdma.dsp.estimation.gain_tracker import correct, new_track, predict
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from gnuradio.dscdma.dsp.gateway.residual import Residual
from gnuradio.dscdma.dsp.tracking.loops import LoopSettings, Tracker
from support.kernels import kernel
from support.signals import noise
from support.waveforms import arriving

OTHER = dscdma.spreading_code("gold5:9"), dscdma.training_symbols(1, 1300).real


@kernel
def corrected(track, innovation, variance):
    correct(track, innovation, variance)


@kernel
def predicted(track, turn):
    predict(track, turn)


class Canceller:
    def __init__(self, template, spared):
        self.template, self.taps = template / np.linalg.norm(template), np.zeros(31)
        self.protected = np.linalg.qr(np.c_[template, spared])[0]

    def output(self, chips):
        self.outside = chips - self.protected @ (chips @ self.protected.conj())
        return np.vdot(self.template + self.taps, chips)

    def adapt(self, error, floor):
        power = np.vdot(self.outside, self.outside).real + floor
        self.taps = (1 - 1e-4) * self.taps - 0.15 * np.conj(error) * self.outside / power


def plainly_tracked(rows, known, settings, code):
    """From each row: that symbol's SNR, the lock detector's sums, and the step of time and of
    frequency that follow."""
    prompt = Canceller(code, np.convolve(code, [1, 0, -1], "same"))
    slope = Canceller(np.r_[np.diff(code), 0], np.r_[code[1:] + code[:-1], 0])
    alphabet, track, weight = (BPSK, QPSK)[settings.bits_per_symbol - 1], new_track(0.5**0.5), 0
    a = agc = gain = 0.5**0.5
    variance, drift, mean, recent, spread, sums = a * a / 10, 0, 0, 0, 0, np.zeros(2)
    for k, row in enumerate(rows):
        row = agc * row
        y, between = prompt.output(row[::2]), slope.output(row[1::2])
        is_known = k < len(known) and known[k] != 0
        size, turn = cmath.polar(track.gain) if settings.follows_gain else (a, 0)
        turn = np.exp(1j * turn)
        d = turn * (known[k] if is_known else alphabet.decide(y / turn))
        prompt.adapt(y - size * d, a * a)
        slope.adapt(between - mean * d, a * a)
        y, between, snr = y / d, (between / d).real, a * a / (variance + 1e-10 * a * a)
        is_measured, evidence = is_known or not settings.follows_gain, (0, 0)
        if is_known:
            recent += (abs(y - gain) ** 2 / 2 - recent) / 16
            weight, gain = min(abs(gain) ** 2 / recent, 1), gain + (y - gain) / 16
            plain = (np.vdot(code, row[::2]) / d).real
            spread += ((plain - a) ** 2 - spread) / 64
            ratio = min((a / 2 - plain) * a / max(spread, a * a / 4), 2)
            evidence = (0.3 - np.cos(np.angle(y))) / 12, ratio / 12
        elif is_measured:
            missing, weight = max(1 - abs(y / a) ** 2 / 0.35, -1.5), 1
            evidence = (0.12 - np.cos(2 * np.angle(y))) / 12, missing / 3.6
        sums, scale = np.maximum(sums + evidence, 0), weight * (k >= settings.settling)
        phase, timing = np.clip([y.imag / a, between / a], -1.5, 1.5) / [1, 2**0.5]
        if is_measured and k >= settings.settling:
            variance += (min(y.imag**2, 9 * a * a) - variance) / 64
            mean += (np.clip(between, -3 * a, 3 * a) - mean) / 64
            a = max(a + scale * np.clip(y.real - a, -2 * a, 2 * a) / 64, 1e-3 * agc)
            agc += scale * (a - agc) / min(k / 2 + 16, 512)
        dll = 8 / 3 * scale * max(settings.dll_bandwidth, settings.pull_in / (k + 40))
        drift -= dll**2 / 2 * timing
        radians = (8 / 3 * scale * settings.pll_bandwidth) ** 2 / 2 * phase
        if settings.follows_gain:  # the Kalman filter has a test of its own
            if is_known:
                error, angle = cmath.polar(y * turn - track.gain)
                error = min(error, 1.5 * max(a, abs(track.gain)))
                corrected(track, cmath.rect(error, angle), max(recent / a / a, 1.0))
            radians = (track.slope * np.conj(track.gain)).imag / max(abs(track.gain), a) ** 2
            predicted(track, radians := radians * weight / 256)
        yield snr, *sums, 62 + 2 * (drift - dll * timing), radians / (2 * np.pi)


PULLING, SETTLING = LoopSettings(0.01, 0.003, True), LoopSettings(0.02, 0.002, settling=20)
FOLLOWING = LoopSettings(0, 0.002, bits_per_symbol=2, follows_gain=True)


@pytest.mark.parametrize(
    "settings, trained, pilots, name",
    [(each, trained, 1, "gold5:3") for each in (PULLING, SETTLING) for trained in (0, 800)]
    + [(replace(PULLING, bits_per_symbol=2), 1300, 1, "zc31:3")]
    + [(FOLLOWING, 1300, pilots, "zc31:3") for pilots in (1, 4)],
)
def test_through_a_join_impulses_a_step_in_gain_and_a_fade(settings, trained, pilots, name):
    code, modulation = dscdma.spreading_code(name), ("bpsk", "qpsk")[settings.bits_per_symbol - 1]
    sent = dscdma.training_symbols(0, 1300, modulation=modulation)
    known = (sent * (np.arange(1300) % pilots == 0))[:trained]
    rng, k = np.random.default_rng(0), np.arange(1300)
    gains = np.select([k < 400, k < 600, k < 640], [1, 4, 0.02], 2)
    gains = gains * (1 + 0.8 * settings.follows_gain * (np.exp(0.03j * k) - 1))
    samples = arriving(code, sent * gains, 100.2, 0.002, 30, 81_000) + 0.2 * noise(rng, 81_000)
    samples += 3 * arriving(OTHER[0], OTHER[1][:1000], 62 * 250 + 7, 0.001, length=81_000)
    samples[rng.integers(81_000, size=12)] += 60
    buffer = Residual(waveform_for(code, 2e6), 128)
    buffer.add(samples.astype(np.complex64))
    tracker = Tracker(buffer, code, Detection(100, 4020, 0.5**0.5), settings)
    rows, telemetry, sums = [], [], []
    for number in range(0, 1250, 10):
        own, measured = tracker.run(10, known[number:])
        rows, telemetry = [*rows, *own], [*telemetry, measured]
        sums.append((tracker.lock.phase_sum, tracker.lock.level_sum))
    telemetry = np.concatenate(telemetry)
    expected = np.array(list(plainly_tracked(rows, known, settings, code)))
    np.testing.assert_allclose(telemetry["snr"], expected[:, 0], rtol=1e-3)
    np.testing.assert_allclose(sums, expected[9::10, 1:3], atol=1e-3)
    np.testing.assert_allclose(np.diff(telemetry["time"]), expected[:-1, 3], atol=1e-5)
    np.testing.assert_allclose(62 * np.diff(telemetry["frequency"]), expected[:-1, 4], atol=1e-8)
