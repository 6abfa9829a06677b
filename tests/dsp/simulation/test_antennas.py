"""Antennas, directions, noise jammers and margins, against plain models and theory."""

import json

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.filters.window import Window
from gnuradio.dscdma.dsp.metering.pattern import DIRECTIONS, array_pattern
from gnuradio.dscdma.dsp.simulation.channel import Channel
from gnuradio.dscdma.dsp.simulation.radio import Air, Link
from gnuradio.dscdma.dsp.simulation.scenario import parse_scenario
from scipy import signal
from support.signals import sinr_db

CODE = dscdma.spreading_code("gold5:3")


def channel_of(users, margin=0, **settings):
    return Channel(parse_scenario({"users": users, **settings}), margin=margin)


def steer(antennas, degrees):
    return np.exp(1j * np.pi * np.arange(antennas) * np.sin(np.radians(degrees)))


def db(ratio):
    return 10 * np.log10(ratio)


def test_windows_are_cut_from_the_convolution_at_each_antenna():
    user = {"code": "gold5:3", "multipath": [3, 0, 4j], "direction": [20, 0, -50]}
    channel = channel_of([user | {"frequency_offset": 0.01}], 40, antennas=3, snr_db=np.inf)
    sent = np.kron(channel.wanted_symbols(0, 20), CODE)
    streams = np.outer(0.6 * steer(3, 20), sent) + np.outer(0.8j * steer(3, -50), np.roll(sent, 2))
    streams *= np.exp(2j * np.pi * 0.01 * np.arange(len(sent)) / 31)
    expected = [streams[:, 31 * k - 40 : 31 * k + 71].ravel() for k in range(3, 15)]
    np.testing.assert_allclose(channel.chips(3, 12), expected, atol=1e-5)


def test_chips_do_not_depend_on_the_cut_and_the_noise_is_each_antennas_own():
    users = [{"doppler": 0.01}, {"direction": "random", "delay": 5, "join": 9, "leave": 30}]
    jammers = [{"bandwidth": 0.1, "direction": "random"}, {"sweep": 0.5, "doppler": 0.01}]
    channel = channel_of(users, 33, antennas=2, jammers=jammers)
    again = Channel(parse_scenario(json.loads(json.dumps(channel.scenario.as_dict()))), margin=33)
    parts = [again.chips(start, 7) for start in range(0, 49, 7)]
    np.testing.assert_allclose(np.vstack(parts), channel.chips(0, 49), atol=1e-6)
    noise = channel_of([{"active": False}], antennas=3, snr_db=0).streams(0, 2000).reshape(3, -1)
    np.testing.assert_allclose(np.cov(noise), 2 * np.eye(3), atol=0.05)


@pytest.mark.parametrize("bandwidth", [1, 0.2])
def test_a_noise_jammer_has_its_power_band_and_direction(bandwidth):
    jammer = {"amplitude": 3, "bandwidth": bandwidth, "frequency": 0.25, "direction": 30}
    channel = channel_of([{"active": False}], antennas=2, snr_db=np.inf, jammers=[jammer])
    first, second = channel.streams(0, 4000).reshape(2, -1)
    np.testing.assert_allclose(second, 1j * first, atol=1e-5)
    assert np.abs(first).max() < channel.largest_chip()
    frequencies, density = signal.welch(first, nperseg=128, detrend=False, return_onesided=False)
    away = np.abs((frequencies + 0.25) % 1 - 0.5) / bandwidth
    assert density.mean() == pytest.approx(9 / 31, rel=0.03)
    np.testing.assert_allclose(density[away < 0.35], 9 / 31 / bandwidth, rtol=0.15)
    assert (density[away > 0.7] < 1e-3).all()


