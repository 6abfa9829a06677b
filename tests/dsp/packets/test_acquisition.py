"""When the gateway runs its costly detector, and what refinement makes of a crowded preamble."""

from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.acquisition.detection import Detection
from gnuradio.dscdma.dsp.acquisition.refinement import refine
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from gnuradio.dscdma.dsp.gateway.acquisition import Acquisition
from gnuradio.dscdma.dsp.gateway.candidates import Candidate
from gnuradio.dscdma.dsp.gateway.residual import Residual
from gnuradio.dscdma.dsp.packets.frame import FrameFormat
from gnuradio.dscdma.dsp.workers import complete
from support.signals import noise
from support.waveforms import arriving

WAVEFORM, FRAME = waveform_for("gold5:3", 2e6), FrameFormat("gold5:3")


def stretch(spread):
    """An acquisition whose costly detector finds something whenever it runs, and a function that
    lowers block 0's stretch by so many dB, as cancellation would."""
    residual = Residual(WAVEFORM, 128)
    residual.add(np.ones(4 * residual.block, np.complex64))
    acquisition = Acquisition(residual, [FRAME], 5e4)
    acquisition._testers = [SimpleNamespace(detect=lambda *_: [1], detect_beside=lambda *_: [1])]
    acquisition.add_block(0)
    acquisition._stretches[0].spread = spread

    def lower(drop_db):
        residual.floats *= 10 ** (-drop_db / 20)
        residual.note_change(range(4))

    return acquisition, lower


@pytest.mark.parametrize(
    "spread, drop_db, is_tested",
    [(0.24, -1, False), (0.26, 0, True), (2.5, 9.9, True), (2.5, 10.1, False)],
)
def test_least_squares_runs_only_on_a_spread_that_cancellation_does_not_explain(
    spread, drop_db, is_tested
):
    acquisition, lower = stretch(spread)
    lower(drop_db)
    assert any(acquisition.test(0, [])) == is_tested


def test_it_runs_again_once_the_level_has_fallen_by_two_decibels():
    (acquisition, lower), runs = stretch(25), []
    for drop_db in (0, 0, 1.9, 0.2, 1.9):
        lower(drop_db)
        runs.append(any(acquisition.test(0, [])))
    assert runs == [True, False, False, True, False]


@pytest.mark.parametrize(
    "spread, drop_db, is_tested", [(0.03, 0, False), (0.05, 2.9, True), (0.05, 3.1, False)]
)
def test_it_looks_beside_a_packet_while_most_of_the_power_is_left(spread, drop_db, is_tested):
    acquisition, lower = stretch(spread)
    lower(drop_db)
    assert any(acquisition.test_beside(Candidate(Detection(500, 0), 9000))) == is_tested


@pytest.mark.parametrize("alias", [-2, 1, 3])
def test_a_user_of_the_same_code_on_the_mirrored_carrier_leaves_the_whitened_gain_true(alias):
    ours, theirs = dscdma.training_symbols(0, 1000).reshape(2, -1)
    samples = arriving(FRAME.code, ours, 300, alias / 62, length=32_000)
    samples += 5 * arriving(FRAME.code, theirs, 300, -alias / 62, length=32_000)
    residual = Residual(WAVEFORM, 128)
    residual.add((samples + 0.1 * noise(np.random.default_rng(0), 32_000)).astype(np.complex64))
    heard = residual, Detection(300, 0), FRAME.code, ours
    found = complete(refine(*heard, 1, np.arange(-3, 4), whiten=True))
    assert found.frequency_hz == pytest.approx(alias * 1e6 / 31)
    assert found.gain * 2**0.5 == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("sinr_db", [5, 15, 20, 25, 40])
def test_interferers_are_seen_in_a_spread_that_the_packet_alone_would_not_give(sinr_db):
    """A lone user adds its SNR over two to one of the noise's 31 eigenvalues."""
    powers = np.r_[1 + 10 ** (sinr_db / 10) / 2, np.ones(30)]
    own, packet = powers.var() / powers.mean() ** 2, Candidate(Detection(500, 0), 9000)
    packet.sinr_db = sinr_db
    seen = [stretch(spread)[0].has_interferers(packet) for spread in (own, 0.3 + 2 * own)]
    assert seen == [False, True]
