"""The published receivers in examples/, against theory."""

import runpy

import numpy as np
import pytest
from gnuradio.dscdma.dsp.filters.catalog import make_filter
from support.paths import EXAMPLES
from support.signals import draw, noise, others

MWF, AVF, MOE = (
    runpy.run_path(str(EXAMPLES / f"{name}.py"))
    for name in ("multistage_wiener", "auxiliary_vector", "minimum_output_energy")
)
RESPONSES = noise(np.random.default_rng(0), 4, 12) / 4
P, R = RESPONSES[0], RESPONSES.T @ RESPONSES.conj() + 0.3 * np.eye(12)


@pytest.mark.parametrize("stages", [1, 2, 3])
def test_multistage_is_the_best_filter_in_the_krylov_space(stages):
    S = np.column_stack([np.linalg.matrix_power(R, k) @ P for k in range(stages)])
    best = S @ np.linalg.solve(S.conj().T @ R @ S, S.conj().T @ P)
    np.testing.assert_allclose(MWF["multistage"](R, P, stages), best, atol=1e-9)


@pytest.mark.parametrize("stages", [4, 12, 20])
def test_a_stage_for_each_user_gives_the_wiener_filter(stages):
    np.testing.assert_allclose(MWF["multistage"](R, P, stages), np.linalg.solve(R, P), atol=1e-8)


def test_auxiliary_vectors_lead_from_the_matched_filter_down_to_mvdr():
    filters = np.array([AVF["auxiliary_vector_filter"](R, P, n) for n in (0, 1, 2, 3, 4, 500)])
    mvdr = np.linalg.solve(R, P) / np.vdot(P, np.linalg.solve(R, P))
    np.testing.assert_allclose(filters[[0, -1]], [P / np.vdot(P, P), mvdr], atol=1e-7)
    np.testing.assert_allclose(filters.conj() @ P, 1)
    assert (np.diff([np.vdot(h, R @ h).real for h in filters]) < 0).all()
    steps = np.diff(filters[:-1], axis=0)  # the best μ makes each orthogonal to the next
    np.testing.assert_allclose(np.sum(steps[1:].conj() * steps[:-1], 1), 0, atol=1e-12)


def sinr_and_bound(channel, adaptive, symbols):
    return channel.sinr(adaptive.taps[None], np.array([symbols]))[0], channel.bound(symbols)


def test_minimum_output_energy_loses_what_theory_says_of_k_samples():
    """With the wanted user inside R, a complex SINR S falls to S / (1 + S·(N − 1)/K)."""
    ratios, symbols = [], 1000
    for seed in range(8):
        channel, u, _ = draw([{}, *others(4, 20)], symbols, seed=seed, modulation="qpsk")
        blind = MOE["MinimumOutputEnergy"](channel.signature, loading=0, forgetting=1)
        blind.process(u)
        sinr, bound = sinr_and_bound(channel, blind, symbols)
        ratios.append(sinr / bound * (1 + (bound / 2 + 1) * 30 / symbols))
        assert np.vdot(blind.taps, channel.signature) == pytest.approx(1)
    assert np.mean(ratios) == pytest.approx(1, abs=0.07)


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
@pytest.mark.parametrize(
    "kind, wanted, most_loss_db",
    [
        (MWF["MultistageWiener"], {"phase": 2, "multipath": [1, 0.5j]}, 0.5),
        (AVF["AuxiliaryVector"], {"phase": 2, "multipath": [1, 0.5j]}, 0.5),
        (MOE["MinimumOutputEnergy"], {"code": "zc31:3"}, 1.7),  # by the formula above
    ],
)
def test_as_plugins_they_approach_the_bound_on_decisions(kind, wanted, most_loss_db, modulation):
    channel, u, d = draw([wanted, *others(2, 6)], 1200, modulation=modulation)
    adaptive = make_filter(kind, channel.signature, modulation=modulation)
    adaptive.process(u[:200], d[:200])
    adaptive.process(u[200:])
    sinr, bound = sinr_and_bound(channel, adaptive, 1200)
    assert 10 * np.log10(sinr / bound) > -most_loss_db


def test_a_frozen_class_gives_the_outputs_of_its_complex_taps():
    channel, u, d = draw([{"phase": 1, "multipath": [1, 0.5j]}, *others(2, 6)], 300)
    adaptive = make_filter(MWF["MultistageWiener"], channel.signature)
    adaptive.process(u, d)
    np.testing.assert_allclose(adaptive.apply(u), u @ adaptive.taps.conj(), atol=1e-5)
    assert np.mean(adaptive.apply(u).real * d.real) > 0.8
