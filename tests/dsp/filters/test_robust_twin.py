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
    "no training": (scenario({"phase": 0.5}, *others(3, 10)), 0, {}),
    "two antennas, a jammer and a margin": (array, 300, {"antennas": 2, "margin": 3}),
    "a step in gain": (stepped(0.2), SYMBOLS, {}),
    "a step in gain, on decisions": (stepped(5), 200, {}),
    "a burst of noise": (burst, 200, {}),
    "weak": (moving(5, (0, 0), echoes=((2, -8),)), 128, {}),
    "moving echoes, and a join": (moving(20, (6,), 2e-3, newcomer=(20, 600)), 128, {}),
}


@pytest.mark.parametrize("draw_one, training, options", CASES.values(), ids=CASES)
def test_output_agrees_with_float64(draw_one, training, options):
    """Rounding can tip a threshold, after which the two go their own ways; so not on every seed."""
    differences = []
    for seed in range(3):
        s, u, d = draw_one(seed)
        adaptive = dscdma.KrrApsp(s, dtype=u.dtype, **options)
        output = np.r_[adaptive.process(u[:training], d[:training]), adaptive.process(u[training:])]
        wide = u.astype(np.promote_types(u.dtype, float))
        differences.append(abs(output - robust_krr_apsp(s, wide, d[:training], **options)).max())
    assert np.median(differences) < 2e-3, differences
