"""The compiled robust variant against its float64 twin."""

import numpy as np
import pytest
from gnuradio import dscdma
from support.robust_reference import robust_krr_apsp
from support.signals import draw, noise, others

from measurements.moving import Echoes

ECHO = {"multipath": [1, 0.3j, -0.4], "phase": "random"}
SYMBOLS = 900


def scenario(*users, **settings):
    def draw_one(seed):
        channel, u, d = draw(list(users), SYMBOLS, seed=seed, **settings)
        return channel.signature, u.real if settings.get("real") else u, d

    return draw_one


def moving(*arguments, **settings):
    return lambda seed: Echoes(*arguments, **settings).draw(np.random.default_rng(seed), SYMBOLS)


def stepped(gain):
    def draw_one(seed):
        s, u, d = scenario(ECHO, *others(3, 6))(seed)
        u[500:] *= gain
        return s, u, d

    return draw_one


def burst(seed):
    s, u, d = scenario(ECHO, *others(2, 6))(seed)
    u[400:550] = 2 * noise(np.random.default_rng(seed), 150, 31)
    return s, u, d


def array(seed):
    users = [ECHO | {"direction": 10}, *others(2, 6), *others(1, 20, join=500, direction=50)]
    jammer = {"amplitude": 5, "bandwidth": 1, "direction": -40}
    return scenario(*users, antennas=2, jammers=[jammer], margin=3)(seed)


def impulses(seed):
    s, u, d = scenario(ECHO, *others(2, 6))(seed)
    u[[200, 350, 351, 600]] += [[0.5], [2], [2], [300]] * noise(np.random.default_rng(seed), 4, 31)
    return s, u, d


def turned(turn, **settings):
    def draw_one(seed):
        s, u, d = scenario(ECHO, *others(2, 6), **settings)(seed)
        u[500:] *= turn
        return s, u, d

    return draw_one


def short_code(*users, symbols=2000, **settings):
    """Its windows are long in filter lengths, and soon reach their limits."""

    def draw_one(seed):
        codes = [user | {"code": f"random8:{k}"} for k, user in enumerate(users)]
        channel, u, d = draw(codes, symbols, seed=seed, **settings)
        return channel.signature, u, d

    return draw_one


CASES = {
    "real": (scenario({}, *others(3, 6, phase=0), real=True), SYMBOLS, {}),
    "a leave": (scenario(ECHO, *others(1, 15), *others(3, 6, leave=500)), SYMBOLS, {}),
    "other options": (
        scenario(ECHO | {"frequency_offset": 0.002}, *others(3, 6)),
        SYMBOLS,
        {"rank": 6, "projections": 3, "step": 0.2, "refresh": 10, "forgetting": 0.997},
    ),
    "a join, on decisions": (scenario(ECHO, *others(2, 6), *others(1, 20, join=500)), 200, {}),
    "a join, trained": (scenario(ECHO, *others(2, 6), *others(2, 20, join=500)), SYMBOLS, {}),
    "a real join": (scenario({}, *others(1, 14, phase=0, join=500), real=True), SYMBOLS, {}),
    "qpsk": (
        scenario(ECHO | {"frequency_offset": 0.001}, *others(1, 20, join=500), modulation="qpsk"),
        200,
        {"modulation": "qpsk"},
    ),
    "a complex code": (scenario(ECHO | {"code": "zc31:3"}, *others(3, 6)), 200, {}),
    "no training": (scenario({"phase": 0.5}, *others(3, 10)), 0, {}),
    "two antennas, a jammer and a margin": (array, 300, {"antennas": 2, "margin": 3}),
    "a step in gain": (stepped(0.2), SYMBOLS, {}),
    "a step in gain, on decisions": (stepped(5), 200, {}),
    "a burst of noise": (burst, 200, {}),
    "weak": (moving(5, (0, 0), echoes=((2, -8),)), 128, {}),
    "moving echoes, and a join": (moving(20, (6,), 2e-3, newcomer=(20, 600)), 128, {}),
    "impulses": (impulses, 300, {}),
    "many join at once": (scenario(ECHO, *others(8, 12, join=400)), 300, {}),
    "a fall of 50 dB": (stepped(0.003), 200, {}),
    "a fall of 20 dB, on decisions": (stepped(0.1), 200, {}),
    "a step in phase": (turned(1j), 200, {}),
    "a step in phase, trained": (turned(-1), SYMBOLS, {}),
    "a fast carrier": (scenario(ECHO | {"frequency_offset": 0.012}, snr_db=25), SYMBOLS, {}),
    "fading": (scenario(ECHO | {"doppler": 2e-3}, *others(2, 6), snr_db=25), SYMBOLS, {}),
    "beneath the noise": (scenario(ECHO, *others(2, 0), snr_db=-2), SYMBOLS, {}),
    "long and steady": (short_code({}, {"amplitude": 3}), 100, {}),
    "fading interferers": (short_code({}, *[{"amplitude": 5, "doppler": 3e-4}] * 2), 2000, {}),
}


@pytest.mark.parametrize("draw_one, training, options", CASES.values(), ids=CASES)
def test_output_agrees_with_float64(draw_one, training, options):
    """Rounding can tip a threshold, after which the two go their own ways; so not on every seed."""
    differences = []
    for seed in range(3):
        if len(differences) == 2 and max(differences) < 2e-3:
            return  # the third could not change the median
        s, u, d = draw_one(seed)
        adaptive = dscdma.KrrApsp(s, dtype=u.dtype, **options)
        output = np.r_[adaptive.process(u[:training], d[:training]), adaptive.process(u[training:])]
        wide = u.astype(np.promote_types(u.dtype, float))
        differences.append(abs(output - robust_krr_apsp(s, wide, d[:training], **options)).max())
    assert np.median(differences) < 2e-3, differences


def test_so_it_does_with_a_faint_antenna_once_there_are_more_symbols_than_taps():
    s, u, d = short_code({"direction": 10}, {"direction": -30}, symbols=500, antennas=3)(0)
    u *= np.repeat(np.float32([1, 0.3, 0.01]), 8)
    expected = robust_krr_apsp(s, u.astype(complex), d, antennas=3)
    assert abs(dscdma.KrrApsp(s, antennas=3).process(u, d) - expected)[50:].max() < 2e-3


def test_so_it_does_where_the_blind_filters_wider_eye_overrules_the_decisions():
    """Few draws come to that, so the median of three would hide it."""
    s, u, d = scenario(ECHO, *others(4, 10))(0)
    adaptive = dscdma.KrrApsp(s)
    output = np.r_[adaptive.process(u[:10], d[:10]), adaptive.process(u[10:300])]
    assert abs(output - robust_krr_apsp(s, u[:300].astype(complex), d[:10])).max() < 2e-3
