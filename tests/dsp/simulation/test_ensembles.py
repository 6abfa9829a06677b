"""Runs as arrays, and channels that are drawn anew for each run."""

import json

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.simulation.study import load_study, parse_study
from scipy import stats

IMPULSE = [1] + [0] * 7  # a code whose response is the channel's own


def responses(user, runs, **settings):
    scenario = {"users": [{"code": IMPULSE} | user], "symbols": 1} | settings
    return np.array([dscdma.draw(scenario, run).response(0) for run in range(runs)])


@pytest.mark.parametrize(
    "settings",
    [
        {"real": True},
        {"modulation": "qpsk", "antennas": 2, "receivers": [{"algorithm": "Absent", "margin": 3}]},
    ],
)
def test_a_draws_chips_have_its_response_and_covariance(settings):
    users = [
        {"code": "random5", "profile_db": [0, -3], "path_delays": [0, 1.5], "shadowing_db": 3},
        {"delay": "fractional", "amplitude": 2, "phase": 1, "direction": 20},
    ]
    jammers = [{"bandwidth": 0.4, "frequency": 0.1, "direction": -30}, {"frequency": 0.1234}]
    x = dscdma.draw({"users": users, "jammers": jammers, "snr_db": 3, "symbols": 40_000} | settings)
    assert x.chips.shape == (40_000, 5 if "real" in settings else 22)
    rest = x.chips - np.outer(x.symbols, x.response(7))
    assert np.abs(x.symbols.conj() @ rest).max() / len(rest) < 0.03
    np.testing.assert_allclose(rest.T @ rest.conj() / len(rest), x.covariance(7), atol=0.05)


def test_a_draw_is_that_run_of_a_study():
    users = [{"doppler": 0.01}, {"delay": "random", "amplitude": 3}]
    scenario = {"users": users, "symbols": 300, "snr_db": 5, "receivers": [{"algorithm": "rls"}]}
    errors = 0
    for x in (dscdma.draw(scenario, run) for run in range(3)):
        errors += np.sum(dscdma.Rls(x.signature).process(x.chips, x.symbols).real * x.symbols < 0)
    assert errors == dscdma.monte_carlo(scenario, 3).rows[0]["errors"] > 0
    with pytest.raises(ValueError, match="k must"):
        x.response(300)


def test_the_response_follows_a_fade():
    user = {"doppler": 0.05, "frequency_offset": 0.3}
    x = dscdma.draw({"users": [user], "symbols": 20, "snr_db": np.inf, "antennas": 2})
    expected = [d * x.response(k) for k, d in enumerate(x.symbols)]
    np.testing.assert_allclose(x.chips, expected, atol=1e-5)


def test_shadowing_is_log_normal():
    levels = 20 * np.log10(np.abs(responses({"shadowing_db": 6}, 200)[:, 0]))
    assert stats.kstest(levels, stats.norm(0, 6).cdf).pvalue > 0.01


def test_a_profile_gives_independent_rayleigh_paths_of_its_mean_powers():
    taps = responses({"profile_db": [10, 7, 0]}, 300, antennas=2)[:, [0, 1, 2, 8, 9, 10]]
    taps /= np.sqrt(np.tile([10, 5.01, 1], 2) / 16.01)
    np.testing.assert_allclose(taps.T @ taps.conj() / 300, np.eye(6), atol=0.2)
    assert stats.kstest(np.abs(taps.ravel()) ** 2, "expon").pvalue > 0.01


def test_a_fractional_delay_is_what_a_chip_matched_filter_makes_of_it():
    code = np.array([1, -1, -1, 1, 1]) / 5**0.5
    users = [{"code": "random5", "delay": 1.25}, {"code": code, "delay": 3.5}]
    x = dscdma.draw({"users": users, "symbols": 3})
    late = np.r_[np.zeros(9), code.repeat(4), np.zeros(11)]  # 2.25 chips, at four samples a chip
    np.testing.assert_allclose(x.channel(1).interferers, late.reshape(2, 5, 4).mean(2), atol=1e-9)


def test_fractional_delays_are_uniform():
    users = [{"code": IMPULSE}, {"delay": "fractional", "count": 200}]
    scenario = dscdma.draw({"users": users, "symbols": 1})._channel.scenario
    delays = np.array([user.delay for user in scenario.users[1:]])
    assert min(stats.kstest(part, "uniform").pvalue for part in (delays / 8, delays % 1)) > 0.01
    assert len({user.code for user in scenario.users}) == 201


def test_each_run_takes_one_of_a_users_own_responses_unscaled(tmp_path):
    measured = np.arange(1, 19).reshape(3, 2, 3) * (1 + 1j)
    np.save(tmp_path / "room.npy", np.asfortranarray(measured))
    users = [{"code": IMPULSE, "Channel": "room.npy"}]
    (path := tmp_path / "s.yml").write_text(json.dumps({"users": users, "antennas": 2}))
    heard = [dscdma.draw(path, run).response(0).reshape(2, 8)[:, :3] for run in range(20)]
    np.testing.assert_allclose(np.unique(heard, axis=0), measured)
    study = load_study(path)
    assert parse_study(json.loads(json.dumps(study.as_dict()))) == study


def test_with_hold_the_responses_are_played_in_order():
    user = {"code": IMPULSE, "channel": [[[1, 0], [5, 0]], [[2, 1j], [6, 0]], [[3, 0], [7, 1]]]}
    scenario = {"users": [user | {"hold": 2}], "symbols": 8, "snr_db": np.inf, "antennas": 2}
    x = dscdma.draw(scenario)
    heard = (x.chips * x.symbols[:, None]).reshape(8, 2, 8)[:, :, :2]
    order = (round(heard[0, 0, 0].real) - 1 + np.arange(8) // 2) % 3
    np.testing.assert_allclose(heard, np.array(user["channel"])[order], atol=1e-5)
    np.testing.assert_allclose(x.response(5), x.chips[5] * x.symbols[5], atol=1e-5)


@pytest.mark.parametrize(
    "user, reason",
    [
        ({"profile_db": [0], "multipath": [1, 1]}, "choose one"),
        ({"profile_db": ["1j"]}, "each of profile_db"),
        ({"path_delays": [0, 1]}, "each of the 1 paths"),
        ({"delay": 31}, "under 31"),
        ({"hold": 3}, "hold is for"),
        ({"channel": [1], "doppler": 0.1}, "no doppler"),
        ({"channel": [[1, 2], [3]]}, "as many"),
        ({"channel": [[1, np.nan]]}, "finite"),
        ({"channel": np.zeros((2, 2))}, "not zero"),
        ({"channel": np.ones((1, 2, 2))}, "has 2 antennas"),
        ({"channel": "absent.npy"}, ".npy"),
        ({"count": 257}, "count"),
    ],
)
def test_a_bad_channel_is_refused(user, reason):
    with pytest.raises(ValueError, match=reason):
        dscdma.draw({"users": [user], "antennas": 3})
