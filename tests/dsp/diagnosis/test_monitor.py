"""When the analysis runs, and what it is given. The rate is low, so a second is few samples."""

import numpy as np
import pytest
from gnuradio.dscdma.dsp.codes import spreading_code
from gnuradio.dscdma.dsp.diagnosis.capture import Capture
from gnuradio.dscdma.dsp.diagnosis.findings import Expectation, Finding, Kind
from gnuradio.dscdma.dsp.diagnosis.monitor import Monitor
from gnuradio.dscdma.dsp.frontend.shaper import Shaper
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from support.signals import noise

RATE = 20_000
EXPECTED = Expectation(
    waveform_for("gold5:3", RATE, RATE / 2), {"gold5:3": "gold5:3"}, 500, Kind.ANY
)
NOISE = (noise(np.random.default_rng(0), 16 * RATE) / 10).astype(np.complex64)


@pytest.fixture(autouse=True)
def a_patient_stream(monkeypatch):
    """It waits for each analysis, however busy the computer is."""
    monkeypatch.setattr("gnuradio.dscdma.dsp.diagnosis.monitor._PATIENCE", 100)


def said_over(samples, pieces, is_locked=False):
    said = []
    monitor = Monitor(EXPECTED, lambda findings: said.append((monitor.seconds, findings)))
    for piece in np.array_split(samples, pieces):
        if is_locked:
            monitor.note_signal()
        monitor.push(piece)
    return said


def test_it_speaks_soon_and_again_only_when_the_cause_changes():
    seconds = np.arange(len(NOISE)) / RATE
    samples = NOISE + (seconds > 7.5) * np.exp(2j * np.pi * 3000 * seconds) / 4
    said = said_over(samples, 1)
    assert [(when, findings[0].cause) for when, findings in said] == [(2, "noise"), (10, "tone")]
    assert said_over(samples, 777) == said


def test_in_lock_nothing_is_analysed_but_clipping_is_said(monkeypatch):
    analysed = []
    monkeypatch.setattr("gnuradio.dscdma.dsp.diagnosis.monitor.diagnose", analysed.append)
    assert not said_over(NOISE, 50, is_locked=True)
    clipped = (10 * NOISE.view(np.float32)).clip(-1, 1).view(np.complex64)
    ((when, (finding,)),) = said_over(clipped, 50, is_locked=True)
    assert when == 1 and "clips 3" in finding.text and not analysed


@pytest.mark.parametrize("pieces", [1, 333])
def test_the_capture_holds_a_short_burst_and_not_a_louder_click(pieces):
    samples, capture = np.tile(NOISE, 2), Capture(EXPECTED.waveform)
    samples[200_000:215_000] *= 1.2
    samples[500_000] = 100
    for piece in np.array_split(samples, pieces):
        capture.push(piece)
    kept, first = capture.stretch()
    assert 180_000 < first < 200_000 and np.array_equal(kept, samples[first:][: 1 << 17])


@pytest.mark.parametrize("has_automatic_gain", [False, True])
def test_the_same_noise_is_examined_once_but_a_weak_user_in_it_is_noticed(
    has_automatic_gain, monkeypatch
):
    examined, rate, rng = [], 200_000, np.random.default_rng(1)
    monkeypatch.setattr(
        "gnuradio.dscdma.dsp.diagnosis.monitor.diagnose",
        lambda *given: examined.append(given[2] / rate) or [Finding("noise", "")],
    )
    waveform = waveform_for("gold5:3", rate, rate / 2)
    chips = np.outer(rng.choice([-1, 1], 2 * rate // 62), spreading_code("gold5:3"))
    user = 10 ** (7 / 20) * Shaper(rate, rate / 2).push(chips) / np.sqrt(2)
    samples = rng.standard_normal(18 * rate).view(complex)
    samples[-len(user) :] += user
    samples[-len(user) :] /= samples[-len(user) :].std() / np.sqrt(2) if has_automatic_gain else 1
    monitor = Monitor(Expectation(waveform, {}, 500), lambda findings: None)
    monitor.push(samples.astype(np.complex64))
    monitor.finish()
    assert examined[0] < 1 and 6.5 < examined[1] < 7.5
