"""The beamformer's cancellers, its blocks and its detector, against their equations and theory."""

import numpy as np
import pytest
from gnuradio.dscdma.dsp.frontend.beamformer import Beamformer, _cancellers, _covariance
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from support.air import heard_by
from support.captures import captured, tone, user
from support.signals import noise

BLOCK = 264 * 62  # whole symbols in 8192 chips


def beamformer(code="gold5:3", rate=2e6):
    return Beamformer(waveform_for(code, rate), 2)


def whole(former, heard):
    return np.r_[former.push(heard), former.finish()]


def test_the_cancellers_are_loaded_wiener_filters_that_null_one_jammer_more_each():
    rng = np.random.default_rng(0)
    heard = noise(rng, 4, 4000)
    for db, sine in ((45, 0.1), (28, 0.7), (12, -0.6)):
        heard += 10 ** (db / 20) * heard_by(4, noise(rng, 4000), sine, np.zeros(4)).T
    R = _covariance(heard.astype(np.complex64))
    beams = [beam.ravel() for beam in _cancellers(R, 0)]
    loaded = [R[17:, 17:] + 0.1**k * R.diagonal().real.max() * np.eye(51) for k in range(1, 7)]
    filters = [np.r_[np.arange(17) == 8, -np.linalg.solve(each, R[17:, 8])] for each in loaded]
    places = [np.linalg.norm(filters - beam, axis=1).argmin() for beam in beams]
    np.testing.assert_allclose(beams, np.take(filters, places, 0), atol=1e-4)
    left = np.array([np.vdot(beam, R @ beam).real for beam in beams])
    assert len(beams) >= 4 and places[-1] == 5 and (left[:-1] >= 2 * left[1:]).all()


@pytest.mark.parametrize("power, is_nulled", [(1.5, False), (4, True)])
def test_nulling_begins_where_it_halves_the_power(power, is_nulled):
    """It leaves 1 + p / (1 + p) of 1 + p, which is 64 % and 36 %."""
    rng, former = np.random.default_rng(0), beamformer()
    whole(former, power**0.5 * noise(rng, BLOCK, 1) + noise(rng, BLOCK, 2))
    assert former.nulled == BLOCK * is_nulled


def test_each_block_is_fitted_on_itself_so_a_jammer_may_move():
    rng, phases = np.random.default_rng(0), np.repeat([0, 2, 2.04, 2.08, -1], BLOCK)
    heard = 30 * noise(rng, 5 * BLOCK, 1) * np.exp(1j * np.outer(phases, [0, 1]))
    beam = whole(beamformer(), heard + noise(rng, 5 * BLOCK, 2))
    assert beam.reshape(5, -1)[:, 8:-8].var(1) == pytest.approx(4, rel=0.08)


@pytest.mark.parametrize(
    "code, rate, chips", [("gold5:3", 5e6, 8192), ("gold10:1", 2e6, 16 * 1023)]
)
def test_it_waits_for_three_blocks_of_8192_chips_or_16_symbols(code, rate, chips):
    former, block = beamformer(code, rate), chips * rate / 1e6
    assert not len(former.push(np.zeros((int(2.98 * block), 2))))
    assert len(former.push(np.zeros((int(0.03 * block), 2)))) >= 0.99 * block


@pytest.mark.parametrize("user_db, jammer_db, sinr_db", [(0, 10, -2), (25, 38, 6), (10, 45, 8)])
def test_a_user_who_is_not_most_of_the_power_is_freed_from_a_jammer(user_db, jammer_db, sinr_db):
    rng, own = np.random.default_rng(0), user("gold5:3", 800, 21 + user_db, 2, 0.01)
    heard = np.outer(own, [1, -1]) + 10 ** (jammer_db / 20) * noise(rng, len(own), 1)
    beam = whole(beamformer(), heard + noise(rng, len(own), 2))
    share = abs(np.corrcoef(own, beam)[0, 1]) ** 2
    assert 10 * np.log10(share / (1 - share)) > sinr_db


def test_a_packet_is_scored_by_its_own_block():
    burst = user("gold5:3", 264, 14)
    alone = beamformer()._score(captured(burst), slice(0, BLOCK))
    among = beamformer()._score(captured(np.pad(burst, BLOCK)), slice(BLOCK, 2 * BLOCK))
    assert among == pytest.approx(alone, rel=0.25)


def test_noise_in_few_symbols_is_seen_no_more_often_than_a_gaussian_would_be():
    former, rng = beamformer(), np.random.default_rng(0)
    scores = [former._score(noise(rng, 16 * 62), slice(0, 16 * 62)) for _ in range(1000)]
    assert np.mean([value > 2 * error for value, error in scores]) < 0.023


def test_a_satellite_too_weak_for_single_symbols_is_seen_and_a_tone_is_not():
    former, block = beamformer("gold9:3"), slice(16 * 1022, 32 * 1022)
    satellite = user("gold9:3", np.repeat([1, -1, 1], 16), 16, 2, 0.0123)
    ours, other = (former._score(captured(x), block) for x in (satellite, tone(0.1, 49_000) / 3))
    assert ours.value > 10 * ours.error and other.value < 2.5 * other.error


def test_a_user_that_only_the_last_antenna_hears_is_freed_from_a_jammer():
    rng, own = np.random.default_rng(0), user("gold5:3", 800, 21, 2, 0.01)
    heard = np.outer(own, [0, 1]) + 100 * noise(rng, len(own), 1) * [1, 0.1]
    beam = whole(beamformer(), heard + noise(rng, len(own), 2))
    assert abs(np.corrcoef(own[:BLOCK], beam[:BLOCK])[0, 1]) ** 2 > 0.4
