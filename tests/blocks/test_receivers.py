import numpy as np
import pmt
import pytest
from gnuradio import blocks, dscdma, gr
from gnuradio.dscdma.blocks.receivers import RECEIVERS
from gnuradio.dscdma.dsp.filters.catalog import make_filter
from support.flowgraphs import post, run, source, tag, tagged, through
from support.paths import shared_script
from support.signals import FILTERS, draw, error_rate, others

CHANNEL, U, D = draw([{"code": "gold5:3"}, *others(3, 6), *others(1, 20, join=1000)], 2003, seed=4)


@pytest.mark.parametrize("most", [None, 7])
@pytest.mark.parametrize("name", FILTERS)
def test_block_is_its_filter_and_gives_the_whole_stream(name, most):
    algorithm, options = FILTERS[name]
    block = RECEIVERS[algorithm]("gold5:3", **options)
    assert isinstance(block, gr.sync_block)
    assert np.array_equal(
        through(block, U, D, most=most)[0],
        make_filter(algorithm, "gold5:3", **options).process(U, D),
    )


def test_an_open_training_input_uses_the_sources_sequence():
    assert np.array_equal(
        through(dscdma.cgrrf_receiver("gold5:3", seed=4), U, most=99)[0],
        dscdma.Cgrrf("gold5:3").process(U, D),
    )


@pytest.mark.parametrize("most", [None, 13])
def test_training_then_decisions_then_retraining_by_tag(most):
    tags = [
        tag(700, "retrain", 50),
        tag(1000, "retrain"),
        tag(1500, "retrain", "junk"),
        tag(1234, "mine", 7),
    ]
    output, tags = through(
        dscdma.cgrrf_receiver("gold5:3", training_length=200), U, D, tags=tags, most=most
    )
    adaptive, edges = dscdma.Cgrrf("gold5:3"), [0, 200, 700, 750, 1000, 1200, None]
    spans = [slice(*pair) for pair in zip(edges, edges[1:])]
    expected = [
        adaptive.process(U[span], None if k % 2 else D[span]) for k, span in enumerate(spans)
    ]
    assert np.array_equal(output, np.concatenate(expected))
    assert tagged(tags, "mine") == [(1234, 7)]


def test_commands():
    post(
        frozen := dscdma.nlms_receiver("gold5:3"),
        "command",
        pmt.cons(pmt.intern("freeze"), pmt.PMT_T),
    )
    np.testing.assert_allclose(through(frozen, U, D)[0], U @ CHANNEL.signature, atol=1e-5)
    used = dscdma.nlms_receiver("gold5:3", training_length=0)
    through(used, U, D)
    post(used, "command", {"reset": True, "step": 0.2, "retrain": 5000})
    assert np.array_equal(through(used, U, D)[0], dscdma.Nlms("gold5:3", step=0.2).process(U, D))


@pytest.mark.parametrize("most", [None, 33])
def test_status_and_change_reports(most):
    block = dscdma.krr_apsp_receiver("gold5:3", report_interval=500)
    output, tags, reports, changes = through(block, U, D, most=most, listen=["status", "change"])
    adaptive = dscdma.KrrApsp("gold5:3")
    adaptive.process(U[:1500], D[:1500])
    assert [report["symbol"] for report in reports] == [500, 1000, 1500, 2000]
    assert np.array_equal(reports[2]["taps"], adaptive.taps)
    assert reports[2]["mse"] == pytest.approx(np.mean(abs(output - D)[1000:1500] ** 2), rel=1e-5)
    assert 0.9 < reports[2]["update_rate"] <= 1
    assert (
        [change["symbol"] for change in changes]
        == [offset for offset, _ in tagged(tags, "change")]
        == adaptive.changes
    )
    assert 1000 <= changes[0]["symbol"] < 1010


def test_saved_state(tmp_path):
    through(first := dscdma.krr_apsp_receiver("gold5:3"), U[:900], D[:900])
    first.save_state(path := tmp_path / "state.npz")
    output, _ = through(dscdma.krr_apsp_receiver("gold5:3", state_file=path), U[900:], D[900:])
    assert np.array_equal(output, dscdma.KrrApsp("gold5:3").process(U, D)[900:])
    with pytest.raises(ValueError, match="holds .* 31 samples.* needs .* 63 samples"):
        dscdma.krr_apsp_receiver("gold6:3", state_file=path)


