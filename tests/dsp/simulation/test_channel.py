import json

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.simulation.channel import Channel
from gnuradio.dscdma.dsp.simulation.scenario import parse_scenario
from scipy import optimize, special, stats
from support.signals import draw, error_rate, noise, others, sinr_db


@pytest.mark.parametrize("snr_db", [0, 6, 10])
def test_lone_user_error_rate_is_q_of_root_snr(snr_db):
    channel, u, d = draw([{"amplitude": 3}], 400_000, snr_db=snr_db)
    theory = special.ndtr(-(10 ** (snr_db / 20)))
    assert error_rate(u @ channel.signature, d) == pytest.approx(
        theory, abs=4 * np.sqrt(theory / len(d))
    )


def test_noise_is_white_and_gaussian():
    _, u, _ = draw([{"active": False}], 20_000, snr_db=0)
    values = u.view(np.float32)
    np.testing.assert_allclose(np.cov(np.c_[values[1:], values[:-1]].T), np.eye(124), atol=0.05)
    assert stats.kstest(values.ravel(), "norm").pvalue > 0.01


@pytest.mark.parametrize("aligned", [False, True])
def test_chips_are_the_convolution_of_symbols_code_and_paths(aligned):
    user = {
        "code": "gold5:3",
        "delay": 9,
        "phase": 0.5,
        "multipath": [3, 0, 4j],
        "frequency_offset": 0.01,
        "amplitude": 2,
    }
    channel = Channel(parse_scenario({"users": [user], "snr_db": np.inf}), aligned=aligned)
    u, d = channel.chips(0, 50), channel.wanted_symbols(0, 50)
    expected = np.convolve(
        np.kron(d, dscdma.spreading_code("gold5:3")),
        np.r_[np.zeros(0 if aligned else 9), 0.6, 0, 0.8j],
    )[: u.size]
    expected = expected * 2 * np.exp(0.5j + 2j * np.pi * 0.01 * np.arange(u.size) / 31)
    np.testing.assert_allclose(u.ravel()[31:], expected[31:], atol=1e-5)


@pytest.mark.parametrize("asynchrony", ["delayed", "rotated"])
@pytest.mark.parametrize("seed", range(4))
def test_the_window_follows_the_wanted_user_and_the_others_keep_their_distance(seed, asynchrony):
    users = [{"code": f"gold5:{k}", "delay": "random"} for k in range(4)]
    channel, u, d = draw(users, 60, snr_db=np.inf, seed=seed, asynchrony=asynchrony)
    wanted, *rest = channel.scenario.users
    basis = []
    for user in rest:
        late = (user.delay - wanted.delay) % 31
        code, is_new = np.roll(dscdma.spreading_code(user.code), late), np.arange(31) >= late
        basis += [code * is_new, code * ~is_new]
    others_alone = u - np.outer(d, channel.signature)
    fitted = others_alone @ np.linalg.pinv(basis) @ basis
    np.testing.assert_allclose(fitted, others_alone, atol=1e-5)
    assert np.mean(abs(others_alone) ** 2) * 31 == pytest.approx(3, rel=0.2)


@pytest.mark.parametrize(
    "settings, paths, theory",
    [
        ({}, [1], (1 - np.sqrt(50 / 51)) / 2),
        ({"modulation": "qpsk"}, [1], (1 - np.sqrt(25 / 26)) / 2),
        ({"real": True}, [1], np.arctan(np.sqrt(1 / 50)) / np.pi),
        # Two equal branches, combined by maximal ratio.
        ({}, [1, 1], (1 - np.sqrt(25 / 26)) ** 2 * (2 + np.sqrt(25 / 26)) / 4),
    ],
)
def test_the_single_user_ber_in_fading_is_the_textbooks(settings, paths, theory):
    user = {"code": [1, 0, 0], "doppler": 1e-6, "multipath": paths, "amplitude": 2, "join": 1}
    channel = draw([user, {}], 1, snr_db=20, **settings)[0]
    assert [channel.single_user_ber(k) for k in (0, 1)] == pytest.approx([0.5, theory], rel=1e-4)


@pytest.mark.parametrize("seed", range(2))
def test_no_taps_beat_the_widely_linear_bound(seed):
    rng = np.random.default_rng(seed)
    channel = draw([{"doppler": 1e-3 * (seed % 2)}, *others(20, 5)], 1, seed=seed)[0]
    bound = channel.widely_linear_bound(7)

    def loss(parts):
        return -channel.sinr(parts.view(complex)[None], np.array([7]))[0] / bound

    start = max((rng.normal(size=62) for _ in range(20)), key=lambda parts: -loss(parts))
    assert -optimize.minimize(loss, start, tol=1e-3).fun == pytest.approx(0.995, abs=0.005 + 1e-9)
    assert bound > 1.5 * channel.bound(7)


