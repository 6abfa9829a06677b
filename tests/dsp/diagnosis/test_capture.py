"""Which part of a stream is kept for the analysis."""

import numpy as np
import pytest
from gnuradio.dscdma.dsp.diagnosis.capture import Capture
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from support.captures import captured
from support.signals import cut

NOISE = captured(np.zeros(600_000))


def kept(samples, code="gold5:3", rate=2e6):
    """The first sample's place, and how many."""
    capture = Capture(waveform_for(code, rate), 77)
    for part in cut(samples, 0):
        capture.push(part)
    stretch, number = capture.stretch()
    assert np.array_equal(stretch, samples[number - 77 :][: len(stretch)])
    return number - 77, len(stretch)


@pytest.mark.parametrize(
    "code, rate, count",
    [("barker:7", 2e6, 131_072), ("gold5:3", 5e6, 2048 * 155), ("gps:1", 4e6, 1_048_576)],
)
def test_it_keeps_two_periods_of_the_known_sequence_within_bounds(code, rate, count):
    steady = np.tile(np.complex64([1, -1]), 600_000)
    assert kept(steady, code, rate) == (0, count) and kept(steady[:9999], code, rate) == (0, 9999)


@pytest.mark.parametrize(
    "start, rise, moves",
    [(300_000, 1.07, True), (540_000, 1.3, True), (585_000, 1.3, False), (585_000, 1.8, True)],
)
def test_it_moves_to_just_before_a_rise_unless_that_is_slight_and_at_the_end(start, rise, moves):
    samples = np.tile(np.complex64([1, -1j, -1, 1j]), 150_000)
    samples[start:] *= rise**0.5
    first, count = kept(samples)
    assert 4000 < start - first < 13_000 if moves else first == 0
    assert count == min(131_072, 600_000 - first)


def test_a_click_or_a_step_of_dc_does_not_draw_it_from_a_packet():
    samples = NOISE.copy()
    samples[150_000:170_000] *= 1.2
    samples[400_000], samples[500_000:] = 1000, samples[500_000:] + 5j
    assert 135_000 < kept(samples)[0] < 150_000
