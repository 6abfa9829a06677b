"""Pilots and differential data on chips, against the theory of Rayleigh fading."""

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.constellation import QPSK
from gnuradio.dscdma.dsp.estimation.differential import DifferentialDecoder
from gnuradio.dscdma.dsp.estimation.pilot_aided import PilotAided
from gnuradio.dscdma.dsp.simulation.scenario import parse_scenario
from support.signals import cut, draw, error_rate, others

WANTED = {"code": "gold5:3", "phase": "random"}
ROBUST = {"name": "robust", "algorithm": "krr_apsp", "training_length": 200}


def rows(users, runs, receivers=(ROBUST,), symbols=3000, **settings):
    scenario = {"users": users, "symbols": symbols, "receivers": receivers, **settings}
    return dscdma.monte_carlo(scenario, runs).rows


def aided(adaptive, chips, known, pieces=1, **options):
    aid = PilotAided(adaptive, adaptive.process, 8, **options)
    parts = [aid.push(*part) for part in zip(cut(chips, 0, pieces), cut(known, 0, pieces))]
    return np.concatenate([part.soft for part in (*parts, aid.finish())])


def pilots_of(sent, training=200):
    k = np.arange(len(sent))
    return sent * ((k < training) | (k % 8 == 0))


@pytest.mark.parametrize("doppler, count", [(1e-3, 0), (1e-3, 4), (3e-3, 4)])
def test_in_rayleigh_fading_it_stays_near_the_mmse_filter_that_knows_the_channel(doppler, count):
    users = [WANTED | {"doppler": doppler}, *others(count, 10)]
    (row,) = rows(users, 10, pilots=8)
    assert row["bits"] == 10 * 2800 * 7 // 8
    assert 0.85 * row["bound_ber"] < row["ber"] < 1.5 * row["bound_ber"]
    assert row["bound_db"] - 1.5 < row["exact_sinr_db"] < row["bound_db"] + 0.1


@pytest.mark.parametrize("modulation, ratio", [("bpsk", 1.94), ("qpsk", 1.93)])
def test_differential_data_cost_what_theory_says_in_fading(modulation, ratio):
    """`ratio` is that of the closed forms for plain differential and for coherent detection at
    15 dB. Decision feedback can take a seventh off it."""
    users = [WANTED | {"doppler": 1e-3}]
    (row,) = rows(users, 15, differential=True, modulation=modulation, warmup=200)
    assert 0.75 * ratio < row["ber"] / row["bound_ber"] < 1.2 * ratio
    assert row["exact_sinr_db"] > row["bound_db"] - 1.5 and "inverted" not in row.get("warning", "")


def test_the_differential_decoder_undoes_the_textbook_encoder_at_any_phase():
    data = np.random.default_rng(0).choice(QPSK.points, 200)
    sent, decoder = np.cumprod(data * np.exp(-0.25j * np.pi)), DifferentialDecoder(QPSK)
    decoded = np.concatenate([decoder.decode(part) for part in cut(3 * np.exp(2j) * sent, 0)])
    np.testing.assert_allclose(decoded[1:], 3 * data[1:], atol=1e-4)


class Despreader:
    """It has no taps, and notes what it is told."""

    told: list = []

    def __init__(self, signature):
        self.signature = signature

    def process(self, u, d=None):
        self.told.append(d)
        return u @ self.signature.conj()


def test_the_same_stage_follows_every_receiver_and_none_is_told_the_data():
    channel, chips, sent = draw([WANTED | {"doppler": 2e-3}], 1000)
    own = dscdma.custom_receiver(Despreader, channel.signature)._filter
    Despreader.told.clear()
    soft = aided(own, chips, known := pilots_of(sent))
    assert [d is not None for d in Despreader.told] == (known != 0).tolist()
    ours = aided(dscdma.MatchedFilter(channel.signature), chips, known)
    np.testing.assert_allclose(soft, ours, atol=1e-3)


@pytest.mark.parametrize("kind", [dscdma.KrrApsp, dscdma.Rls, dscdma.Nlms])
@pytest.mark.parametrize("wrong", ["inverted", "captured"])
def test_pilots_right_a_filter(kind, wrong):
    other = {"code": "gold5:9", "amplitude": 3, "name": "other"}
    channel, chips, sent = draw([WANTED, other], 4000, seed=1)
    adaptive = kind(channel.signature)
    others_symbols = np.sign((chips[:500] @ dscdma.spreading_code("gold5:9")).real)
    adaptive.process(chips[:500], -sent[:500] if wrong == "inverted" else others_symbols)
    assert error_rate(adaptive.apply(chips[500:]), sent[500:]) > 0.4
    soft = aided(adaptive, chips[500:], pilots_of(sent[500:], 0))
    assert error_rate(soft[-1000:], sent[-1000:]) < 1e-3


