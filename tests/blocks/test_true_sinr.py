"""The meter gives a true figure or none."""

import numpy as np
import pytest
from gnuradio import analog, blocks, channels, dscdma, gr
from support.flowgraphs import run, stored, tag, through
from support.signals import noise, others, sinr_db

SENT = dscdma.training_symbols(0, 4000)
UNKNOWN = dscdma.training_symbols(99, 4000)


def measured(soft, *sent):
    through(meter := dscdma.link_meter(window=4000), soft, *sent, width=0)
    return meter.result()["sinr_db"]


def disturbed(symbols, snr_db):
    return symbols + 10 ** (-snr_db / 20) * noise(np.random.default_rng(0), len(symbols))


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_users_in_quadrature_cost_the_mmse_filter_but_not_the_widely_linear_bound(modulation):
    users = [{"code": "gold5:3", "delay": "random"}, *others(20, 10, phase=np.pi / 2)]
    flowgraph, meter = gr.top_block(), dscdma.link_meter(modulation=modulation)
    source = dscdma.cdma_source(users, symbols=1000, modulation=modulation)
    receiver = dscdma.matched_filter_receiver("gold5:3", modulation=modulation)
    flowgraph.connect(source, receiver, meter)
    run(flowgraph)
    for row in (meter.result(), *meter.history(), *meter.stretches()):
        if modulation == "qpsk":
            assert "widely_linear_bound_db" not in row and row["exact_sinr_db"] < row["bound_db"]
        else:
            assert [row["exact_sinr_db"], row["widely_linear_bound_db"]] == pytest.approx([15, 15])
            assert row["bound_db"] < 12


@pytest.mark.parametrize("snr_db", [-10, 0, 10, 40])
def test_against_known_symbols(snr_db):
    soft = disturbed(SENT, snr_db)
    soft[[100, 101, 2000]] = [9, -20, 14]
    assert measured(soft) == pytest.approx(sinr_db(soft, SENT), abs=0.01)


@pytest.mark.parametrize("outlier", [1, 30, 1e9])
@pytest.mark.parametrize("snr_db", [5, 12, 30])
def test_the_blind_estimate_survives_outliers(snr_db, outlier):
    soft = 1e-3 * disturbed(UNKNOWN, snr_db)
    soft[200::200] *= outlier
    assert measured(soft) == pytest.approx(snr_db, abs=0.7)


def test_no_figure_rather_than_a_false_one():
    assert np.isnan(measured(disturbed(UNKNOWN, -20)))
    assert np.isnan(measured(np.zeros(4000)))
    # A receiver that follows somebody else has a wide open eye.
    assert np.isnan(measured(disturbed(UNKNOWN, 20), SENT))


def behind(middle, most=None):
    flowgraph, meter, store = gr.top_block(), dscdma.link_meter(window=3000), blocks.message_debug()
    source = dscdma.cdma_source(
        [{"code": "gold5:3", "name": "me"}, *others(1, 20, name="A")], symbols=6000
    )
    source.set_max_noutput_items(most or 10**6)
    flowgraph.connect(source, *middle(flowgraph), dscdma.krr_apsp_receiver("gold5:3"), meter)
    flowgraph.msg_connect(meter, "report", store, "store")
    run(flowgraph)
    return meter, stored(store)


def channel_model(_):
    return blocks.vector_to_stream(8, 31), channels.channel_model(), blocks.stream_to_vector(8, 31)


def more_noise(flowgraph, start=0):
    hiss, add = analog.noise_source_c(analog.GR_GAUSSIAN, 0.3, 1), blocks.add_cc(31)
    flowgraph.connect(hiss, blocks.stream_to_vector(8, 31), blocks.delay(248, start), (add, 1))
    return [add]


@pytest.mark.parametrize("middle", [channel_model, more_noise])
def test_no_exact_figure_for_a_channel_that_no_longer_holds(middle, capfd):
    meter, reports = behind(middle)
    for row in (*reports, *meter.stretches(), meter.result()):
        assert not {"exact_sinr_db", "bound_db", "powers"} & row.keys()
    assert meter.result()["sinr_db"] > 7
    assert "".join(capfd.readouterr()).count("changes the signal") == 1


@pytest.mark.parametrize("most", [None, 37])
def test_the_exact_figure_ends_where_the_noise_begins(most):
    meter, _ = behind(lambda flowgraph: more_noise(flowgraph, 2450), most)
    assert ["bound_db" in report for report in meter.history()] == [True] * 25 + [False] * 35


def test_a_change_of_gain_leaves_the_channel_true():
    meter, reports = behind(lambda _: [blocks.multiply_const_vcc([0.01] * 31)])
    assert meter.result()["exact_sinr_db"] == pytest.approx(meter.result()["sinr_db"], abs=0.4)
    powers = [report["powers"] for report in reports if "powers" in report][-1]
    assert list(powers) == ["me", "A"] and powers["me"] == pytest.approx((0, 0))
    assert powers["A"][0] == pytest.approx(20) and powers["A"][1] < -20


def test_an_inverted_output_has_no_sinr_and_says_so(capfd):
    flowgraph, meter = gr.top_block(), dscdma.link_meter()
    source = dscdma.cdma_source([{"code": "gold5:3", "phase": np.pi}], symbols=2000)
    flowgraph.connect(source, dscdma.matched_filter_receiver("gold5:3"), meter)
    run(flowgraph)
    for row in (meter.result(), meter.history()[-1], *meter.stretches()):
        assert (row["ber"], row["warning"], row["bound_db"]) == (1, "inverted", pytest.approx(15))
        assert np.isnan([row["sinr_db"], row["exact_sinr_db"]]).all()
    assert "".join(capfd.readouterr()).count("inverted") == 1


def test_half_the_bits_wrong_points_to_the_seeds(capfd):
    through(meter := dscdma.link_meter(), disturbed(UNKNOWN, 20), width=0)
    assert meter.result()["warning"] == "seeds probably differ"
    assert "".join(capfd.readouterr()).count("seeds probably differ") == 1
    through(meter, disturbed(SENT, -10), width=0)
    assert not any("warning" in report for report in meter.history())


def test_a_receiver_says_that_its_seed_is_not_the_sources(capfd):
    flowgraph, source = gr.top_block(), dscdma.cdma_source(seed=5, symbols=2000)
    meters = []
    for receiver in (
        dscdma.nlms_receiver("gold5:3"),
        dscdma.nlms_receiver("gold5:3", training_length=0),
        dscdma.nlms_receiver("gold5:3", seed=5),
    ):
        meters.append(dscdma.link_meter(seed=5))
        flowgraph.connect(source, receiver, meters[-1])
    run(flowgraph)
    assert [m.result().get("warning") for m in meters] == ["seeds probably differ", None, None]
    assert (
        "".join(capfd.readouterr()).count("seeds differ: the source has 5, and this block 0") == 1
    )


@pytest.mark.parametrize("most", [None, 37])
def test_the_share_left_out_stands_beside_the_ber(most):
    locks = [tag(0, "lock", False), tag(150, "lock"), tag(600, "lock", False), tag(700, "lock")]
    soft = SENT[:1000] * np.where(np.isin(np.arange(1000), [10, 200, 650, 900]), -1, 1)
    through(meter := dscdma.link_meter(), soft, tags=locks, width=0, most=most)
    assert meter.history()[1]["left_out"] == 150 / 200
    assert [meter.result()[key] for key in ("left_out", "total_ber")] == [0.25, 2 / 750]
