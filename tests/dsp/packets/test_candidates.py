import numpy as np
import pytest
from gnuradio.dscdma.dsp.acquisition.detection import Detection
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from gnuradio.dscdma.dsp.gateway.candidates import Candidate, CandidateList
from gnuradio.dscdma.dsp.gateway.residual import SILENCE, Residual
from gnuradio.dscdma.dsp.packets.frame import Header
from gnuradio.dscdma.dsp.packets.layouts import PLAIN

FIRST, SYMBOL_RATE = Detection(5000, 1000, code=2), 1e6 / 31


@pytest.mark.parametrize(
    "other, is_new",
    [
        (Detection(5062, 1300, code=2), False),
        (Detection(4950, 700 - 2 * SYMBOL_RATE, code=2), False),
        (Detection(5000, 1600, code=2), True),
        (Detection(5000, 400 + SYMBOL_RATE, code=2), True),
        (Detection(5124, 1000, code=2), True),
        (Detection(5000, 1000, code=3), True),
    ],
)
def test_a_preambles_sidelobes_are_no_new_packets(other, is_new):
    candidates = CandidateList(Residual(waveform_for("gold5:3", 2e6), 128))
    assert candidates.unknown([FIRST, other]) == [FIRST, other][: 1 + is_new]
    assert candidates.admit(Candidate(FIRST, 20_000))
    assert candidates.admit(Candidate(other, 20_000)) == is_new


def holding(*spans):
    """A list, and its pending candidates of code 0 from these starts to these ends."""
    residual = Residual(waveform_for("gold5:3", 2e6), 128)
    residual.add(np.zeros(100_000, np.complex64))
    candidates = CandidateList(residual)
    assert all(candidates.admit(Candidate(Detection(at, 0), end)) for at, end in spans)
    return candidates, list(candidates.pending)


@pytest.mark.parametrize("gain, is_new", [(0.28, False), (0.32, True)])
def test_what_is_far_weaker_in_a_subtracted_packets_place_is_its_remains(gain, is_new):
    candidates, _ = holding()
    candidates.admit(first := Candidate(Detection(5000, 0, 2), 20_000))
    candidates.accept(first)
    assert not candidates.admit(Candidate(Detection(5000, 0, 2), 20_000))  # it is still there
    first.fitted_at = 0.0
    assert candidates.admit(Candidate(Detection(5000, 0, gain), 20_000)) == is_new


@pytest.mark.parametrize("symbols, is_alone", [(3.9, True), (4.1, False)])
def test_packets_back_to_back_may_seem_to_overlap_by_four_symbols(symbols, is_alone):
    candidates, both = holding((0, 20_000), (20_000 - 62 * symbols, 40_000))
    assert [candidates.is_alone(each) for each in both] == [is_alone] * 2


@pytest.mark.parametrize("symbols, failures", [(1.9, 0), (2.1, 1)])
def test_a_failure_that_starts_with_a_decoded_packet_is_not_counted(symbols, failures):
    candidates, (good, bad) = holding((5000, 20_000), (5000 + 62 * symbols, 20_000))
    candidates.accept(good)
    bad.header = Header(PLAIN, 1)
    assert candidates.expire(20_000, 0) == 5000 and candidates.pending == [bad]
    assert candidates.expire(20_001, 20_000) == 20_001 and not candidates.decoded
    assert candidates.take_done(in_order=True) == [good] + [bad] * failures


def test_a_packet_waits_for_an_earlier_one_and_a_chain_of_them_is_unsettled():
    spans = (0, 9000), (10_000, 30_000), (20_000, 50_000), (40_000, 45_000)
    candidates, (first, *_, last) = holding(*spans)
    assert candidates.unsettled(50_001) == np.inf
    assert candidates.unsettled(49_000) == 10_000 + 2 * 62
    first.payload, last.payload = b"first", b"last"
    candidates.accept(last)
    candidates.accept(first)
    assert candidates.take_done(in_order=True) == [first]
    assert candidates.take_done(in_order=False) == [last]


def test_the_residuals_levels_are_those_of_its_whole_blocks():
    residual = Residual(waveform_for("gold5:3", 2e6), 128)
    size = residual.block
    residual.add(np.repeat([10j, 0.1, 0, 1], size)[:-1].astype(np.complex64))
    assert residual.blocks(size - 1, size + 1) == range(2)
    assert residual.blocks(size, 9 * size) == range(1, 3)
    levels = [residual.level(range(*ends)) for ends in [(0, 1), (1, 2), (0, 2), (2, 3), (1, 1)]]
    assert levels == pytest.approx([20, -20, 0, SILENCE, 0], abs=1e-3)
    with pytest.raises(IndexError, match="not in the residual"):
        residual.level(range(3, 4))
