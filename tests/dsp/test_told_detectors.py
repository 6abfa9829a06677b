"""The detectors that are told the channel, against closed forms and plain loops."""

import itertools

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.filters.told import DETECTORS
from gnuradio.dscdma.dsp.simulation.study import parse_study
from gnuradio.dscdma.experiments.runs import channel_of_run
from scipy.special import comb, ndtr
from scipy.stats import multivariate_normal

RHO = 0.6
PAIR = [{"code": [1, 0]}, {"code": [RHO, 0.8], "amplitude": 1.5}]
MOVING = {"doppler": 0.01, "multipath": [1, 0.7j], "direction": "random"}
# Delays, fading, QPSK, a margin, antennas, an event and a carrier offset, all at once.
RICH = {
    "symbols": 60,
    "snr_db": 8,
    "modulation": "qpsk",
    "antennas": 2,
    "users": [
        {"code": "random7"} | MOVING,
        {"delay": 3.5, "amplitude": 1.4, "frequency_offset": 0.1, "doppler": 0.02},
        {"delay": 3, "amplitude": 0.7, "join": 30} | MOVING,
    ],
}


def q(x):
    return ndtr(-np.asarray(x))


def rows_of(scenario, names, runs=5, **options):
    receivers = [{"algorithm": name} | options for name in names]
    rows = dscdma.monte_carlo(scenario | {"receivers": receivers}, runs).rows
    return {row["receiver"]: row for row in rows}


def outputs(scenario, receiver):
    study = parse_study(scenario | {"receivers": [receiver]})
    channel = channel_of_run(study, 0, study.margin)
    return study.receivers[0].new_filter(channel).process(dscdma.draw(study.as_dict()).chips)


def cancelling_ber(sigma, amplitude):
    """User 2 is decided from its matched filter, and subtracted from user 1's, which sent +1."""
    total = 0
    for sent, decided in itertools.product((1, -1), repeat=2):
        first = 1 + RHO * amplitude * (sent - decided)
        second, link = -decided * (amplitude * sent + RHO), -decided * RHO
        noise = sigma**2 * np.array([[1, link], [link, 1]])
        total += multivariate_normal([first, second], noise).cdf([0, 0]) / 2
    return total


def test_two_users_meet_the_closed_forms():
    sigma, a = 0.5, 1.5
    scenario = {"users": PAIR, "snr_db": -20 * np.log10(sigma), "real": True, "symbols": 20_000}
    rows = rows_of(scenario, DETECTORS)
    leak = RHO * a**2 / (a**2 + sigma**2)  # the MMSE filter is s₁ − leak·s₂
    gains = np.array([1 - leak * RHO, a * (RHO - leak)])
    spread = sigma * np.sqrt(1 - 2 * leak * RHO + leak**2)
    theory = {
        "rake": q([(1 + a * RHO) / sigma, (1 - a * RHO) / sigma]).mean(),
        "decorrelator": q(np.sqrt(1 - RHO**2) / sigma),
        "mmse": q([gains @ [1, 1] / spread, gains @ [1, -1] / spread]).mean(),
        "sic": cancelling_ber(sigma, a),
        "pic": cancelling_ber(sigma, a),
    }
    for name, ber in theory.items():
        assert rows[name]["ber"] == pytest.approx(ber, rel=0.05), name
    nearest = q(np.sqrt(1 + a**2 - 2 * a * RHO) / sigma) / 2  # both bits wrong
    assert max(q(1 / sigma), nearest) < rows["ml"]["ber"] < q(1 / sigma) + nearest
    assert 10 ** (rows["decorrelator"]["exact_sinr_db"] / 10) == pytest.approx(4 * (1 - RHO**2))
    sinr = 10 ** (rows["mmse"]["bound_db"] / 10)
    assert 10 ** (rows["mmse"]["mse_db"] / 10) == pytest.approx(1 / (1 + sinr), rel=0.02)
    assert all(row["knows_channel"] for row in rows.values())


@pytest.mark.parametrize("modulation, bits", [("bpsk", 1), ("qpsk", 2)])
def test_a_lone_user_in_fading_has_the_diversity_of_its_antennas(modulation, bits):
    users = [{"code": "random4", "doppler": 0.2}]
    scenario = {"users": users, "antennas": 2, "snr_db": 6, "modulation": modulation}
    rows = rows_of(scenario | {"symbols": 500}, DETECTORS, 12)
    snr = 10**0.6 / 2 / bits
    p = (1 - np.sqrt(snr / (1 + snr))) / 2
    theory = p**2 * sum(comb(1 + k, k) * (1 - p) ** k for k in range(2))
    assert len({row["errors"] for row in rows.values()}) == 1
    assert rows["rake"]["ber"] == pytest.approx(theory, rel=0.2)


@pytest.mark.parametrize("more", [{}, {"modulation": "bpsk"}, {"jammers": [{"bandwidth": 0.3}]}])
def test_the_mmse_detector_is_on_the_bound_and_above_the_other_linear_ones(more):
    rows = rows_of(RICH | more, ["mmse", "decorrelator", "rake"], 2, margin=3)
    best = rows.pop("mmse")
    assert best["exact_sinr_db"] == pytest.approx(best["bound_db"], abs=1e-4)
    assert all(row["exact_sinr_db"] < best["exact_sinr_db"] for row in rows.values())


