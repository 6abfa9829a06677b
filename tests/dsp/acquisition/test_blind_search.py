"""The blind search loses no symbol, whether it moves on or waits for the MVDR detector."""

import numpy as np
import pytest
from gnuradio.dscdma.dsp.acquisition.blind_search import BlindSearch
from support.searching import ODD, User, complex_code, crowd, on_air, searched

CODE = complex_code(31)


def search(periods, *users):
    return searched(BlindSearch(CODE, ODD, 1e4, 1e-6, None), ODD, on_air(ODD, periods, *users), 3)


@pytest.mark.parametrize("periods", [0.5, 3.5, 66.5, 200.5])
def test_noise_is_passed_over_as_it_comes_and_to_its_last_whole_period(periods):
    found, passed, held = search(periods)
    assert not found and passed.sum() == int(periods) and (passed > 0).all() and (held < 68).all()


def test_the_last_five_periods_of_a_stream_are_still_searched():
    found, *_ = search(68.5, User(CODE, 63.2, 25))
    assert found.time / ODD.period == pytest.approx(63.2, abs=0.01)


@pytest.mark.parametrize("periods", [150.5, 520.5])
def test_a_crowd_holds_the_cursor_only_until_it_has_been_searched_beneath(periods):
    found, passed, held = search(periods, *crowd(31, 40))
    assert not found and passed.sum() == int(periods)
    assert min(int(periods), 400) <= passed.max() <= held.max() < 400 + 68


@pytest.mark.parametrize("periods, crowded", [(500, 999), (230, 999), (400, 200)])
def test_a_user_beneath_a_crowd_is_found_from_its_start_even_if_either_ends_early(periods, crowded):
    user = User(CODE, 0.4, 20, -7e3)
    found, passed, _ = search(periods, user, *crowd(31, 40, 3, crowded))
    assert not np.any(passed) and found.time / ODD.period == pytest.approx(0.4, abs=0.01)
    assert found.frequency_hz == pytest.approx(-7e3, abs=10)
