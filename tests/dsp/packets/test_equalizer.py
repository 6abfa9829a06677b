"""The adaptive receiver for a frame: what each of its attempts gains, and when it gives up."""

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
from support.signals import noise, sinr_db
from support.waveforms import arriving

CODE, SENT = dscdma.spreading_code("gold5:3"), dscdma.training_symbols(0, 900).real
KNOWN = SENT * ((np.arange(900) < 200) | (np.arange(900) % 7 == 6))


def attempts(symbols, snr_db, others=0, margins=(0, 0)):
    samples = arriving(CODE, symbols, 100, 0.002, length=57_000) + others
    samples += 10 ** (-snr_db / 20) * noise(np.random.default_rng(0), len(samples))
    buffer = Residual(waveform_for(CODE, 2e6), 128)
    buffer.add(samples.astype(np.complex64))
    equalizer = Equalizer(CODE, raised_cosine, partial(dscdma.Rls, regularization=0.1), margins)
    start, loops = Detection(100, 4000, 0.5**0.5), LoopSettings(0.002, 0.001)
    return list(equalizer.attempts(buffer, start, loops, KNOWN, False))


@pytest.mark.parametrize("margins", [(0, 0), (4, 6)])
def test_its_outputs_have_the_snr_and_its_precisions_are_true(margins):
    first, *others = attempts(SENT, 15, margins=margins)
    assert len(others) == 2 and first.frequency_hz == pytest.approx(4000, abs=1)
    assert not first.outputs[:200].any() and first.outputs[200:].all()
    assert sinr_db(first.outputs[200:], SENT[200:]) == pytest.approx(14.5, abs=0.6)
    errors = (first.outputs - SENT)[200:].real ** 2
    assert np.mean(errors * first.precisions[200:]) == pytest.approx(0.85, abs=0.12)


def test_going_backwards_mends_the_symbols_after_a_join():
    symbols = dscdma.training_symbols(1, 500).real
    newcomer = 10 * arriving(
        dscdma.spreading_code("gold5:9"), symbols, 62 * 500 + 81, length=57_000
    )
    sinrs = [sinr_db(a.outputs[500:510], SENT[500:510]) for a in attempts(SENT, 20, newcomer)]
    assert sinrs[0] + 4 < sinrs[1] and sinrs[1] > 13 and sinrs[2] > 13


@pytest.mark.parametrize("share, count", [(0.22, 3), (0.4, 2)])
def test_it_does_not_train_on_decisions_that_the_pilots_refute(share, count):
    is_inverted = np.arange(900) >= 900 - 700 * share
    assert len(attempts(np.where(is_inverted, -SENT, SENT), 20)) == count
