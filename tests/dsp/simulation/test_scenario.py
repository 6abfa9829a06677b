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


def test_a_response_has_128_taps_at_most():
    assert parse_scenario({"users": [{"channel": [1] * 128}], "antennas": 2})
    with pytest.raises(ValueError, match="channel"):
        parse_scenario({"users": [{"channel": [1] * 129}]})


def test_interferers_have_their_number_and_power_and_phases_from_all_around():
    group = dscdma.interferers(200)
    users = resolve(parse_scenario({"users": [{"code": "random31:0"}, *group]})).users[1:]
    assert [20 * np.log10(user.amplitude) for user in users] == pytest.approx([6] * 200)
    assert stats.kstest([user.phase / (2 * np.pi) for user in users], "uniform").pvalue > 1e-3
