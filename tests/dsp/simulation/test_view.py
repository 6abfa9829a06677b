"""Exact figures for complex responses and taps, and with no noise."""

import numpy as np
import pytest
from scipy.special import ndtr
from support.signals import draw, noise


def test_each_users_power_in_the_output_is_that_of_its_code_through_the_taps():
    rng = np.random.default_rng(0)
    *codes, taps = (each / np.linalg.norm(each) for each in noise(rng, 3, 8))
    users = [{"code": codes[0].tolist(), "phase": 1}, {"code": codes[1].tolist(), "amplitude": 2}]
    channel = draw(users, 1, snr_db=3)[0]
    ratio = 2 * np.vdot(taps, codes[1]).real / np.vdot(taps, np.exp(1j) * codes[0]).real
    assert channel.powers(taps, 0)["user 2"] == pytest.approx((4, ratio**2))
    assert channel.single_user_ber(0) == pytest.approx(ndtr(-(10 ** (3 / 20))))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("doppler", [0, 1e-3])
def test_with_no_noise_the_sinr_is_100_db_and_there_are_no_errors(doppler):
    channel = draw([{"doppler": doppler}], 1, snr_db=np.inf)[0]
    assert channel.bound(0) == pytest.approx(1e10) and channel.single_user_ber(0) < 1e-20
