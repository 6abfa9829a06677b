"""The robust variant in the first symbols of a newcomer, and under impulses that look like one."""

import numpy as np
import pytest
from gnuradio import dscdma
from support.signals import draw, noise, others, sinr_db

JOIN = 400


@pytest.mark.parametrize(
    "users",
    [
        [{"phase": "random"}, *others(3, 6), *others(1, 20, join=JOIN)],
        [{"phase": "random"}, *others(2, 20, leave=JOIN), *others(2, 20, join=JOIN)],
    ],
    ids=["join", "swap"],
)
def test_fewer_errors_than_rls_at_the_start_and_at_a_join(users):
    errors = np.zeros((2, JOIN + 100))
    for seed in range(150):
        channel, u, d = draw(users, JOIN + 100, seed=seed)
        rivals = dscdma.KrrApsp(channel.signature), dscdma.Rls(channel.signature, forgetting=0.99)
        errors += [each.process(u, d).real * d.real < 0 for each in rivals]
    for ours, rls in (errors[:, :JOIN].sum(1), errors[:, JOIN:].sum(1)):
        assert ours < rls


def test_starts_as_soon_as_rls_when_the_user_arrives_as_its_signature():
    errors = np.zeros(2)
    for seed in range(400):
        channel, u, d = draw([{}, *others(3, 6)], 32, seed=seed)
        rivals = dscdma.KrrApsp(channel.signature), dscdma.Rls(channel.signature)
        errors += [np.sum(each.process(u, d).real * d.real < 0) for each in rivals]
    assert errors[0] < 2 * errors[1]  # without the ideal symbol, it is over three times


def test_one_symbol_of_a_newcomer_nulls_it_and_weakens_its_other_sign_pattern():
    channel, u, d = draw([{"code": "gold5:3"}], JOIN + 1, snr_db=20)
    leaks = []
    for index in range(8, 28):
        same = 10 * np.roll(dscdma.spreading_code(f"gold5:{index}"), index)
        flipped = same * np.where(np.arange(31) < index, -1, 1)
        adaptive = dscdma.KrrApsp(channel.signature)
        adaptive.process(u[:JOIN], d[:JOIN])
        before = adaptive.apply([same, flipped])
        adaptive.process(u[JOIN:] + same, d[JOIN:])
        leaks.append(np.abs([before, adaptive.apply([same, flipped])]) ** 2)
    before, after = np.mean(leaks, 0)
    assert after[0] < before[0] / 30 and after[1] < before[1] / 1.5


@pytest.mark.parametrize("trained", [True, False])
def test_an_impulse_leaves_no_trace(trained):
    channel, u, d = draw([{}, *others(3, 10)], 900)
    hit, outputs = u.copy(), []
    hit[700] += 10 * noise(np.random.default_rng(0), 31)
    for rows in (u, hit):
        adaptive = dscdma.KrrApsp(channel.signature)
        adaptive.process(rows[:300], d[:300])
        outputs.append(adaptive.process(rows[300:], d[300:] if trained else None)[420:])
        assert not adaptive.changes
    assert sinr_db(outputs[1], d[720:]) > sinr_db(outputs[0], d[720:]) - 0.1


def test_each_of_several_changes_in_one_call_is_listed_at_its_own_row():
    joins = [400, 900, 1400]
    channel, u, d = draw([{}, *({"amplitude": 10, "join": at} for at in joins)], 1600)
    (adaptive := dscdma.KrrApsp(channel.signature)).process(u, d)
    assert adaptive.changes == pytest.approx(joins, abs=10)
