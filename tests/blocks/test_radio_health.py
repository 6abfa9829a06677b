"""The clock here is made up, so nothing depends on the machine's speed."""

import numpy as np
import pytest
from gnuradio.dscdma.blocks.radio_health import Health

BURST = np.full(10_000, 0.1, np.complex64)  # 50 ms


def complaints(arrivals, burst=BURST):
    health = Health(2e5, (said := []).append)
    for now in arrivals:
        health.note_samples(burst, 100 + now)
    return said


@pytest.mark.parametrize("pause", [0, 0.3, 2.5])
def test_a_pause_that_a_buffer_outlasts_is_no_loss(pause):
    times = np.arange(0, 20, 0.05) * (1 + 1e-4)
    assert not complaints(np.where((times > 5) & (times < 5 + pause), 5 + pause, times))


def test_samples_that_never_come_are_a_loss():
    (said,) = complaints(np.delete(np.arange(0, 20, 0.05), np.s_[100:106]))
    assert "about 0.30 s of samples were lost" in said


def test_clipping_is_said_now_and_then():
    burst = np.where(np.arange(len(BURST)) % 50, BURST, np.complex64(127 / 128 - 1j))
    assert (
        complaints(np.arange(0, 15, 0.05), burst)
        == ["the radio's converter clips 2.0% of the time; lower the gain"] * 2
    )