@pytest.mark.parametrize("seed", range(8))
def test_the_exact_sinr_and_bound_are_what_least_squares_measures(seed):
    rng = np.random.default_rng(seed)
    drawn = dict.fromkeys(("delay", "phase"), "random") | {"direction": ["random"] * 3}
    users = [
        drawn | {"code": "random7", "amplitude": size, "multipath": rng.standard_normal(3)}
        for size in (1, 2, 3)
    ]
    kinds = [{"bandwidth": 1}, {"bandwidth": 0.3}, {"sweep": 0.4, "duty": 0.3, "period": 45}, {}]
    jammer = kinds[seed % 4] | {"amplitude": 5, "frequency": 0.11, "direction": "random"}
    settings = {"seed": seed, "modulation": ("bpsk", "qpsk")[seed // 4], "snr_db": 10}
    channel = channel_of(users, 9, antennas=3, jammers=[jammer], **settings)
    part = Window(7, int(rng.integers(2, 4)), int(rng.integers(10)))
    u, d = channel.window.crop(channel.chips(0, 30_000), part), channel.wanted_symbols(0, 30_000)
    taps = np.linalg.solve(u.T.astype(complex) @ u.conj(), u.T @ d.conj())
    view, measured = channel.view(part), sinr_of(u @ taps.conj(), d)
    assert db(view.sinr(taps[None], np.array([5]))[0]) == pytest.approx(measured, abs=0.15)
    assert db(view.bound(5)) == pytest.approx(measured, abs=0.15)


def sinr_of(soft, sent):
    if not np.iscomplexobj(sent):
        return sinr_db(soft, sent)
    return sinr_db(soft.view(float), np.sign(sent.view(np.float32))) + db(2)


def test_a_user_who_joins_enters_the_margin_a_symbol_early():
    channel = channel_of([{}, {"amplitude": 10, "join": 5}], 31, snr_db=np.inf)
    alone = channel_of([{}], 31, snr_db=np.inf)
    for k in range(2, 8):
        added = np.sum(np.abs(channel.chips(k, 1) - alone.chips(k, 1)) ** 2)
        before, _ = channel.powers(np.ones(93), k).get("user 2", (0, 0))
        assert before == pytest.approx(added, abs=0.01) == 100 * np.clip(k - 3, 0, 3)


@pytest.mark.parametrize("direction", [None, 25])
def test_fading_is_independent_unless_it_has_a_direction(direction):
    channel = channel_of([{"doppler": 0.05, "direction": direction}], antennas=2, snr_db=10)
    mu = np.sqrt(5 / 6) if direction is None else np.sqrt(10 / 11)  # Proakis: combined branches
    theory = ((1 - mu) / 2) ** 2 * (2 + mu) if direction is None else (1 - mu) / 2
    assert channel.single_user_ber(0) == pytest.approx(theory, rel=1e-3)
    bounds = np.array([channel.bound(k) for k in range(0, 6000, 3)])
    assert channel.constellation.ber(bounds).mean() == pytest.approx(theory, rel=0.3)


def test_the_exact_sinr_follows_each_antennas_fade():
    users = [{"doppler": 0.01, "multipath": [1, 1j]}]
    channel = channel_of(users, 1, antennas=3, snr_db=np.inf, seed=4)
    taps = np.zeros((3, 33), complex)
    taps[:, 2:-1] = np.outer([1, 2j, -1], np.random.default_rng(0).standard_normal(30))
    noisy = channel_of(users, 1, antennas=3, snr_db=0, seed=4)  # these taps meet no echo
    gains = (channel.chips(0, 99) @ taps.ravel().conj()).real * channel.wanted_symbols(0, 99)
    exact = noisy.sinr(np.tile(taps.ravel(), (99, 1)), np.arange(99))
    np.testing.assert_allclose(exact, np.maximum(gains, 0) ** 2 / np.sum(abs(taps) ** 2), atol=1e-4)


def test_the_bound_for_20_users_is_that_of_an_independent_trial():
    others = {"amplitude": 10**0.5, "delay": "random", "phase": "random", "direction": "random"}
    users, windows = [{"direction": "random"}, *[others] * 19], [(1, 0), (1, 15), (1, 31), (2, 0)]
    channels = [channel_of(users, antennas=2, seed=seed) for seed in range(30)]
    bounds = [[db(c.view(Window(31, *each)).bound(0)) for each in windows] for c in channels]
    np.testing.assert_allclose(np.mean(bounds, 0), [3.3, 9.1, 10.5, 14.2], atol=0.6)


def test_radio_samples_have_a_row_for_each_antenna():
    chips = np.outer(np.random.default_rng(0).choice([-1, 1], 3000), CODE)
    one, three = Air(180_000, 1), Air(180_000, 1, antennas=3)
    for air in (one, three):
        air.add(chips, 5.5, Link(10, 3, ((2.5, -3),), directions=(40,)))
    np.testing.assert_allclose(three.signals, np.outer(steer(3, 40), one.signals), atol=1e-5)
    np.testing.assert_allclose(np.cov(three.listen() - three.signals), 2 * np.eye(3), atol=0.03)
    (air := Air(180_000, 1, antennas=2)).add(chips, 0, Link(10, fading_hz=2000))
    assert abs(np.corrcoef(air.signals)[0, 1]) < 0.5


def test_the_pattern_peaks_on_the_steered_direction():
    pattern = array_pattern(np.outer(steer(4, 30), CODE).ravel(), 4)
    assert DIRECTIONS[pattern.argmax()] == 30 and pattern[DIRECTIONS == 0] < -60


@pytest.mark.parametrize(
    "settings, complaint",
    [
        ({"antennas": 17}, "from 1 to 16"),
        ({"antennas": 2, "real": True}, "differ in phase"),
        ({"users": [{"direction": 91}]}, "from -90 to 90"),
        ({"users": [{"direction": [1, 2]}]}, "each of 1 multipath"),
        ({"jammers": [{"direction": [1]}]}, "from -90 to 90"),
        ({"jammers": [{"bandwidth": 1, "duty": 0.5}]}, "no sweep or duty"),
        ({"receivers": [{"antennas": 2}]}, "the scenario has 1"),
        ({"antennas": 16, "receivers": [{"margin": 200}]}, "the limit is 4096"),
    ],
)
def test_impossible_settings_are_refused(settings, complaint):
    with pytest.raises(ValueError, match=complaint):
        dscdma.monte_carlo({"users": [{}]} | settings, 1)


def test_a_sweep_gives_each_receiver_the_bound_of_its_own_window():
    receivers = [{"name": "all", "algorithm": "nlms"}, {"algorithm": "nlms", "antennas": 1}]
    scenario = {"users": [{"direction": 50}], "symbols": 50, "snr_db": 10, "receivers": receivers}
    rows = dscdma.monte_carlo(scenario, 1, sweep={"antennas": [1, 4], "margin": [0, 3]}).rows
    expected = [10 + db(row["antennas"]) * (row["receiver"] == "all") for row in rows]
    assert len(rows) == 8 and [row["bound_db"] for row in rows] == pytest.approx(expected)
