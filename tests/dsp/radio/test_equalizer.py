"""The adaptive receiver for a frame, on QPSK."""

from functools import partial

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.acquisition.detection import Detection
from gnuradio.dscdma.dsp.frontend.pulse import raised_cosine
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
