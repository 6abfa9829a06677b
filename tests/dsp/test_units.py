import numpy as np
import pytest
from gnuradio.dscdma.dsp.units import decibels


def test_decibels_are_of_power_and_stay_within_100():
    assert decibels(np.array([0, 0.5, 1000, np.inf])) == pytest.approx([-100, -3.0103, 30, 100])
