"""Pilots and differential data in flowgraphs, against the same link without a scheduler."""

import numpy as np
import pytest
from gnuradio import blocks, dscdma, gr
from gnuradio.dscdma.dsp.simulation.channel import Channel
from gnuradio.dscdma.dsp.simulation.scenario import parse_scenario
from gnuradio.dscdma.experiments.trial import run_trial
from support.flowgraphs import run, tag, tagged, through
from support.signals import draw, error_rate, others

USERS = [{"code": "gold5:3", "doppler": 2e-3}, *others(2, 10)]


@pytest.mark.parametrize(
    "signalling", [{"pilots": 8}, {"differential": True}, {"pilots": 5, "differential": True}]
)
def test_the_sources_tag_is_enough_and_the_meter_counts_what_a_study_does(signalling):
    flowgraph, meter = gr.top_block(), dscdma.link_meter()
    source = dscdma.cdma_source(USERS, symbols=3001, **signalling)
    flowgraph.connect(source, dscdma.krr_apsp_receiver("gold5:3", training_length=150), meter)
    run(flowgraph)
    channel = Channel(parse_scenario({"users": USERS, **signalling}))
    edges = np.r_[0:3001:100, 3001]
    trial, result = run_trial(channel, edges, [(dscdma.KrrApsp("gold5:3"), 150)]), meter.result()
    assert result["symbol"] == 3001 and "warning" not in result
    assert result["symbol"] - result.get("skipped", 0) == trial.counted.sum()
    assert 0 < result["errors"] == trial.errors.sum() < 300
    exact = [report.get("exact_sinr_db", np.nan) for report in meter.history()]
    np.testing.assert_allclose(
        10 ** (np.nan_to_num(exact, nan=-99) / 10), trial.sinr[0, :30], atol=0.01
    )


@pytest.mark.parametrize("most", [1, 37])
@pytest.mark.parametrize("count", [1, 31, 64, 700])
def test_every_symbol_and_tag_comes_out_in_its_place_however_the_stream_is_cut(most, count):
    _, chips, sent = draw(USERS, count)
    tags = [tag(count - 1, "mine"), tag(count // 2, "retrain", 40)]
    (soft, found), (expected, _) = (
        through(
            dscdma.rls_receiver("gold5:3", pilots=8, training_length=100),
            chips,
            *wired,
            tags=tags,
            most=each,
        )
        for each, wired in ((most, [sent]), (None, []))
    )
    assert len(soft) == count and np.array_equal(soft, expected)
    assert tagged(found, "mine") == [(count - 1, True)]
    assert [fields["training"] for _, fields in tagged(found, "signalling")][-1] == 40


def test_it_ends_with_the_shorter_input_and_uses_only_the_pilots_of_a_wire():
    _, chips, sent = draw(USERS, 2000, snr_db=30)
    k = np.arange(1500)
    spoilt = np.where((k < 200) | (k % 8 == 0), sent[:1500], -sent[:1500])
    soft, _ = through(dscdma.krr_apsp_receiver("gold5:3", pilots=8, seed=99), chips, spoilt)
    assert len(soft) == 1500 and error_rate(soft[200:], sent[200:1500]) < 0.01


def test_a_meter_behind_another_receiver_skips_the_pilots_by_its_own_argument():
    sent = dscdma.training_symbols(0, 800)
    soft = np.where(np.arange(800) % 8, sent, -sent)
    through(meter := dscdma.link_meter(pilots=8), soft, width=0)
    result = meter.result()
    assert (result["errors"], result["window"], result["scored"]) == (0, 700, "data")
    assert meter.stretches()[0]["end"] == 800 and result["left_out"] == 0


def test_a_bad_tag_is_ignored():
    _, chips, _ = draw(USERS, 300)
    values = [7, {"pilots": 1}, {"pilots": "x"}, {"training": -1}, {"other": 1}]
    tags = [tag(10 + k, "signalling", value) for k, value in enumerate(values)]
    (soft, _), (expected, _) = (
        through(dscdma.rls_receiver("gold5:3"), chips, tags=t) for t in (tags, [])
    )
    assert np.array_equal(soft, expected)


def test_a_class_that_names_pilots_keeps_that_option():
    class Mine:
        def __init__(self, signature, pilots="none"):
            Mine.given = pilots

        def process(self, u, d=None):
            return u[:, 0]

    soft, tags = through(dscdma.custom_receiver(Mine, "gold5:3", pilots=[1, 2]), np.ones((9, 31)))
    assert Mine.given == [1, 2] and soft.tolist() == [1] * 9 and not tags


def test_it_runs_again_from_the_start():
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    source = dscdma.cdma_source(USERS, symbols=500, pilots=8)
    flowgraph.connect(source, dscdma.matched_filter_receiver("gold5:3"), sink)
    run(flowgraph)
    run(flowgraph)
    first, second = np.reshape(sink.data(), (2, 500))
    assert np.array_equal(first, second)
