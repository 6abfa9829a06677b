"""The front end's filters and limits, against their specifications and plain references."""

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.frontend.antennas import ArrayBuffer
from gnuradio.dscdma.dsp.frontend.downconverter import Downconverter, checked_offset
from gnuradio.dscdma.dsp.frontend.pulse import raised_cosine, root_raised_cosine, signature
from gnuradio.dscdma.dsp.frontend.samples import SampleBuffer, usable
from gnuradio.dscdma.dsp.frontend.shaper import Shaper
from gnuradio.dscdma.dsp.frontend.stream_sender import StreamSender
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from gnuradio.dscdma.dsp.gateway.residual import Residual
from support.air import heard_by
from support.signals import cut, noise

CODE, WAVEFORM = dscdma.spreading_code("gold5:3"), waveform_for("gold5:3", 2e6)


def holding(samples, waveform=WAVEFORM):
    """With no DC removal."""
    buffer = Residual(waveform, 1)
    buffer.add(np.asarray(samples, np.complex64))
    return buffer


def level_db(values):
    return 10 * np.log10(np.mean(abs(values) ** 2) + 1e-30)


@pytest.mark.parametrize("rolloff, error_db", [(0.1, -30), (0.22, -40), (0.5, -40), (1, -40)])
@pytest.mark.parametrize("rate", [2e6, 3.7e6, 20e6])
def test_a_pulse_through_the_matched_filter_is_the_raised_cosine(rolloff, error_db, rate):
    waveform, ratio = waveform_for(CODE, rate, rolloff=rolloff), rate / 1e6
    pulse = root_raised_cosine(np.arange(int(150 * ratio)) / ratio - 45.3, rolloff)
    output = holding(pulse, waveform).rows(30 * ratio, 1, 500, 0.0)[0]
    expected = raised_cosine(np.arange(500) * 31 / 500 - 15.3, rolloff)
    assert level_db(output - expected) - level_db(expected) < error_db


@pytest.mark.parametrize("rate", [2.046e6, 5e6, 40e6])
def test_the_rectangular_filter_is_the_mean_over_one_chip(rate):
    waveform, samples = waveform_for(CODE, rate, 1.023e6, "rectangular"), np.cos(np.arange(4000))
    times, half = 99.3 + np.arange(200) * waveform.period / 200, rate / 1.023e6 / 2
    area = np.arange(4001) - 0.5, np.r_[0, np.cumsum(samples)]
    means = (np.interp(times + half, *area) - np.interp(times - half, *area)) / (2 * half)
    output = holding(samples, waveform).rows(99.3, 1, 200, 0.0)[0]
    np.testing.assert_allclose(output, means, atol=2e-3)


def test_a_signature_is_its_sum_of_pulses_within_60_db():
    places = np.arange(-200, 400)
    expected = raised_cosine(places[:, None] / 4 - np.arange(31), 0.22) @ CODE
    shape = signature(CODE, lambda chips: raised_cosine(chips, 0.22), 4, places)
    assert level_db(shape - expected) - level_db(expected) < -60


@pytest.mark.parametrize(
    "rate, centre, max_offset, working",
    [(2.4e6, 0, 5e4, 2e6), (8e6, -2e6, 25e4, 2e6), (8e6, 1e5, 26e4, 4e6), (20e6, 0, 1.1e6, 6e6)],
)
def test_the_downconverter_passes_its_band_and_stops_the_aliases(rate, centre, max_offset, working):
    radio = waveform_for(CODE, rate, intermediate_frequency=centre)
    converter = Downconverter(radio, max_offset)
    assert converter.waveform.sample_rate == working

    def error_db(hz, gain):
        source = holding(np.exp(2j * np.pi * (centre + hz) / rate * np.arange(15_000)), radio)
        count = converter.symbols_in(source)
        assert 0 <= 15_000 / radio.period - count < 1.5
        output = converter.take(source, 3, count - 3)
        times = 3 * 31e-6 + np.arange(len(output)) / working
        return level_db(output - gain * np.exp(2j * np.pi * hz * times))

    assert max(error_db(share * working, 1) for share in (-0.4, 0.01, 0.23, 0.4)) < -55
    assert error_db(0.6 * working, 0) < -58 or rate < 1.3 * working


@pytest.mark.parametrize(
    "rate, chip_rate, usual, widest",
    [(2e6, 1e6, 5e4, 25e4), (8e6, 1e6, 5e4, 3.25e6), (2e6, 1e5, 2e4, 4e5), (48e3, 8e3, 8e3, 18e3)],
)
def test_the_search_covers_two_crystals_and_stays_in_the_band(rate, chip_rate, usual, widest):
    waveform = waveform_for(CODE, rate, chip_rate)
    assert checked_offset(waveform, None) == usual and checked_offset(waveform, widest) == widest
    with pytest.raises(ValueError, match="max_offset"):
        checked_offset(waveform, 1.01 * widest)


def test_dc_removal_is_a_plain_mean_and_then_one_over_64_symbols():
    samples = noise(np.random.default_rng(0), 9000) + np.repeat([5, -3j], 4500)
    samples[6000:6100] = 0
    buffer, mean, expected = SampleBuffer(WAVEFORM, 2, excision=False), 0, []
    for part in cut(samples, 0):
        buffer.append(part)
    for count, sample in enumerate(samples, 1):
        mean += sample and (sample - mean) / min(count, 64 * 62)
        expected.append(sample and sample - mean)
    np.testing.assert_allclose(buffer.samples[-buffer.origin :], expected, atol=1e-5)


def test_the_largest_sample_that_is_kept_has_a_fourth_power_in_single_precision():
    kept = usable(np.r_[10 ** np.arange(0, 38, 0.05), np.nan, np.inf])
    assert 1e8 < abs(kept).max() < np.finfo(np.float32).max ** 0.25 and not kept[-2:].any()


