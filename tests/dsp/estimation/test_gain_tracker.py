"""The gain tracker, against the Kalman filter in matrices."""

import numpy as np
import pytest
from gnuradio.dscdma.dsp.estimation.gain_tracker import correct, new_track, predict
from support.kernels import kernel
from support.signals import noise


@kernel
def step(track, measured, variance, turn):
    if variance:
        correct(track, measured - track.gain, variance)
    predict(track, turn)


@pytest.mark.parametrize("pilots", [1, 4])
def test_it_is_the_kalman_filter_whose_drive_whitens_its_innovations(pilots):
    """A gain that jitters, turns fast and jumps takes the drive and its growth to their limits."""
    rng, k = np.random.default_rng(0), np.arange(1000 * pilots) / pilots
    gains = np.select([k < 600, k < 900], [2 + (-1) ** (k // 1), 2 * np.exp(0.3j * k)], -5)
    track, x, p = new_track(2.0), np.array([2, 0j]), np.diag([0.1, 1e-4])
    f, drive, trend, power, drives = np.array([[1, 1], [0, 1]]), 1e-5, 0, 4, []
    for n, measured in enumerate(gains + 0.2 * noise(rng, len(k))):
        variance = (n % pilots == pilots - 1) * (1.0 + n % 3) * (n > 0)
        step(track, measured, variance, 1e-5)
        if variance:
            error, gain = measured - x[0], p[:, 0] / (p[0, 0] + variance)
            x, p = x + gain * error, p - np.outer(gain, p[0])
            power += (abs(error) ** 2 - power) / 16
            lag = np.clip((error * np.conj(trend)).real / power, -1, 1)
            drives.append(drive := np.clip(drive * (1 + 0.1 * pilots**0.5 * lag), 4e-8, 4e-3))
            trend += (error - trend) / 4
        x, p = f @ (x - [0, 1e-5j * x[0]]), f @ p @ f.T + np.diag([0, drive])
        assert abs(track.gain - x[0]) < 1e-6
    assert (min(drives), max(drives)) == (4e-8, 4e-3)