@pytest.mark.parametrize("asynchrony, rank", [("delayed", 3), ("rotated", 2)])
def test_a_delayed_user_fills_two_dimensions_and_a_rotated_one_fills_one(asynchrony, rank):
    _, u, _ = draw([{}, {"delay": 10}], 100, snr_db=np.inf, asynchrony=asynchrony)
    assert np.linalg.matrix_rank(u, 1e-3) == rank


@pytest.mark.parametrize("real, widely_linear", [(True, False), (False, False), (False, True)])
def test_exact_sinr_and_bound_match_a_measured_least_squares_filter(real, widely_linear):
    users = [{"multipath": [1, 0.5]}, *others(6, 6), *others(1, 10, frequency_offset=0.013)]
    channel, u, d = draw(users, 60_000, real=real, jammers=[{"amplitude": 5, "frequency": 0.11}])
    if real:  # a turning user's real part has no fixed signature, so its SINR is not constant
        channel, u, d = draw(users[:-1], 60_000, real=True)
    rows = u.view(np.float32) if widely_linear else u
    taps = np.linalg.lstsq(rows.astype(complex), d, rcond=None)[0].conj()
    taps = np.ascontiguousarray(taps.real).view(complex) if widely_linear else taps
    measured = sinr_db(u @ taps.conj(), d)
    assert 10 * np.log10(channel.sinr(taps[None], np.array([5]))[0]) == pytest.approx(
        measured, abs=0.1
    )
    assert 10 * np.log10(channel.bound(5, widely_linear)) == pytest.approx(measured, abs=0.1)


def test_fading_is_rayleigh_with_clarkes_autocorrelation():
    channel, u, d = draw([{"doppler": 0.01}], 100_000, snr_db=np.inf)
    gain = u @ channel.signature * d
    assert np.mean(abs(gain) ** 2 < 0.1) == pytest.approx(1 - np.exp(-0.1), abs=0.015)
    for lag in (0, 20, 40, 60):
        assert np.mean(gain[lag:] * gain[: len(gain) - lag].conj()) == pytest.approx(
            special.j0(2 * np.pi * 0.01 * lag), abs=0.08
        )


def test_jammer_is_one_continuous_tone():
    _, u, _ = draw(
        [{"active": False}], 40, snr_db=np.inf, jammers=[{"amplitude": 2, "frequency": 0.11}]
    )
    np.testing.assert_allclose(
        u.ravel(), 2 / 31**0.5 * np.exp(2j * np.pi * 0.11 * np.arange(u.size)), atol=1e-5
    )


def test_a_pulsed_jammer_is_the_same_tone_while_it_is_on():
    steady, pulsed = (
        draw([{}], 10, jammers=[{"frequency": 0.11, "duty": duty}])[1] for duty in (1, 0.5)
    )
    np.testing.assert_allclose(pulsed, steady, atol=1e-5)


def test_any_stretch_can_be_drawn_alone():
    channel, u, _ = draw([{"doppler": 0.01}, *others(2, 3, join=40, leave=90)], 200)
    assert np.array_equal(
        np.r_[channel.chips(0, 41), channel.chips(41, 1), channel.chips(42, 158)], u
    )


def test_a_jammer_sweeps_and_pulses_as_told():
    jammer = {"amplitude": 2, "frequency": 0.1, "sweep": 0.4, "duty": 0.75, "period": 400}
    users = [{"active": False}]
    chips = draw(users, 100, jammers=[jammer], snr_db=np.inf)[1].ravel()[800:1200]
    np.testing.assert_allclose(abs(chips), (np.arange(400) < 300) * 2 / 31**0.5, atol=1e-5)
    frequencies = np.angle(chips[1:300] * chips[:299].conj()) / (2 * np.pi)
    np.testing.assert_allclose(frequencies, -0.1 + 0.001 * np.arange(0.5, 299), atol=1e-4)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(
    "jammer",
    [
        {"sweep": 0.3, "frequency": 0.07, "period": 5000},
        {"sweep": 1, "period": 62},
        {"duty": 0.1, "frequency": 0.21, "period": 310},
    ],
)
def test_exact_sinr_counts_a_jammer_that_sweeps_or_pulses(jammer, real):
    channel, u, d = draw([{}], 20_000, jammers=[jammer | {"amplitude": 5}], real=real)
    exact = channel.sinr(channel.signature[None], np.array([0]))[0]
    assert sinr_db(u @ channel.signature, d) == pytest.approx(10 * np.log10(exact), abs=0.2)
    assert abs(u).max() <= channel.largest_chip()


