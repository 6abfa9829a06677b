"""The robust variant after a short training, in channels that move."""

from functools import partial

import numpy as np
import pytest
from gnuradio import dscdma

from measurements.moving import pooled_sinr_db
from measurements.own_decisions import CASES, upright_output

RIVALS = [
    partial(dscdma.Nlms, step=0.2),
    partial(dscdma.Rls, forgetting=0.99),
    partial(dscdma.Rls, forgetting=0.999),
]


def draws(case, runs, symbols=1200):
    rng = np.random.default_rng(7)
    return [case.draw(rng, symbols) for _ in range(runs)]


@pytest.mark.parametrize(
    "name, lead_db",
    [
        ("steady", -0.3),
        ("weak", -0.1),
        ("walking, crowded", -0.3),
        ("driving", 0.5),
        ("driving, alone", 1.0),
        ("racing", 1.0),
        ("sliding clocks", -0.3),
    ],
)
def test_keeps_up_with_the_best_rival(name, lead_db):
    # In these two cases the lead differs much from draw to draw, so its mean needs more of them.
    runs = draws(CASES[name], 24 if name in ("sliding clocks", "walking, crowded") else 6)
    ours, *rivals = (
        pooled_sinr_db(upright_output(make, run) for run in runs)
        for make in (dscdma.KrrApsp, *RIVALS)
    )
    assert ours > max(rivals) + lead_db


@pytest.mark.parametrize("name", ["weak", "walking", "driving", "driving, alone"])
def test_a_strong_newcomer_neither_captures_nor_inverts_it(name):
    for run in draws(CASES[name]._replace(newcomer=(30, 450)), 20):
        assert np.mean(upright_output(dscdma.KrrApsp, run)[-300:] < 0) < 0.2


def test_moving_echoes_continue_exactly_from_a_saved_filter_and_at_any_cut(tmp_path):
    ((signature, u, d),) = draws(CASES["driving"]._replace(newcomer=(30, 500)), 1, 700)
    whole, adaptive = dscdma.KrrApsp(signature), dscdma.KrrApsp(signature)
    for each in (whole, adaptive):
        each.process(u[:128], d[:128])
    pieces = []
    for piece in np.split(u[128:], [101, 250, 375, 385, 399]):
        pieces.append(adaptive.process(piece))
        adaptive.save(tmp_path / "state")
        adaptive = dscdma.load_filter(tmp_path / "state")
    assert np.array_equal(np.concatenate(pieces), whole.process(u[128:]))
