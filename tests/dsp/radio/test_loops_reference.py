"""The tracker, symbol by symbol, against its equations in plain float64."""

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.acquisition.detection import Detection
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from gnuradio.dscdma.dsp.gateway.residual import Residual
from gnuradio.dscdma.dsp.tracking.loops import LoopSettings, Tracker
from support.signals import noise
from support.waveforms import arriving

CODE, SENT = dscdma.spreading_code("gold5:3"), dscdma.training_symbols(0, 1300)
OTHER = dscdma.spreading_code("gold5:9"), dscdma.training_symbols(1, 1300).real


class Canceller:
    def __init__(self, template, spared):
        self.template, self.taps = template / np.linalg.norm(template), np.zeros(31)
        self.protected = np.linalg.qr(np.c_[template, spared])[0]

    def output(self, chips):
        self.outside = chips - self.protected @ (chips @ self.protected)
        return np.vdot(self.template + self.taps, chips)

    def adapt(self, error, floor):
        power = np.vdot(self.outside, self.outside).real + floor
        self.taps = (1 - 1e-4) * self.taps - 0.15 * np.conj(error) * self.outside / power


def plainly_tracked(rows, known, settings):
    """From each row: that symbol's SNR, the lock detector's sums, and the step of time and of
    frequency that follow."""
    prompt = Canceller(CODE, np.convolve(CODE, [1, 0, -1], "same"))
    slope = Canceller(np.r_[np.diff(CODE), 0], np.r_[CODE[1:] + CODE[:-1], 0])
    a = agc = gain = 0.5**0.5
    variance, drift, mean, recent, spread, sums = a * a / 10, 0, 0, 0, 0, np.zeros(2)
    for k, row in enumerate(rows):
        row = agc * row
        y, between, weight = prompt.output(row[::2]), slope.output(row[1::2]), 1
        d = known[k].real if k < len(known) else np.sign(y.real)
        prompt.adapt(y - a * d, a * a)
        slope.adapt(between - mean * d, a * a)
        y, between, snr = y * d, between.real * d, a * a / (variance + 1e-10 * a * a)
        if k < len(known):
            recent += (abs(y - gain) ** 2 / 2 - recent) / 16
            weight, gain = min(abs(gain) ** 2 / recent, 1), gain + (y - gain) / 16
            plain = (CODE @ row[::2]).real * d
            spread += ((plain - a) ** 2 - spread) / 64
            ratio = min((a / 2 - plain) * a / max(spread, a * a / 4), 2)
            evidence = (0.3 - np.cos(np.angle(y))) / 12, ratio / 12
        else:
            missing = max(1 - abs(y / a) ** 2 / 0.35, -1.5)
            evidence = (0.12 - np.cos(2 * np.angle(y))) / 12, missing / 3.6
        sums, weight = np.maximum(sums + evidence, 0), weight * (k >= settings.settling)
        phase, timing = np.clip([y.imag / a, between / a], -1.5, 1.5) / [1, 2**0.5]
        if k >= settings.settling:
            variance += (min(y.imag**2, 9 * a * a) - variance) / 64
            mean += (np.clip(between, -3 * a, 3 * a) - mean) / 64
            a = max(a + weight * np.clip(y.real - a, -2 * a, 2 * a) / 64, 1e-3 * agc)
            agc += weight * (a - agc) / min(k / 2 + 16, 512)
        dll = 8 / 3 * weight * max(settings.dll_bandwidth, settings.pull_in / (k + 40))
        drift -= dll**2 / 2 * timing
        pll = 8 / 3 * weight * settings.pll_bandwidth
        yield snr, *sums, 62 + 2 * (drift - dll * timing), pll**2 / 2 * phase / (2 * np.pi)


@pytest.mark.parametrize("trained", [0, 800])
@pytest.mark.parametrize(
    "settings", [LoopSettings(0.01, 0.003, True), LoopSettings(0.02, 0.002, settling=20)]
)
def test_through_a_join_impulses_a_step_in_gain_and_a_fade(settings, trained):
    rng, k = np.random.default_rng(0), np.arange(1300)
    gains = np.select([k < 400, k < 600, k < 640], [1, 4, 0.02], 2)
    samples = arriving(CODE, SENT.real * gains, 100.2, 0.002, 30, 81_000) + 0.2 * noise(rng, 81_000)
    samples += 3 * arriving(OTHER[0], OTHER[1][:1000], 62 * 250 + 7, 0.001, length=81_000)
    samples[rng.integers(81_000, size=12)] += 60
    buffer = Residual(waveform_for(CODE, 2e6), 128)
    buffer.add(samples.astype(np.complex64))
    tracker, rows, telemetry, sums = (
        Tracker(buffer, CODE, Detection(100, 4020, 0.5**0.5), settings),
        [],
        [],
        [],
    )
    for number in range(0, 1250, 10):
        own, measured = tracker.run(10, SENT[:trained][number:])
        rows, telemetry = [*rows, *own], [*telemetry, measured]
        sums.append((tracker.lock.phase_sum, tracker.lock.level_sum))
    telemetry = np.concatenate(telemetry)
    expected = np.array(list(plainly_tracked(rows, SENT[:trained], settings)))
    np.testing.assert_allclose(telemetry["snr"], expected[:, 0], rtol=1e-3)
    np.testing.assert_allclose(sums, expected[9::10, 1:3], atol=1e-3)
    np.testing.assert_allclose(np.diff(telemetry["time"]), expected[:-1, 3], atol=1e-5)
    np.testing.assert_allclose(62 * np.diff(telemetry["frequency"]), expected[:-1, 4], atol=1e-8)
