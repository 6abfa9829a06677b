"""The exact SINR of differential data, which mind no turn from one point to another."""

import numpy as np
import pytest
from support.signals import draw


@pytest.mark.parametrize("modulation, turns", [("bpsk", [1, -1]), ("qpsk", [1, 1j, -1, -1j])])
@pytest.mark.parametrize("phase", [0.0, 1.3, 2.5])
def test_every_turn_of_the_matched_filter_has_the_snr(modulation, turns, phase):
    channel = draw([{"phase": phase}], 1, snr_db=10, modulation=modulation, differential=True)[0]
    taps = np.outer(turns, np.exp(1j * phase) * channel.signature)
    assert channel.sinr(taps, np.zeros(len(turns))) == pytest.approx(10)
