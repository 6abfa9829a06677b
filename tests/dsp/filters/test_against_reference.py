from functools import partial

import numpy as np
import pytest
from gnuradio import dscdma
from numpy.lib.stride_tricks import sliding_window_view
from support import reference
from support.paths import shared_script
from support.signals import draw, noise, others

PAPER = partial(dscdma.KrrApsp, variant="paper")
CASES = [
    (PAPER, reference.krr_apsp, {}),
    (PAPER, reference.krr_apsp, {"projections": 1, "error_bound": 0.0, "step": 0.2}),
    (PAPER, reference.krr_apsp, {"rank": 3, "order": 3, "refresh": 1, "forgetting": 0.98}),
    (PAPER, reference.krr_apsp, {"rank": 8, "projections": 3, "weights": [3, 2, 1], "refresh": 45}),
    (PAPER, reference.krr_apsp, {"rank": 6, "projections": 17, "order": 2, "error_bound": 0.5}),
    (dscdma.Cgrrf, reference.cgrrf, {}),
    (dscdma.Cgrrf, reference.cgrrf, {"rank": 2, "refresh": 50, "forgetting": 0.99}),
    (dscdma.Nlms, reference.nlms, {"step": 0.3}),
    (dscdma.Rls, reference.rls, {"forgetting": 0.99, "regularization": 0.1}),
]


@pytest.mark.parametrize("real", [True, False], ids=["real", "complex multipath"])
@pytest.mark.parametrize("make, twin, options", CASES)
def test_output_agrees_with_float64(make, twin, options, real):
    paths = {"phase": 0} if real else {"phase": "random", "multipath": [1, 0.3j, -0.4]}
    channel, u, d = draw([paths, *others(4, 3, **paths)], 400, real=real)
    if real:
        u, s = u.real, channel.signature
    else:  # neither is real, so that no conjugate can go missing
        turns = np.exp(1j * np.arange(400))
        u, d, s = u * turns[:, None], d * turns, channel.signature * np.exp(0.3j)
    output = make(s, dtype=np.float32 if real else np.complex64, **options).process(u, d)
    np.testing.assert_allclose(output, twin(s, u.astype(complex), d, **options), atol=2e-3)


@pytest.mark.parametrize(
    "make, twin", [(PAPER, reference.krr_apsp), (dscdma.Cgrrf, reference.cgrrf)]
)
def test_toeplitz_estimate_agrees_with_float64(make, twin):
    rng = np.random.default_rng(1)
    u = sliding_window_view(np.convolve(noise(rng, 609), [1, 0.4j], "valid"), 9)[:, ::-1]
    d, s = u @ noise(rng, 9) / 6, np.zeros(9)
    output = make(s, toeplitz=True, rank=3).process(u, d)
    np.testing.assert_allclose(output, twin(s, u, d, toeplitz=True, rank=3), atol=5e-3)


def test_widely_linear_is_the_real_filter_on_both_parts():
    channel, u, d = draw([{"phase": 1}, *others(4, 3)], 300)
    output = dscdma.Cgrrf(channel.signature, widely_linear=True).process(u, d)
    expected = reference.cgrrf(
        np.pad(channel.signature, (0, 31)), np.c_[u.real, u.imag].astype(float), d
    )
    np.testing.assert_allclose(output, expected, atol=2e-3)


@pytest.mark.parametrize(
    "name, bound, krr, cgrrf",
    [
        ("STATIC", 0.01, [10.5, 12.7, 12.7, 12.7, 12.7], [12.5, 12.9, 12.9, 12.9, 12.9]),
        ("DYNAMIC", 0.1, [8.1, 9.0, 8.8, 9.1, 9.3], [8.9, 9.2, 8.4, 8.9, 9.2]),
        ("NEAR_FAR", 0.1, [-5.9, 1.6, -3.4, 0.3, 2.9], [9.5, 9.9, -0.6, 4.0, 7.5]),
    ],
)
def test_sinr_matches_an_independent_implementation(name, bound, krr, cgrrf):
    card = shared_script("scorecard")
    table = card.measure(
        getattr(card, name),
        {"krr": partial(PAPER, error_bound=bound), "cgrrf": dscdma.Cgrrf},
        40,
        1,
    )
    np.testing.assert_allclose(table["krr"][1:], krr, atol=0.5)
    np.testing.assert_allclose(table["cgrrf"][1:], cgrrf, atol=0.3)
