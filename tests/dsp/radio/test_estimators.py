"""The detectors' small estimators, against closed forms and at their limits."""

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.acquisition import estimators


@pytest.mark.parametrize("peak, expected", [(0.3, 0.3), (-0.8, -0.8), (3, 1), (-3, -1)])
def test_a_parabolas_peak_is_found_within_a_step(peak, expected):
    values = -((np.arange(-1, 2) - peak) ** 2)
    assert estimators.peak_offset(*values) == pytest.approx(expected)
    assert estimators.peak_place(np.roll(values, -1), 0) == pytest.approx(expected)


def test_a_flank_leads_one_step_uphill():
    assert (estimators.peak_offset(1, 2, 4), estimators.peak_offset(3, 2, 1)) == (1, -1)


@pytest.mark.parametrize("offset", [-0.24, -0.0123, 0.2])
def test_squaring_gives_the_carrier_and_derotation_the_symbols(offset):
    sent = dscdma.training_symbols(0, 200).real
    outputs = 3 * sent * np.exp(2j * np.pi * offset * np.arange(200) + 1j)
    found, height = estimators.squared_carrier(outputs)
    assert found == pytest.approx(offset, abs=5e-6) and height == pytest.approx(200, rel=0.02)
    np.testing.assert_allclose(estimators.derotated(outputs, offset), 3 * sent, atol=1e-6)


@pytest.mark.parametrize("missing, counted", [(0, 0), (1, 0), (2, 2), (30, 30)])
def test_one_missing_symbol_at_either_end_is_chance(missing, counted):
    levels = np.pad(np.full(50, 3.0), missing)
    assert estimators.presence(levels, 3.0, 0.4) == (counted, len(levels) - counted)


@pytest.mark.parametrize("fewest, onset", [(10, 70), (50, 51), (200, 0)])
def test_a_late_onset_gives_way_to_the_symbols_that_are_needed(fewest, onset):
    """`fewest` counts periods of samples, which hold one whole symbol less."""
    assert estimators.power_onset(np.pad(np.full(30, 2j), (70, 0)), fewest) == onset
