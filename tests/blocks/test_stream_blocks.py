import numpy as np
import pytest
from gnuradio import blocks, channels, dscdma, gr
from gnuradio.dscdma.blocks.receivers import RECEIVERS
from scipy.special import ndtr
from support.air import SYMBOL, in_noise, stream
from support.flowgraphs import run, source, stored, tag, through
from support.signals import FILTERS, draw, others


def metered(samples, tags=(), names=("KRR-APSP robust",), most=None, **options):
    flowgraph, front = gr.top_block(), dscdma.stream_receiver("gold5:3")
    cutter, store, meters = blocks.copy(8), blocks.message_debug(), []
    cutter.set_max_noutput_items(most or 10**6)
    flowgraph.connect(source(samples, tags), cutter, front)
    for name in names:
        algorithm, own = FILTERS[name]
        receiver = RECEIVERS[algorithm]("gold5:3", samples_per_chip=2, **own, **options)
        flowgraph.connect(front, receiver, meter := dscdma.link_meter(name))
        flowgraph.msg_connect(meter, "report", store, "store")
        meters.append(meter)
    run(flowgraph)
    return meters, stored(store)


def test_every_receiver_side_by_side_has_the_error_rate_of_theory():
    meters, _ = metered(in_noise(-stream(symbols=30_000)[40_001:], 6), names=FILTERS)
    for meter in meters:
        result, theory = meter.result(), ndtr(-(10**0.3))
        most = 1.1 if result["name"] == "matched filter" else 1.45
        assert 0.9 * theory < result["total_ber"] < most * theory, result
        assert 5.3 < result["total_sinr_db"] < 6.1 and result["unlocked"] < 5, result


@pytest.mark.parametrize("training_length", [None, 100])
@pytest.mark.parametrize("is_tagged", [False, True])
def test_receiver_and_meter_find_their_place_again(is_tagged, training_length):
    samples = np.delete(in_noise(stream(symbols=4000), 15), np.s_[100_000:112_345])
    samples[100_000:] *= -1
    tags = [tag(100_000, "rx_time", (9, 0.0))] * is_tagged
    (meter,), reports = metered(samples, tags, training_length=training_length)
    result = meter.result()
    assert result["errors"] == 0 and result["unlocked"] < 150 and len(meter.stretches()) <= 2
    assert 14 < result["total_sinr_db"] < 15.2  # the SNR, and two standard errors of measurement
    assert repr(metered(samples, tags, most=999, training_length=training_length)[1]) == repr(
        reports
    )


def test_a_wrong_seed_has_no_lock_and_no_figures():
    (meter,), reports = metered(in_noise(stream(seed=1), 15))
    result = meter.result()
    assert result["unlocked"] == result["symbol"] > 2900 and not result["errors"]
    assert np.isnan([result[key] for key in ("ber", "total_ber", "sinr_db")]).all()
    assert reports and not any(report["locked"] or report["window"] for report in reports)


def test_a_join_that_the_receiver_detects_is_an_event():
    other = np.pad(stream("gold5:9", 1500), (1500 * SYMBOL + 9, 0))[: len(own := stream())]
    _, reports = metered(in_noise(own + 10 * other, 15))
    assert [event for report in reports for event in report["events"]] == [
        (pytest.approx(1502, abs=4), "change")
    ]


def test_through_the_stock_channel_model_with_a_late_start():
    users = [{"code": "gold5:3"}, *others(2, 20), *others(1, 20, join=3000)]
    flowgraph, meter = gr.top_block(), dscdma.link_meter()
    flowgraph.connect(
        dscdma.cdma_source(users, symbols=6000, seed=7, periodic=True),
        transmitter := dscdma.stream_transmitter(31, 4.8e6),
        channels.channel_model(0, 0.003, 1.00002, [0.5j]),
        blocks.skiphead(8, 123_456),
        dscdma.stream_receiver("gold5:3", 4.8e6, seed=7),
        dscdma.krr_apsp_receiver("gold5:3", samples_per_chip=2),
        meter,
    )
    run(flowgraph)
    result = meter.result()
    assert result["symbol"] - result["unlocked"] > 5100 and result["total_ber"] < 0.003
    assert result["sinr_db"] > 12 and "bound_db" not in result and not transmitter.clipped()


def test_the_wanted_user_keeps_its_level_and_clipping_is_announced(capfd):
    lone = draw([{"code": "gold5:3"}], 200, snr_db=200)[1]
    samples, _ = through(block := dscdma.stream_transmitter(31, scale=0.1), lone, most=17)
    assert 0.08 < abs(samples).max() <= 0.1 and len(samples) == 200 * SYMBOL + 32
    loud = np.r_[lone, 30 * lone, np.full((1, 31), np.nan)]
    louder, _ = through(block := dscdma.stream_transmitter(31, scale=0.1), loud)
    assert np.array_equal(louder[:12_000], samples[:12_000]) and abs(louder).max() <= 1
    assert block.clipped() > 1000 and "clipped" in "".join(capfd.readouterr())


def test_a_source_that_no_receiver_can_find_is_said_to_be(capfd):
    flowgraph = gr.top_block()
    flowgraph.connect(
        dscdma.cdma_source(symbols=9), dscdma.stream_transmitter(31), blocks.null_sink(8)
    )
    run(flowgraph)
    assert "not periodic" in "".join(capfd.readouterr())
