"""Which sample rates are tried, with an engine that only counts its samples."""

import numpy as np
import pytest
from gnuradio.dscdma.dsp.frontend.engine import Engine
from gnuradio.dscdma.dsp.frontend.rate_trial import RateTrial
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for


class Counter(Engine):
    """It finds a signal at 2 MS/s, once it has 5000 samples."""

    def __init__(self, rate):
        super().__init__(waveform_for("gold5:3", rate, 2e5), excision=False)

    def _tune(self, waveform):
        return 1

    def _restart(self):
        pass

    def _step(self, results):
        results.append(self._buffer.received)
        self.has_found_signal = self.waveform.sample_rate == 2e6 and results[-1] >= 5000
        return False


@pytest.mark.parametrize(
    "announced, rates",
    [
        ([2e6], [2e6]),
        ([2.01e6], [2.01e6]),  # as near as the radio could make it
        ([2.03e6], [2.03e6, 2e6]),
        ([8.04e6], [8.04e6, 2.01e6]),  # and a decimator may follow
        ([5e5], [2e6, 5e5]),
        ([8e6, 12e6], [12e6, 3e6]),
        ([8e6, 1e6], [1e6]),  # a quarter of that is too few samples for each chip
    ],
)
def test_the_radios_rate_is_tried_beside_ours(announced, rates):
    trial = RateTrial(Counter, 2e6)
    for rate in announced:
        trial.announce(rate)
    assert trial.rates == pytest.approx(rates)


def test_the_rate_that_gives_a_signal_stays_and_nothing_is_then_held_back():
    trial = RateTrial(Counter, 2e6)
    trial.announce(8e6)
    results = [trial.push(np.ones(3000, np.complex64))[-1:] for _ in range(4)]
    assert trial.rates == [2e6] and results[2:] == [[9000], [12_000]]
