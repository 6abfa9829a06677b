"""The adaptive receiver for a frame, on QPSK."""

from functools import partial

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.acquisition.detection import Detection
from gnuradio.dscdma.dsp.frontend.pulse import raised_cosine
from gnuradio.dscdma.dsp.frontend.samples import SampleBuffer
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from gnuradio.dscdma.dsp.gateway.residual import Residual
from gnuradio.dscdma.dsp.tracking.equalizer import Equalizer
from gnuradio.dscdma.dsp.tracking.loops import LoopSettings
from support.captures import captured, user


def test_its_precisions_are_true_on_both_axes():
    code, sent = (
        dscdma.spreading_code("barker:11"),
        dscdma.training_symbols(0, 600, modulation="qpsk"),
    )
    buffer = Residual(waveform_for(code, 2e6), 128)
    buffer.add(captured(user(code, np.r_[sent, np.zeros(9)], 17)))
    equalizer = Equalizer(code, raised_cosine, partial(dscdma.Rls, modulation="qpsk"))
    start, loops = Detection(16, 0, 5), LoopSettings(0.002, 0.001, bits_per_symbol=2)
    first = next(equalizer.attempts(buffer, start, loops, sent * (np.arange(600) < 200), False))
    errors = abs(first.outputs - sent)[200:] ** 2 / 2
    assert np.mean(errors * first.precisions[200:]) == pytest.approx(0.82, abs=0.1)


@pytest.mark.parametrize("heard", [150, 195, 200, 204, 260])
def test_a_frame_that_is_cut_near_the_end_of_its_training_gives_whole_attempts_or_none(heard):
    code, sent = dscdma.spreading_code("barker:11"), dscdma.training_symbols(0, 300)
    buffer = SampleBuffer(waveform_for(code, 2e6), 3, False)
    buffer.append(captured(user(code, sent, 20))[: 16 + 22 * heard])
    buffer.close()
    start, loops = Detection(16, 0, 7), LoopSettings(0.002, 0.001)
    equalizer, known = Equalizer(code, raised_cosine, dscdma.Rls), sent * (np.arange(300) < 200)
    attempts = list(equalizer.attempts(buffer, start, loops, known, False))
    assert len(attempts) == 3 * (heard == 260)
    assert all(((each.outputs * sent).real[200:258] > 0).all() for each in attempts)
