"""The coded header's test, which is one of likelihood ratios, at both of its ends."""

import numpy as np
import pytest
from gnuradio.dscdma.dsp.packets.frame import FrameFormat
from gnuradio.dscdma.dsp.packets.layouts import CODED

FRAME = FrameFormat("gold5:3")


@pytest.mark.parametrize(
    "snr_db, size", [(1, CODED.header_symbols), (-2, CODED.repeated_header_symbols)]
)
def test_it_is_read_well_below_what_the_payload_needs_and_random_symbols_seldom_pass(snr_db, size):
    rng, snr, right, false = np.random.default_rng(0), 10 ** (snr_db / 10), 0, 0
    for length in rng.integers(60, 300, 200).tolist():
        sent = FRAME.encode(bytes(length), CODED)[: 128 + size]
        ours, theirs = (
            FRAME.read_header(
                (snr * symbols + snr**0.5 * rng.normal(size=len(sent))).astype(np.float32)
            )
            for symbols in (sent, rng.choice([-1, 1], len(sent)))
        )
        right += bool(ours) and ours.length == length
        false += bool(theirs) and theirs.layout is CODED
    assert right >= 190 and false <= 3  # each of two tests passes 1501 · e⁻¹², or 1 %, at most