@pytest.mark.parametrize("code", ["gold5:3", "zc31:3"])
def test_a_lone_qpsk_user_meets_theory(code):
    channel, u, d = draw([{"code": code}], 200_000, snr_db=9, modulation="qpsk")
    y = u @ channel.signature.conj()
    wrong = np.mean([y.real * d.real < 0, y.imag * d.imag < 0])
    assert wrong == pytest.approx(special.ndtr(-np.sqrt(10**0.9 / 2)), rel=0.04)
    assert [channel.bound(0), *channel.sinr(channel.signature[None], np.zeros(1))] == pytest.approx(
        [10**0.9] * 2
    )


def test_exact_qpsk_sinr_bound_and_powers_match_measured_ones():
    users = [{"multipath": [1, 0.5j], "phase": 1}, *others(6, 6)]
    channel, u, d = draw(users, 60_000, modulation="qpsk", jammers=[{"amplitude": 2}])

    def measured(taps):
        y = u @ taps.conj()
        gain = np.mean(y * d.conj()).real
        return 2 * gain**2 / np.mean(abs(y - gain * d) ** 2)

    best = np.linalg.lstsq(u.astype(complex), d, rcond=None)[0].conj()
    assert channel.bound(5) == pytest.approx(measured(best), rel=0.02)
    for taps in (best * np.exp(0.3j), channel.signature * np.exp(1j)):
        assert channel.sinr(taps[None], np.array([5]))[0] == pytest.approx(measured(taps), rel=0.03)
    twin = draw(
        [{"code": "gold5:3"}, {"code": "gold5:3", "amplitude": 3, "phase": 1}], 1, modulation="qpsk"
    )[0]
    assert twin.powers(twin.signature, 0)["user 2"] == pytest.approx((9, 9))


@pytest.mark.parametrize("jammer", [{"duty": 0.05, "period": 400}, {"sweep": 0.3, "period": 93}])
def test_a_jammers_exact_power_is_its_mean_over_whole_periods(jammer):
    jammers, count = [jammer | {"frequency": 0.07}], 2 * jammer["period"]
    channel, u, d = draw([{"code": "gold5:3"}], count, jammers=jammers, snr_db=np.inf)
    taps = channel.signature + 0.3 * noise(np.random.default_rng(0), 31).real
    gain = taps @ channel.signature
    power = np.mean(abs(u @ taps - gain * d) ** 2) / 2
    assert channel.sinr(taps[None], np.zeros(1))[0] == pytest.approx(gain**2 / power, rel=1e-4)


def test_the_bound_follows_the_events_in_any_order():
    channel = draw([{}, *others(5, 20, join=10, leave=20)], 1, snr_db=10)[0]
    busy, before, after = (channel.bound(symbol) for symbol in (10, 9, 20))
    assert [before, after] == pytest.approx([10, 10]) and busy < 9.9


def test_a_filter_that_inverts_the_user_has_no_sinr():
    channel = draw([{}], 1)[0]
    assert channel.sinr(-channel.signature[None], np.zeros(1)) == 0


@pytest.mark.parametrize("code", ["barker:11", "walsh4:3", "zc31:3", [1, 1j, -1, 1, -1j]])
def test_any_code_is_sent_as_it_is_among_interferers_of_its_length(code):
    chips = dscdma.spreading_code(code) if isinstance(code, str) else np.array(code) / 5**0.5
    channel, u, d = draw([{"code": code}, *others(3, 6, join=10)], 20, snr_db=np.inf)
    np.testing.assert_allclose(u[:10], np.outer(d[:10], chips), atol=1e-6)
    assert len({user.code for user in channel.scenario.users}) == 4
    described = json.loads(json.dumps(channel.scenario.as_dict()))
    assert parse_scenario(described) == channel.scenario


def test_a_fading_qpsk_user_arrives_as_its_symbol_times_its_response():
    user = {"doppler": 0.01, "phase": 1}
    drawn = dscdma.draw({"users": [user], "modulation": "qpsk", "snr_db": 200, "symbols": 20})
    expected = [symbol * drawn.response(k) for k, symbol in enumerate(drawn.symbols)]
    np.testing.assert_allclose(drawn.chips, expected, atol=1e-4)
