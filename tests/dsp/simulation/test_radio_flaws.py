"""A simulated transmitter's crystal and flaws, and the jammers, against their stated figures."""

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.simulation.jammers import JAMMERS
from gnuradio.dscdma.dsp.simulation.radio import Air, Link
from scipy.signal import find_peaks, welch
from support.waveforms import arriving

CODE, SENT = dscdma.spreading_code("gold5:3"), dscdma.training_symbols(0, 600).real
SECONDS = np.arange(200_000) / 2e6


def hertz(samples):
    return np.angle(samples[1:] * samples[:-1].conj()) / (2 * np.pi) * 2e6


@pytest.mark.parametrize("start", [-500.2, 16, 9000.7])
def test_the_crystal_moves_clock_and_carrier_and_the_pull_and_the_sweep_add_to_that(start):
    air, link = Air(40_000, 0), Link(0, 40, pull=(300, 5e-3), sweep=2e4)
    air.add(np.outer(SENT, CODE), start, link)
    seconds = (np.arange(40_000) - start + 16) / 2e6
    cycles = 1.5 * (1 - np.exp(-seconds / 5e-3)) + 1e4 * seconds**2
    expected = arriving(CODE, SENT, start, 40 * 915 / 2e6, 40, 40_000) * np.exp(2j * np.pi * cycles)
    gain = np.vdot(expected, air.signals) / np.vdot(expected, expected)
    assert abs(gain) == pytest.approx(1, abs=2e-3)
    np.testing.assert_allclose(air.signals, gain * expected, atol=1.5e-3)


def test_a_cheap_transmitters_leak_and_distortion_are_each_32_db_down():
    clean, flawed = Air(37_000, 0), Air(37_000, 0)
    for air in clean, flawed:
        air.add(np.outer(SENT, CODE), 0, Link(70, is_flawed=air is flawed))
    extra, power = flawed.listen() - clean.signals, np.var(clean.signals)
    assert 10 * np.log10(abs(extra.mean()) ** 2 / power) == pytest.approx(-32, abs=0.2)
    assert 10 * np.log10((extra.var() - 2) / power) == pytest.approx(-32, abs=0.2)
    assert np.var(clean.listen() - clean.signals) == pytest.approx(2, rel=0.02)


def test_the_tones_are_five_and_the_hops_200_microseconds_all_within_the_band():
    rng = np.random.default_rng(0)
    bins, powers = welch(
        JAMMERS["five tones"](SECONDS, rng), 2e6, nperseg=4096, return_onesided=False
    )
    tones = bins[find_peaks(powers, 0.3 * powers.max())[0]]
    assert len(tones) == 5 and 3e5 < abs(tones).max() < 6e5
    hops = hertz(JAMMERS["a tone that hops every 200 µs"](SECONDS, rng))
    assert np.diff(np.flatnonzero(abs(np.diff(hops)) > 1)) == pytest.approx(400, abs=1)
    assert (hops.min(), hops.max()) == pytest.approx((-6e5, 6e5), rel=0.02)


@pytest.mark.parametrize("name", [name for name in JAMMERS if "sweep" in name])
def test_a_sweep_has_the_period_and_the_span_of_its_name_and_is_cut_at_the_bands_edge(name):
    span, _, _, _, period, unit = name.split()
    span, period = 1e6 * float(span), float(period) * {"ms": 1e-3, "µs": 1e-6}[unit]
    samples = JAMMERS[name](np.arange(400_000) / 5e7, np.random.default_rng(0))
    rises = np.diff(25 * hertz(samples))
    assert np.median(rises) * 5e7 == pytest.approx(span / period, rel=0.01)
    assert np.mean(rises < 0) / 2 == pytest.approx(1 / (5e7 * period), rel=0.5)
    sizes = abs(JAMMERS[name](SECONDS, np.random.default_rng(0)))
    assert np.mean(sizes > 0.7 * sizes.max()) == pytest.approx(0.92 * 2e6 / span, rel=0.02)