def test_a_strong_newcomer_costs_no_more_errors_than_without_pilots():
    users = [WANTED, *others(2, 20), others(1, 20)[0] | {"join": 1010, "name": "newcomer"}]
    plain, piloted = (rows(users, 30, symbols=1400, pilots=each)[1] for each in (0, 8))
    assert 0 < piloted["errors"] < 1.3 * plain["errors"]


@pytest.mark.parametrize(
    "settings, options",
    [
        ({"modulation": "qpsk", "snr_db": 18}, {}),
        ({"antennas": 2}, {"margin": 5}),
        ({"real": True}, {}),
        ({}, {"widely_linear": True}),
        ({"pilots": 64}, {"training_length": None}),
    ],
)
def test_every_kind_of_filter_keeps_its_sinr_in_a_steady_channel(settings, options):
    users = [{"code": "gold5:3"}, *others(3, 10)]
    (row,) = rows(users, 2, [ROBUST | options], 1500, **{"pilots": 8, "warmup": 600} | settings)
    assert row["errors"] < 3 and row["exact_sinr_db"] > row["bound_db"] - 0.7
    assert row["sinr_db"] == pytest.approx(row["exact_sinr_db"], abs=0.5)


def test_known_symbols_that_are_scored_show_no_lower_an_error_rate_than_the_data():
    wrong, count = np.zeros(2), np.zeros(2)
    for seed in range(12):
        channel, chips, sent = draw(
            [{"code": "gold5:3", "doppler": 3e-3}], 4000, seed=seed, snr_db=10
        )
        known = pilots_of(sent, 0)
        soft = aided(dscdma.MatchedFilter(channel.signature), chips, known, scores_known=True)
        wrong += np.bincount(known != 0, soft.real * sent < 0)
        count += np.bincount(known != 0)
    data, pilots = wrong / count
    assert 0.9 * data < pilots < 1.5 * data


def test_neither_the_cut_nor_bad_values_upset_it():
    channel, chips, sent = draw([WANTED | {"frequency_offset": 0.01}, *others(2, 10)], 2003)
    known = pilots_of(sent)
    chips[500:505], chips[600:700], chips[800, 3], known[904] = np.nan, 0, 1e30, np.inf
    whole, parts = (aided(dscdma.KrrApsp(channel.signature), chips, known, n) for n in (0, 300))
    assert np.array_equal(whole, parts) and len(whole) == 2003 and np.isfinite(whole).all()
    assert not whole[600:700].any() and error_rate(whole[1000:], sent[1000:]) == 0


def test_a_stretch_that_is_all_training_has_no_error_rate():
    first, second = rows([WANTED, {"join": 100}], 2, symbols=400, pilots=4)
    assert (first["bits"], first["ber"], first["sinr_db"]) == (0, None, None)
    assert second["bits"] == 2 * 150


@pytest.mark.parametrize("pilots", [1, 65, -8, 2.5, "8", True, [8]])
def test_a_wrong_spacing_is_refused(pilots):
    with pytest.raises(ValueError, match="pilots must be a whole number from 2 to 64"):
        parse_scenario({"users": [{}], "pilots": pilots})


@pytest.mark.parametrize("pilots, block, count", [(2, 64, 100), (8, 64, 300), (64, 128, 900)])
def test_the_output_lags_by_one_to_two_blocks_and_a_short_stream_comes_whole(pilots, block, count):
    channel, chips, sent = draw([WANTED], count)
    matched, known = (
        dscdma.MatchedFilter(channel.signature),
        sent * (np.arange(count) % pilots == 0),
    )
    aid = PilotAided(matched, matched.process, pilots)
    parts = [aid.push(chips[k : k + 4], known[k : k + 4]).soft for k in range(0, count, 4)]
    lags = np.arange(4, count + 1, 4) - np.cumsum([len(part) for part in parts])
    assert lags.max() == min(2 * block - 4, count) and lags[block // 4 :].min() >= block
    assert error_rate(np.concatenate([*parts, aid.finish().soft]), sent) == 0
