"""Tones, bands and carriers whose frequencies and powers are known."""

import numpy as np
import pytest
from gnuradio.dscdma.dsp.diagnosis import spectrum
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from support.captures import band, captured, tone, user

COUNT = 1 << 16
NOISE = captured(np.zeros(COUNT))


@pytest.mark.parametrize("count", [8192, COUNT])
def test_tones_come_strongest_first_with_their_frequency_and_share(count):
    shares = {0.4999: 0.4, -0.1234: 0.2, -0.1234 + 160 / min(count, 32_768): 0.1, 0.3: 0.03}
    lines = sum((8 * share) ** 0.5 * tone(f, count) for f, share in {**shares, 0.1: 0.015}.items())
    frequencies, powers = zip(*spectrum.tones(captured(lines)))
    assert frequencies == pytest.approx(list(shares), abs=2 / count)
    assert powers == pytest.approx(list(shares.values()), rel=0.08, abs=0.008)


def test_a_narrow_band_is_no_tone_and_a_comb_gives_its_strongest():
    assert not spectrum.tones(captured(band(0.2, 0.01, 1000, COUNT)))
    comb = sum(20 * 0.92**k * tone(k / 32, COUNT) for k in range(12))
    assert [round(32 * each.frequency) for each in spectrum.tones(captured(comb))] == [*range(8)]


@pytest.mark.parametrize("frequency", [0.4987, -0.21234])
@pytest.mark.parametrize("part", [np.asarray, np.real])
def test_a_tone_30_db_up_is_taken_out_and_the_noise_is_left(frequency, part):
    samples = part(captured(45 * tone(frequency, COUNT))).astype(np.complex64)
    rest = spectrum.without(samples, spectrum.tones(samples))
    assert np.var(rest - part(NOISE)) < 0.06 * np.var(part(NOISE))
    assert rest.imag.any() == samples.imag.any()


@pytest.mark.parametrize(
    "centre, width, rise, part",
    [(-0.31, 0.1, 30, np.asarray), (0.47, 0.3, 3, np.asarray), (0.14, 0.2, 10, np.real)],
)
def test_a_band_has_its_centre_width_and_rise(centre, width, rise, part):
    samples = part(captured(band(centre, width, (rise - 1) * (1 + (part is np.real)), COUNT)))
    found = spectrum.occupied_band(samples)
    assert found.centre == pytest.approx(centre, abs=0.005)
    assert found[1:] == pytest.approx((width, rise), rel=0.1)


@pytest.mark.parametrize("skirt, width", [(1 / 30, 0.1), (1 / 13, 0.3)])
def test_a_band_ends_13_db_beneath_its_top(skirt, width):
    samples = captured(band(0.1, 0.1, 1000, COUNT) + band(0.1, 0.3, 1200 * skirt, COUNT, 2))
    assert spectrum.occupied_band(samples).width == pytest.approx(width, rel=0.1)


@pytest.mark.parametrize("width, density", [(0.3, 0.5), (0.7, 100), (0.01, 2.5)])
def test_ripple_a_passband_and_a_spur_are_no_band(width, density):
    assert spectrum.occupied_band(captured(band(0, width, density, COUNT))) is None


def test_the_kurtosis_is_that_of_theory():
    bursts = NOISE * (np.arange(COUNT) % 100 < 25)
    cases = NOISE, NOISE.real, tone(0.1, 99), tone(0.1, 100).real, bursts
    assert [*map(spectrum.kurtosis, cases)] == pytest.approx([1, 1, 0.5, 0.5, 4], rel=0.05)


def carriers(samples, ratio, centre=0.0):
    waveform = waveform_for("gold5:3", ratio * 1e6, intermediate_frequency=centre)
    return spectrum.likely_carriers(samples.astype(np.complex64), waveform)


@pytest.mark.parametrize("ratio, frequency", [(2, 0.41), (2.4, -0.03), (8, -0.33), (8, 0.18)])
def test_bpsk_gives_its_carrier_exactly_and_qpsk_by_its_hump(ratio, frequency):
    line, hump = carriers(captured(user("gold5:3", 500, 14, ratio, frequency)), ratio)
    assert line == pytest.approx(frequency, abs=2e-5) and abs(hump - frequency) < 0.06 / ratio
    symbols = 1j ** np.random.default_rng(0).integers(4, size=31 * 500)
    (hump,) = carriers(captured(user([1], symbols, 5, ratio, frequency)), ratio)
    assert abs(hump - frequency) < 0.02 / ratio


@pytest.mark.parametrize("side", [1, -1])
def test_real_samples_give_the_carrier_on_the_side_of_the_if(side):
    samples = captured(user("gold5:3", 300, 20, 8, 0.21)).real
    assert carriers(samples, 8, side * 1e6)[0] == pytest.approx(side * 0.21, abs=2e-5)


@pytest.mark.parametrize("apart, place", [(0.15, 0), (0.4, 1)])
def test_a_line_comes_first_only_if_it_is_near_the_middle_of_the_hump(apart, place):
    samples = captured(band(0.2, 1 / 8, 30, COUNT) + 0.75 * tone(0.2 + apart / 8, COUNT))
    assert carriers(samples, 8)[place] == pytest.approx(0.2 + apart / 8, abs=2e-5)
