import numpy as np
import pytest
from gnuradio import dscdma
from support.paths import shared_script
from support.signals import draw, error_rate, noise, others, sinr_db

ECHO = {"multipath": [1, 0, 0.5], "phase": "random"}


def loss_db(users, symbols, runs=10, gain=1, **options):
    """Mean exact SINR below the bound, after so many symbols."""
    ratios = []
    for seed in range(runs):
        channel, u, d = draw(users, symbols, seed=seed)
        adaptive = dscdma.KrrApsp(channel.signature, **options)
        adaptive.process(gain * u, d)
        bound = channel.bound(symbols, options.get("widely_linear", False))
        ratios.append(channel.sinr(adaptive.taps[None], np.array([symbols]))[0] / bound)
    return -10 * np.log10(np.mean(ratios))


def test_scorecard_is_met():
    card = shared_script("scorecard")
    assert card.report(
        [card.STATIC, card.DYNAMIC, card.NEAR_FAR, card.CROWDED], dscdma.KrrApsp, 40, 1
    )


def test_scorecard_is_met_in_other_scenarios():
    card = shared_script("scorecard")
    swap = [(31.6, 0, 1000)] * 3 + [(31.6, 1000, 2000)] * 3 + [(3, 0, 2000)] * 2
    scenarios = [
        card.Scenario("loud", 15, swap, random_phases=True, echo=0.5, scale=1e4),
        card.Scenario("long and quiet", 15, swap, degree=6, scale=1e-4),
        card.Scenario("leave", 20, [(10, 0, 1000)] * 8, random_phases=True),
    ]
    assert card.report(scenarios, dscdma.KrrApsp, 20, 5)


@pytest.mark.parametrize("gain", [1e-4, 1, 1e4])
@pytest.mark.parametrize("code", ["gold5", "gold7"])
def test_settles_near_the_bound_under_strong_users(code, gain):
    assert (
        loss_db([ECHO | {"code": code}, *others(5, 30, code=code, **ECHO)], 1500, gain=gain) < 0.5
    )


@pytest.mark.parametrize(
    "event", [others(1, 30, join=1200), others(4, 20, leave=1200)], ids=["join", "leave"]
)
def test_within_one_db_soon_after_an_event(event):
    assert loss_db([{}, *others(2, 10), *event], 1270, runs=30) < 1


def test_a_leave_is_seen_beneath_a_much_stronger_user():
    assert loss_db([{}, *others(1, 30), *others(5, 6, leave=1100)], 1400) < 0.5


def test_a_small_rank_reaches_the_full_solution():
    assert loss_db([{}, *others(5, 20)], 3000, rank=5) < 0.5


def test_widely_linear_beats_the_linear_bound_in_a_crowd():
    channel, u, d = draw([{"phase": "random"}, *others(23, 10)], 3000)
    output = dscdma.KrrApsp(channel.signature, widely_linear=True).process(u, d)
    assert sinr_db(output[1500:], d[1500:]) > 10 * np.log10(channel.bound(0)) + 6


@pytest.mark.parametrize(
    "wanted, most", [({"frequency_offset": 0.005}, 0.4), ({"doppler": 3e-4}, 0.8)]
)
def test_follows_a_turning_or_fading_user(wanted, most):
    assert loss_db([wanted, *others(3, 10, frequency_offset=0.03)], 2000) < most


@pytest.mark.parametrize("symbols, most_kept", [(60_000, np.inf), (20_000, 150)])
def test_a_lone_user_in_oversampled_noise_marks_no_change(symbols, most_kept):
    """Behind a matched filter the noise fills half the dimensions, and its energy varies more.

    Chance sometimes drops the old window, and few symbols are then kept.
    """
    rng = np.random.default_rng(0)
    pulse, sent = np.hanning(7), rng.choice([-1.0, 1.0], symbols)
    chips = np.kron(dscdma.spreading_code("gold5:3"), [1, 0])
    stream = np.kron(sent, chips) + 0.07 * noise(rng, 62 * symbols)
    adaptive = dscdma.KrrApsp(np.convolve(chips, pulse, "same"))
    for u, d in zip(np.convolve(stream, pulse, "same").reshape(-1, 100, 62), sent.reshape(-1, 100)):
        adaptive.process(u, d)
        assert not adaptive.changes
        weights = adaptive._state.windows.scalars
        weights["old_weight"] = min(weights["old_weight"], most_kept)


