"""The MVDR detector on complex codes, and its test of likeness against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio.dscdma.dsp.acquisition import mvdr
from support.searching import ODD, User, captured, complex_code, crowd, on_air
from support.signals import noise

CODE = complex_code(31)


def detect(periods, *users, waveform=ODD, code=CODE):
    detector = mvdr.MvdrDetector(waveform, 2e4, 1e-6)
    buffer = captured(waveform, on_air(waveform, periods, *users))
    return detector.detect(detector.prepare(buffer, 0.0, periods), code)


@pytest.mark.parametrize("start, hz", [(0.01, 19e3), (0.37, -14e3), (0.99, 3e3), (40.7, -9e3)])
def test_a_user_30_db_beneath_others_is_given_with_all_its_figures(start, hz):
    sent = np.random.default_rng(0).choice([-1, 1], 300)
    found = detect(300, User(CODE, start, 20, hz, sent), *crowd(31, 50))
    assert found.time == pytest.approx(start * ODD.period, abs=0.3)
    assert found.frequency_hz == pytest.approx(hz, abs=3)
    assert abs(found.gain) == pytest.approx(10 / ODD.samples_per_chip**0.5, rel=0.1)
    assert abs(found.decisions[:250] @ sent[:250]) == 250
    assert 16 < 10 * np.log10(found.snr) < 20.5


@pytest.mark.parametrize("length", [7, 31, 63, 127])
def test_its_dwell_is_enough_for_every_short_code_and_fewer_periods_are_declined(length):
    detector = mvdr.MvdrDetector(replace(ODD, length=length), 0, 1e-6)
    assert 4 * length < detector.fewest_periods <= detector.dwell == max(400, 6 * length)
    assert detector.prepare(None, 0.0, detector.fewest_periods - 1) is None
    assert mvdr.MvdrDetector(replace(ODD, length=128), 0, 1e-6).prepare(None, 0.0, 9999) is None


@pytest.mark.parametrize("echo_db, is_found", [(-2, True), (None, False)])
def test_a_user_with_a_strong_echo_is_like_its_code_and_a_relative_is_not(echo_db, is_found):
    sent = np.random.default_rng(0).choice([-1, 1], 300)
    if is_found:
        users = [User(CODE, 0.3, 25, 5e3, sent), User(CODE, 0.37, 25 + echo_db, 5e3, sent)]
    else:  # it has a third of its energy along the code
        other = complex_code(31, 1)
        other -= np.vdot(CODE, other) * CODE
        users = [User(0.57 * CODE + 0.82 * other / np.linalg.norm(other), 0.3, 25, 5e3, sent)]
    assert bool(detect(300, *users, *crowd(31, 40, 2))) == is_found


@pytest.mark.parametrize("share", [0.2, 0.9])
@pytest.mark.parametrize("scale", [1e-3, 1e3])
@pytest.mark.parametrize("interferer", [0, 300])
def test_the_likeness_is_the_share_along_the_code_whatever_an_interferer_leaks(
    share, scale, interferer
):
    rng = np.random.default_rng(0)
    steering, rest, other = np.linalg.qr(noise(rng, 74, 3))[0].T
    user = mvdr._Separated(0, 0.13, rng.choice([-1.0, 1.0], 400), 10.0)
    sent = user.decisions * np.exp(2j * np.pi * 0.13 * np.arange(400))
    rows = np.outer(sent, share**0.5 * steering + (1 - share) ** 0.5 * 1j * rest)
    rows += interferer * np.outer(noise(rng, 400), other) + 0.05 * noise(rng, 400, 74)
    assert mvdr._likeness(scale * rows, user, 3j * steering) == pytest.approx(share, abs=0.03)


@pytest.mark.parametrize("start, snr_db, is_found", [(0.3, 9, 1), (0.3, 5, 0), (170.3, 25, 0)])
def test_a_user_too_weak_to_follow_or_mostly_absent_is_not_given(start, snr_db, is_found):
    assert bool(detect(300, User(CODE, start, snr_db, 2e3))) == is_found
