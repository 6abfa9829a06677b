"""The blind measure of the period, at the limits of its range, and on what has no code."""

import numpy as np
import pytest
from gnuradio.dscdma.dsp.diagnosis.period import find_period, is_spread
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from support.captures import band, captured, tone, user
from support.signals import noise


def period_of(samples, rate=2e6):
    return find_period(
        (samples / samples.std()).astype(np.complex64), waveform_for("gold5:3", rate)
    )


@pytest.mark.parametrize(
    "code, symbols, snr_db, ratio, expected_ratio",
    [
        ("barker:7", 3000, 15, 1.8137, 2),  # the shortest
        ("gold5:3", 200, 22, 18.123, 2),  # nine times as slow as expected
        ("gold5:3", 200, 25, 20.321, 20),
        ("gold5:3", 2000, 9, 2.0123, 2),  # the weakest
        ("gold7:3", 300, 18, 2.7183, 3),
    ],
)
def test_it_is_right_to_30_ppm_over_its_whole_range(code, symbols, snr_db, ratio, expected_ratio):
    samples = captured(user(code, symbols, snr_db, ratio, -0.11))
    period = period_of(samples, expected_ratio * 1e6)
    assert period == pytest.approx(waveform_for(code, ratio * 1e6).period, rel=3e-5)


def test_it_is_found_in_a_short_burst_and_in_real_samples():
    burst = captured(np.pad(user("gold5:3", 150, 22, 2.3, 0.2), 30_000))
    assert period_of(burst) == pytest.approx(31 * 2.3, rel=1e-4)
    sound = captured(user("gold5:3", 400, 17, 6.1, 0.23)).real
    assert period_of(sound, 6e6) == pytest.approx(31 * 6.1, rel=3e-5)


@pytest.mark.parametrize("count", [100, 1100, 1600, 5000, 40_000])
def test_noise_and_plain_modulations_have_no_codes_period(count):
    bits = np.random.default_rng(count).choice([-1, 1], count // 20)
    fsk = 5 * np.exp(0.1j * np.cumsum(np.repeat(bits, 20)))
    for samples in (0 * fsk, band(0.1, 0.2, 50, count), fsk, user([1], bits, 25, 20, 0.1)):
        period = period_of(samples := captured(samples))
        assert period is None or (round(period) == 20 and not is_spread(samples, period))
    assert period_of(captured(0 * fsk), 200e6) is None


@pytest.mark.parametrize("snr_db", [14, 30])
@pytest.mark.parametrize("part", [np.asarray, np.real])
def test_data_times_a_code_are_spread_at_their_period_alone(snr_db, part):
    samples = part(captured(user("gold5:3", 1500, snr_db + 3 * (part is np.real), 4, 30.25 / 124)))
    assert is_spread(samples, 124) and not is_spread(samples, 62)


def test_ofdm_sweeps_tones_and_noise_are_not_spread():
    blocks = noise(np.random.default_rng(2), 400, 80)
    ofdm = np.c_[blocks[:, -20:], blocks].ravel()
    sweep = np.exp(1j * np.pi * (np.arange(40_000) % 100) ** 2 / 130) * tone(0.0123, 40_000)
    for samples in (ofdm, sweep, tone(0.1, 40_000), band(0.1, 0.005, 200, 40_000)):
        assert not is_spread(captured(3 * samples), 100)
    assert not any(is_spread(captured(np.zeros(3000), seed), 100) for seed in range(100))