@pytest.mark.parametrize("gain", [0.1, 8])
def test_a_step_in_gain_keeps_the_old_windows_nulls(gain):
    """23 users fill 46 dimensions, which a new window needs hundreds of symbols to learn."""
    channel, u, d = draw([{"code": "gold6"}, *others(23, 10)], 1600, snr_db=18)
    u[1500:] *= gain
    adaptive = dscdma.KrrApsp(channel.signature)
    output = adaptive.process(u, d)[1540:] * d[1540:]
    assert (
        sinr_db(output, 1)
        > sinr_db(
            dscdma.KrrApsp(channel.signature).process(u[:1500], d[:1500])[1000:], d[1000:1500]
        )
        - 3
    )
    assert output.real.mean() == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("gain", [0, 3e-3, 0.1])
def test_a_dead_or_faint_antenna_costs_nothing(gain):
    channel, u, d = draw([{}, *others(4, 20)], 1500, snr_db=25, antennas=2)
    u[:, 31:] *= gain
    alone = dscdma.KrrApsp(channel.signature).process(u[:, :31], d)
    both = dscdma.KrrApsp(channel.signature, antennas=2).process(u, d)
    assert sinr_db(both[500:], d[500:]) > sinr_db(alone[500:], d[500:]) - 0.5


def test_changes_are_reported_when_they_happen_and_rarely_otherwise():
    channel, u, d = draw([{}, *others(3, 6), *others(1, 20, join=30_000, leave=60_000)], 90_000)
    adaptive = dscdma.KrrApsp(channel.signature)
    adaptive.process(u, d)
    assert len(adaptive.changes) <= 4
    assert all(any(0 <= k - event < 20 for k in adaptive.changes) for event in (30_000, 60_000))


@pytest.mark.parametrize("trained", [True, False])
@pytest.mark.parametrize("gain, length", [(1e5, 1), (1e5, 5), (1e3, 2000), (1e-3, 2000), (4, 2000)])
def test_recovers_from_an_impulse_or_a_step_in_gain(gain, length, trained):
    channel, u, d = draw([ECHO, *others(3, 10)], 3000)
    u[1000 : 1000 + length] *= gain
    adaptive = dscdma.KrrApsp(channel.signature)
    adaptive.process(u[:500], d[:500])
    output = adaptive.process(u[500:], d[500:] if trained else None)
    assert sinr_db(output[900:], d[1400:]) > 10 * np.log10(channel.bound(0)) - 1.2


@pytest.mark.parametrize(
    "users, training",
    [
        ([ECHO, *others(3, 6), *others(1, 10, join=1000)], 300),
        ([ECHO, *others(3, 6), *others(1, 20, join=1000)], 300),
        ([ECHO, *others(2, 6, leave=1000), *others(2, 30, join=1000)], 300),
        ([{}, *others(3, 3), *others(1, 20, join=210)], 200),
        ([{"frequency_offset": 0.002}, *others(1, 20, join=1000)], 300),
        ([{}, *others(4, 20)], 0),
        ([{"phase": 1.3, "multipath": [1, 0, 0.4]}, *others(3, 10)], 0),
        ([{"multipath": [1, 0, 0.8]}], 0),
        ([{"join": 1000}, *others(3, 14, phase=0)], 0),
    ],
    ids=[
        "+10 dB",
        "+20 dB",
        "+30 dB swap",
        "just after training",
        "turning",
        "untrained",
        "unknown phase",
        "strong echo",
        "late",
    ],
)
def test_decisions_stay_on_the_wanted_user(users, training):
    for seed in range(40):
        channel, u, d = draw(users, 2000, seed=seed)
        adaptive = dscdma.KrrApsp(channel.signature)
        adaptive.process(u[:training], d[:training])
        assert error_rate(adaptive.process(u[training:])[-500:], d[-500:]) < 0.01, seed


def test_decisions_come_back_upright_after_a_burst_of_noise():
    for seed in range(40):
        channel, u, d = draw([ECHO, *others(3, 10)], 2000, seed=seed)
        u[600:1000] = 10 * noise(np.random.default_rng(seed), 400, 31)
        adaptive = dscdma.KrrApsp(channel.signature)
        adaptive.process(u[:300], d[:300])
        assert error_rate(adaptive.process(u[300:])[-500:], d[-500:]) < 0.01, seed