@pytest.mark.parametrize("name", ["decorrelator", "mmse", "ml"])
def test_without_noise_no_interferer_causes_an_error(name):
    users = [RICH["users"][0], *(user | {"amplitude": 100} for user in RICH["users"][1:])]
    scenario = RICH | {"users": users, "snr_db": np.inf, "modulation": "bpsk"}
    soft = outputs(scenario, {"algorithm": name, "margin": 2})
    np.testing.assert_allclose(soft, dscdma.draw(scenario).symbols, atol=0.02)


def by_the_book(name, u, channel, stages):
    """The wanted symbol's decision, from the chips themselves."""
    rows, alphabet = channel.responses, channel.constellation
    if name == "ml":
        every = np.array(list(itertools.product(alphabet.points, repeat=len(rows))))
        rest = u - every @ rows
        noise = channel.covariance - rows[1:].T @ rows[1:].conj()
        return every[np.argmin((rest.conj() @ np.linalg.inv(noise) * rest).sum(1).real), 0]
    if name == "sic":
        for m in np.argsort(-np.linalg.norm(rows, axis=1)):
            decision = alphabet.decide(np.vdot(rows[m], u))
            if m == 0:
                return decision
            u = u - decision * rows[m]
    decided = np.zeros(len(rows))
    for _ in range(stages + 1):
        rest = u - decided @ rows
        decided = alphabet.decide([np.vdot(r, rest + b * r) for r, b in zip(rows, decided)])
    return decided[0]


@pytest.mark.parametrize(
    "name, options", [("sic", {}), ("pic", {}), ("pic", {"stages": 3}), ("ml", {})]
)
def test_the_nonlinear_ones_decide_as_plain_loops_do(name, options):
    scenario = RICH | {"snr_db": 0, "jammers": [{"frequency": 0.2, "amplitude": 2}]}
    x, soft = dscdma.draw(scenario), outputs(scenario, {"algorithm": name} | options)
    stages = options.get("stages", 1)
    expected = [by_the_book(name, x.chips[k], x.channel(k), stages) for k in range(60)]
    np.testing.assert_allclose(x.channel(0).constellation.decide(soft), expected)
    assert (expected != x.symbols).any()


def test_sic_gives_the_wanted_user_no_special_place_among_equals():
    scenario = {"users": [{"code": "random16", "count": 8}], "snr_db": 12, "symbols": 300}
    rows = rows_of(scenario, ["rake", "sic", "ml"], 20)
    assert rows["ml"]["ber"] < rows["sic"]["ber"] < 0.6 * rows["rake"]["ber"]


@pytest.mark.parametrize("rank", [1, 2, 4, 200])
def test_a_rank_is_that_many_krylov_dimensions(rank):
    x, soft = dscdma.draw(RICH), outputs(RICH, {"algorithm": "mmse", "rank": rank})
    s = x.response(40)
    whole = x.covariance(40) + np.outer(s, s.conj())
    powers = [np.linalg.matrix_power(whole, n) @ s for n in range(min(rank, 4))]
    basis = np.linalg.qr(np.transpose(powers))[0] if rank < 200 else np.eye(len(s))
    taps = basis @ np.linalg.solve(basis.conj().T @ whole @ basis, basis.conj().T @ s)
    assert soft[40] == pytest.approx(np.vdot(taps, x.chips[40]), rel=1e-4)


@pytest.mark.parametrize("name", DETECTORS)
def test_an_absent_user_and_an_overload_give_finite_outputs(name):
    users = [{"code": "random3", "join": 5}, {"count": 4, "delay": "random"}]
    soft = outputs({"users": users, "symbols": 10, "snr_db": np.inf}, {"algorithm": name})
    assert not soft[:5].any() and np.isfinite(soft).all()


def test_ml_refuses_a_search_that_a_later_join_makes_too_large():
    users = [{}, {"count": 9}, {"join": 1000}]
    parse_study({"users": users, "receivers": [{"algorithm": "ml"}]})
    with pytest.raises(ValueError, match=r"2\^22 hypotheses.*fewer users"):
        parse_study({"users": users, "modulation": "qpsk", "receivers": [{"algorithm": "ml"}]})


class Genie:
    def __init__(self, signature):
        self.taps = signature

    def process(self, u, d=None, channel=None):
        self.taps = np.linalg.solve(channel.covariance, channel.response)
        channel.responses[:] = 0  # it is a copy
        return u @ self.taps.conj()


def test_a_users_class_can_ask_for_the_same_knowledge():
    rows = rows_of(RICH, [Genie, "mmse"], 2, margin=2)
    for key in ("errors", "exact_sinr_db", "knows_channel"):
        assert rows["Genie"][key] == pytest.approx(rows["mmse"][key], abs=1e-3)


@pytest.mark.parametrize(
    "make",
    [
        lambda: dscdma.custom_receiver(Genie, "gold5:3"),
        lambda: dscdma.custom_receiver("mmse", "gold5:3"),
        lambda: dscdma.packet_receiver("gold5:3", algorithm="ml"),
        lambda: dscdma.packet_gateway("gold5", algorithm="sic"),
    ],
)
def test_they_are_refused_where_there_is_no_true_channel(make):
    with pytest.raises(ValueError, match="must be told the true channel"):
        make()
