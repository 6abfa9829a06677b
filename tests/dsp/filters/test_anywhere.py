"""The robust variant beside the better of two RLS, in scenarios that nobody chose."""

import numpy as np
import pytest
from gnuradio import dscdma
from support.paths import shared_script
from support.signals import draw, others

from measurements.anywhere import compare, falls_short


@pytest.mark.parametrize(
    "fades, is_wide, seeds",
    [(False, False, 24), (True, False, 20), pytest.param(False, True, 3, marks=pytest.mark.slow)],
)
def test_fewer_errors_than_rls(fades, is_wide, seeds):
    trained, deciding = np.stack([compare(seed, fades, is_wide) for seed in range(seeds)], 2)
    assert not falls_short(*trained).any()
    assert trained[0].sum() < trained[1].sum()
    # On its own decisions, any filter can be unlucky and lose the user.
    assert 3 * falls_short(*deciding).sum() <= falls_short(*deciding[::-1]).sum()
    assert deciding[0].sum() < deciding[1].sum()


@pytest.mark.parametrize("seed", range(4))
def test_no_collapse_when_twelve_users_rise_by_24_db(seed):
    (channel, before, d), (_, after, _) = (
        draw([{}, *others(12, power_db)], 4000, snr_db=12, seed=seed) for power_db in (6, 30)
    )
    u = np.r_[before[:2000], after[2000:]]
    ours, rls = (
        np.sum((make(channel.signature).process(u, d).real * d.real < 0)[2000:])
        for make in (dscdma.KrrApsp, dscdma.Rls)
    )
    assert ours < 1.1 * rls + 10


@pytest.mark.slow
def test_many_taps_are_learnt_soon():
    script = shared_script("wide_filters")
    assert script.report(script.CASES, 1)
