"""Whether a user who returns after a burst counts as the same is judged in chips, at any rate."""

import numpy as np
import pytest
from gnuradio.dscdma.dsp.tracking import machine
from gnuradio.dscdma.dsp.tracking.stream import StreamReceiver
from support.air import SYMBOL, in_noise, stream
from support.signals import noise


@pytest.mark.parametrize(
    "late, is_same, starts", [(0, True, 1), (0.2, True, 1), (2, True, 2), (14, False, 2)]
)
def test_a_user_who_returns_a_few_chips_late_has_been_there_all_along(
    late, is_same, starts, monkeypatch
):
    """The loops start again only if it has moved."""
    made, make = [], machine.Tracker
    monkeypatch.setattr(machine, "Tracker", lambda *given: made.append(given) or make(*given))
    rate, period = 10e6, 310
    samples = stream(symbols=1800, rate=rate)
    samples = in_noise(np.insert(samples, 1000 * period, np.zeros(round(10 * late))), 18)
    samples[900 * period : 1100 * period] += 3 * noise(np.random.default_rng(1), 200 * period)
    pieces = StreamReceiver("gold5:3", rate, report_interval=1).stream([samples])
    locked = np.array([status["locked"] for piece in pieces for _, status in piece.statuses])
    assert locked[1:850].all() and locked[1600:-2].all() and locked[950:1050].all() == is_same
    assert len(made) == starts


@pytest.mark.parametrize(
    "snr_db, count, present", [(-9, 1200, 1200), (-5, 500, 500), (-99, 900, 0)]
)
def test_known_symbols_show_until_when_a_user_was_there_too_weak_to_detect(snr_db, count, present):
    levels = np.repeat([10, 10 ** (snr_db / 20), 0], [SYMBOL * 400, SYMBOL * count, SYMBOL * 500])
    samples = stream(symbols=900 + count)[: len(levels)] * levels
    pieces = StreamReceiver("gold5:3", report_interval=1).stream([in_noise(samples, 0)])
    locked = sum(status["locked"] for piece in pieces for _, status in piece.statuses)
    assert 400 + 0.5 * present - 15 <= locked <= 400 + present + 5


@pytest.mark.parametrize("code", ["barker:7", "gold7:3"])
def test_the_usual_search_is_a_twentieth_of_the_chip_rate_for_any_code(code):
    samples = stream(code, 700, rate=3e6)
    samples = in_noise(samples * np.exp(2j * np.pi * 51e3 / 6e5 * np.arange(len(samples))), 15)
    engine = StreamReceiver(
        code, 6e5, chip_rate=2e5, intermediate_frequency=6e4, report_interval=500
    )
    status = [status for piece in engine.stream([samples]) for _, status in piece.statuses][-1]
    assert status["frequency_hz"] == pytest.approx(-9e3, abs=20)