@pytest.mark.parametrize("waveform", [WAVEFORM, waveform_for(CODE, 9.3e6, rolloff=0.1)])
def test_all_that_a_buffer_says_it_reaches_is_read_as_from_a_longer_one(waveform):
    samples = noise(np.random.default_rng(0), 5000)
    whole, part = holding(samples, waveform), holding(samples[:3000], waveform)
    last = max(time for time in range(3000) if part.reaches(time)) - waveform.period
    part.discard_before(1000)
    for time in (1000, last):
        assert np.array_equal(part.rows(time, 1, 62, 99.0), whole.rows(time, 1, 62, 99.0))
    for time in (1000 - waveform.margin, last + 2):
        with pytest.raises(IndexError, match="not in the buffer"):
            part.rows(time, 1, 62, 0.0)


@pytest.mark.parametrize("delays", [(0, 0.3, -0.45), (0, 27.62, -28.2), (9.13, 0, 5.5)])
@pytest.mark.parametrize("snr_db", [0, 30])
def test_the_antennas_delays_are_measured_to_a_small_part_of_a_sample(delays, snr_db):
    rng, buffer = np.random.default_rng(0), ArrayBuffer(WAVEFORM, 3, False, 4)
    heard = 10 ** (snr_db / 20) * heard_by(3, noise(rng, 17_000), 0.3, delays)
    buffer.append(np.c_[heard, 0 * heard[:, 0]] + noise(rng, 17_000, 4))
    expected = [*np.subtract(delays, delays[0]), 0]  # the last hears nothing in common
    assert buffer.aligned(200, 256).delays == pytest.approx(expected, abs=0.02 if snr_db else 0.05)


@pytest.mark.parametrize("ratio", [2, 3, 2.37])
def test_the_shapers_peak_gain_is_what_the_worst_chips_reach(ratio):
    shaper = Shaper(ratio, 1)
    worst = np.sign(root_raised_cosine(np.arange(-8, 9) - np.linspace(0, 1, 61)[:, None]))
    samples = np.r_[shaper.push(np.tile(worst, 9)), shaper.finish()]
    assert abs(samples).max() == pytest.approx(shaper.peak_gain(on_whole_ratio=True), rel=2e-3)


def test_a_sender_keeps_to_its_scale_and_counts_what_it_cuts():
    chips = np.outer(dscdma.training_symbols(0, 300), CODE)
    quiet, loud = StreamSender(31, 2.37e6, 1e6, 0.9), StreamSender(31, 2.37e6, 1e6, 1.35)
    samples = quiet.push(chips)
    assert 0.87 < abs(samples).max() <= 0.9 and not quiet.clipped
    np.testing.assert_allclose(loud.push(chips), np.clip(1.5 * samples.real, -1, 1), atol=1e-5)
    assert loud.clipped == np.count_nonzero(1.5 * abs(samples) > 1) > 0


@pytest.mark.parametrize(
    "share, late, measured", [(0.12, 2.5, 2.5), (0.12, 30, 0), (0.27, 30, 30), (0.02, 2.5, 0)]
)
def test_a_delay_of_over_half_a_chip_needs_more_in_common_than_echoes_give(share, late, measured):
    rng, buffer = np.random.default_rng(0), ArrayBuffer(waveform_for(CODE, 5e6), 3, False, 2)
    common = heard_by(2, noise(rng, 42_000), 0.3, (0, late))
    buffer.append(share**0.5 * common + (1 - share) ** 0.5 * noise(rng, 42_000, 2))
    assert buffer.aligned(500, 256).delays[1] == pytest.approx(measured, abs=0.6)


def test_an_array_waits_for_an_antenna_that_is_being_excised_and_keeps_all_in_step():
    samples, buffer = noise(np.random.default_rng(0), 30_000, 2), ArrayBuffer(WAVEFORM, 3, True, 2)
    samples[:, 1] += 30 * np.exp(0.5j * np.arange(30_000))
    buffer.append(samples)
    lagging = buffer.others[0]
    assert buffer.end == lagging.end - 31 < 28_000
    for first, last in ((-9999, 500), (9000, 9500), (20_000, 1e7), (1e7, 2e7)):
        rows, origin = buffer.stretch(first, last)
        span = max(min(last, lagging.end) - max(first, buffer.origin), 0)
        assert buffer.origin <= origin <= max(first - 31, buffer.origin)
        assert span <= rows.shape[1] < span + 200
        assert np.array_equal(
            rows[1, : int(span)], lagging.samples[origin - lagging.origin :][: int(span)]
        )
    buffer.discard_before(1e7)
    assert buffer.origin == lagging.origin < buffer.end - 31


def test_discarding_never_brings_samples_back_or_skips_those_to_come():
    buffer = SampleBuffer(WAVEFORM, 2, excision=False)
    buffer.append(np.ones(3000))
    for time, origin in (
        (1000, 1000 - WAVEFORM.margin),
        (500, 1000 - WAVEFORM.margin),
        (9e3, 3000),
    ):
        buffer.discard_before(time)
        assert (buffer.origin, buffer.end) == (origin, 3000)


def test_a_radio_with_under_two_samples_a_chip_has_its_search_and_no_images():
    radio = waveform_for(CODE, 1.8e6)
    source = holding(np.exp(2j * np.pi * 0.7 / 1.8 * np.arange(3000)), radio)
    output = Downconverter(radio, checked_offset(radio, 25e4)).take(source, 3, 40)
    assert level_db(output - np.exp(2j * np.pi * 0.35 * (186 + np.arange(len(output))))) < -55
