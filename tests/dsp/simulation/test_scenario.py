"""The defaults, limits and random draws that docs/reference/scenarios.md gives."""

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.simulation.scenario import parse_scenario, resolve
from gnuradio.dscdma.dsp.simulation.study import parse_study
from scipy import stats


def test_what_is_left_out_is_as_the_manual_says():
    study = parse_study({"users": [{}], "jammers": [{}]}, receivers=False)
    assert (study.symbols, study.scenario.jammers[0].period) == (2000, 1000)
    assert study.scenario.noise_variance == pytest.approx(10**-1.5)


@pytest.mark.parametrize(
    "kind, key, good, bad",
    [
        ("users", "channel", [1] * 128, [1] * 129),
        ("jammers", "frequency", 0.5, 0.51),
        ("jammers", "frequency", -0.5, -0.51),
        ("jammers", "bandwidth", 0.01, 0.009),
    ],
)
def test_a_limit_itself_is_allowed(kind, key, good, bad):
    assert parse_scenario({"users": [{}], "antennas": 2} | {kind: [{key: good}]})
    with pytest.raises(ValueError, match=key):
        parse_scenario({"users": [{}]} | {kind: [{key: bad}]})


def test_interferers_have_their_number_and_power_and_phases_from_all_around():
    group = dscdma.interferers(200)
    users = resolve(parse_scenario({"users": [{"code": "random31:0"}, *group]})).users[1:]
    assert [20 * np.log10(user.amplitude) for user in users] == pytest.approx([6] * 200)
    assert stats.kstest([user.phase / (2 * np.pi) for user in users], "uniform").pvalue > 1e-3
