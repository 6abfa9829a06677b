"""The model of paths, and the radio samples that are made from it, against theory."""

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.simulation.jammers import JAMMERS
from gnuradio.dscdma.dsp.simulation.paths import draw_path
from gnuradio.dscdma.dsp.simulation.radio import Air, Link
from scipy import special
from support.signals import draw
from support.waveforms import arriving


def assert_clarkes(gain, doppler):
    """`doppler` is in cycles for each value of `gain`."""
    assert np.mean(abs(gain) ** 2 < 0.1) == pytest.approx(1 - np.exp(-0.1), abs=0.02)
    for cycles in (0, 0.2, 0.38, 0.6):
        lag = round(cycles / doppler)
        correlation = np.mean(gain[lag:] * gain[: len(gain) - lag].conj())
        assert correlation == pytest.approx(special.j0(2 * np.pi * doppler * lag), abs=0.08)


def test_a_path_fades_by_itself_at_each_antenna():
    path = draw_path(0, np.ones(3), 0.02, np.random.default_rng(0), offset=0.1)
    times = np.arange(40_000)
    gains = path.variation(times) * np.exp(-2j * np.pi * 0.1 * times)
    for gain in gains:
        assert_clarkes(gain, 0.02)
    # Over time the rays' Doppler shifts are shared, so independence shows over draws.
    rng = np.random.default_rng(1)
    draws = [draw_path(0, np.ones(3), 0.02, rng).variation(times[:1])[:, 0] for _ in range(2000)]
    np.testing.assert_allclose(np.cov(np.transpose(draws)), np.eye(3), atol=0.08)


@pytest.mark.parametrize("rate, chip_rate, hertz", [(2e6, 1e6, 4000), (48e3, 8e3, 120)])
def test_radio_samples_fade_at_the_doppler_shift_in_hertz(rate, chip_rate, hertz):
    air = Air(300_000, 2, rate, chip_rate)
    chips = np.ones((int(301_000 * chip_rate / rate), 1))  # these make a plain carrier
    air.add(chips, -100, Link(10 * np.log10(rate / chip_rate), fading_hz=hertz))
    assert_clarkes(air.signals, hertz / rate)


def test_radio_samples_have_each_echo_at_its_delay_and_level():
    code, symbols = dscdma.spreading_code("gold5:3"), dscdma.training_symbols(0, 50).real
    air = Air(3300, 3)
    air.add(np.outer(symbols, code), 40.3, Link(20, echoes=((2.7, -6),)))
    copies = np.transpose([arriving(code, symbols, 40.3 + n, length=3300) for n in (0, 5.4)])
    gains, residual = np.linalg.lstsq(copies, air.signals, rcond=None)[:2]
    shares = np.array([1, 10**-0.6]) / (1 + 10**-0.6)
    np.testing.assert_allclose(abs(gains) ** 2, 100 * shares, rtol=0.01)
    assert residual < 1e-3 * 100 * len(symbols)


def test_jammers_in_samples_sweep_and_pulse_as_their_names_say():
    seconds, rng = np.arange(60_000) / 2e6, np.random.default_rng(4)
    made = {name: make(seconds, rng) for name, make in JAMMERS.items()}
    for samples in made.values():
        assert np.mean(abs(samples) ** 2) == pytest.approx(1, abs=0.05)
    sweep, is_on = made["2 MHz sweep every 1 ms"], made["pulses, 10 % of every 300 µs"] != 0
    hertz = np.angle(sweep[1:] * sweep[:-1].conj()) / (2 * np.pi) * 2e6
    assert np.median(np.diff(hertz)) * 2e6 == pytest.approx(2e6 / 1e-3)
    assert is_on.mean() == pytest.approx(0.1) and np.array_equal(is_on[600:], is_on[:-600])


def test_a_channel_of_your_own_turns_with_its_carrier():
    user = {"code": [1], "channel": [[2j], [2j]], "hold": 3, "frequency_offset": 0.03}
    _, chips, sent = draw([user], 20, snr_db=np.inf)
    assert chips[:, 0] * sent == pytest.approx(2j * np.exp(0.06j * np.pi * np.arange(20)), abs=1e-5)


def test_a_steady_path_and_the_leak_have_phases_from_all_around():
    ends = []
    for seed in range(100):
        (air := Air(40, seed)).add(np.ones((1, 1)), 16, Link(0, is_flawed=True))
        ends.append(air.signals[[16, 0]])
    assert (abs(np.mean(ends / np.abs(ends), 0)) < 0.3).all()
