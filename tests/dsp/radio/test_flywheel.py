"""Whether a user who returns after a burst counts as the same is judged in chips, at any rate."""

import numpy as np
import pytest
from gnuradio.dscdma.dsp.tracking import machine
from gnuradio.dscdma.dsp.tracking.stream import StreamReceiver
from support.air import in_noise, stream
from support.signals import noise


@pytest.mark.parametrize("late, is_same, starts", [(0, True, 1), (2, True, 2), (14, False, 2)])
def test_a_user_who_returns_a_few_chips_late_has_been_there_all_along(
    late, is_same, starts, monkeypatch
):
    """The loops start again only if it has moved."""
    made, make = [], machine.Tracker
    monkeypatch.setattr(machine, "Tracker", lambda *given: made.append(given) or make(*given))
    rate, period = 10e6, 310
    samples = stream(symbols=1800, rate=rate)
    samples = in_noise(np.insert(samples, 1000 * period, np.zeros(10 * late)), 18)
    samples[900 * period : 1100 * period] += 3 * noise(np.random.default_rng(1), 200 * period)
    pieces = StreamReceiver("gold5:3", rate, report_interval=1).stream([samples])
    locked = np.array([status["locked"] for piece in pieces for _, status in piece.statuses])
    assert locked[1:850].all() and locked[1600:-2].all() and locked[950:1050].all() == is_same
    assert len(made) == starts