@pytest.mark.parametrize("name", FILTERS)
def test_bad_samples_leave_the_output_finite(name):
    spoiled = U[:1000].copy()
    spoiled[100:200], spoiled[300, 3], spoiled[400] = 0, np.nan, np.inf
    block = RECEIVERS[FILTERS[name][0]]("gold5:3", **FILTERS[name][1])
    output, _, reports = through(
        block, spoiled, np.where(np.arange(1000) == 450, np.nan, D[:1000]), listen=["status"]
    )
    assert np.isfinite(output).all() and np.isfinite([report["mse"] for report in reports]).all()
    clean = make_filter(FILTERS[name][0], "gold5:3", **FILTERS[name][1]).process(U[:1000], D[:1000])
    assert error_rate(output[600:], D[600:1000]) <= error_rate(clean[600:], D[600:1000]) + 0.005


@pytest.mark.parametrize(
    "options, reason",
    [
        ({"rank": 0}, "rank"),
        ({"rnak": 3}, "did you mean 'rank'"),
        ({"training_length": -1}, "training_length"),
        ({"report_interval": 0}, "report_interval"),
    ],
)
def test_impossible_options_are_refused_at_construction(options, reason):
    with pytest.raises(ValueError, match=reason):
        dscdma.cgrrf_receiver("gold5:3", **options)


@pytest.mark.parametrize("name", ["KRR-APSP robust", "KRR-APSP paper", "CGRRF"])
def test_decodes_a_recording_of_an_independent_signal_model(name, tmp_path):
    card = shared_script("scorecard")
    trial = card.draw(card.STATIC, np.random.default_rng(0))
    trial.chips.astype(np.complex64).tofile(tmp_path / "chips.cf32")
    block = RECEIVERS[FILTERS[name][0]](trial.code, training_length=500, **FILTERS[name][1])
    output, _ = through(
        block, np.fromfile(tmp_path / "chips.cf32", np.complex64).reshape(-1, 31), trial.bits
    )
    assert error_rate(output[500:], trial.bits[500:]) < 0.001


def test_tags_from_a_chip_stream_reach_their_symbol():
    """Up to chip 15: stream_to_vector rounds later ones to the next symbol, as the docs warn."""
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    chips = source(U.ravel(), [tag(31 * 7, "a"), tag(31 * 9 + 15, "a"), tag(31 * 11 + 16, "a")])
    flowgraph.connect(chips, blocks.stream_to_vector(8, 31), dscdma.nlms_receiver("gold5:3"), sink)
    run(flowgraph)
    assert [offset for offset, _ in tagged(sink.tags(), "a")] == [7, 9, 12]


@pytest.mark.parametrize("widely_linear", [False, True])
def test_behind_a_source_the_taps_are_tagged_at_each_report(widely_linear):
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    receiver = dscdma.krr_apsp_receiver("gold5:3", widely_linear=widely_linear)
    flowgraph.connect(dscdma.cdma_source([{"phase": 1}], symbols=250), receiver, sink)
    flowgraph.connect(receiver, dscdma.link_meter())
    run(flowgraph)
    _, u, d = draw([{"phase": 1}], 250)
    _, taps = dscdma.KrrApsp("gold5:3", widely_linear=widely_linear).trace(u, d, interval=100)
    tags = [(offset, kind, h.tolist()) for offset, (kind, h) in tagged(sink.tags(), "taps")]
    assert tags == [(100 * k, widely_linear, h) for k, h in enumerate(taps.tolist())]


def test_a_second_run_trains_again_and_reports_only_its_own_errors():
    block = dscdma.nlms_receiver("gold5:3", training_length=100)
    through(block, U[:150], -D[:150], listen=["status"])
    output, _, (report,) = through(block, U[:100], D[:100], listen=["status"])
    adaptive = dscdma.Nlms("gold5:3")
    adaptive.process(U[:100], -D[:100])
    adaptive.process(U[100:150])
    assert np.array_equal(output, adaptive.process(U[:100], D[:100]))
    assert report["mse"] == pytest.approx(np.mean(abs(output - D[:100]) ** 2), rel=1e-5)
