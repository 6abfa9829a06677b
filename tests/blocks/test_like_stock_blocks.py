"""What people do to any block in a flowgraph."""

import csv
import os

import numpy as np
import pytest
from gnuradio import blocks, dscdma, filter, gr
from gnuradio.dscdma.dsp.packets.modulator import Modulator
from gnuradio.dscdma.formats.recordings import write_recording
from support.air import in_noise, stream
from support.flowgraphs import run, source, stored, tag, through, wait_until
from support.signals import draw, error_rate, others


def packets(rate):
    return np.pad(np.tile(Modulator("gold5:3", rate).burst(b"hello"), 3), 9000)


def received(samples, tags, *middle, rate=2e6):
    flowgraph, receiver = gr.top_block(), dscdma.packet_receiver("gold5:3", rate)
    flowgraph.connect(source(samples, tags), *middle, receiver)
    run(flowgraph)
    return receiver.result()["packets"]


def decimator():
    return filter.fir_filter_ccf(4, filter.firdes.low_pass(1, 8e6, 9e5, 2e5))


def test_the_rate_that_gives_a_signal_wins():
    wide, faster = packets(8e6), packets(12e6)
    assert received(wide, [tag(0, "rx_rate", 8e6)]) == 3
    assert received(wide, [tag(0, "rx_rate", 8e6)], decimator()) == 3
    assert received(packets(2e6), [tag(0, "rx_rate", 2e6)], rate=8e6) == 3
    # A change of the radio's rate passes through the decimator in proportion.
    tags = [tag(0, "rx_rate", 8e6), tag(len(wide), "rx_rate", 12e6)]
    assert received(np.r_[wide, faster], tags, decimator()) == 6


def test_a_radio_that_rounds_its_rate_is_believed():
    assert received(packets(2e6), [tag(0, "rx_rate", 2e6)], rate=2.002e6) == 3
    assert received(packets(8e6), [tag(0, "rx_rate", 8e6)], decimator(), rate=2.002e6) == 3


@pytest.mark.parametrize("most", [None, 333])
def test_symbols_keep_their_place_when_the_blocks_own_rate_wins(most):
    samples = in_noise(np.pad(stream(), (62 * 700, 0)), 15)
    block = dscdma.stream_receiver("gold5:3")
    rows, _ = through(block, samples, tags=[tag(0, "rx_rate", 8e6)], width=62, most=most)
    assert np.array_equal(rows, through(dscdma.stream_receiver("gold5:3"), samples, width=62)[0])


@pytest.mark.parametrize(
    "later, delivered",
    [
        ({"rx_time": (1_700_000_001, 0.0075)}, 3),
        ({"rx_time": (1_700_000_001, 0.0075), "rx_rate": 2e6, "rx_freq": 915e6}, 3),
        ({"rx_rate": 2e6}, 3),
        ({"rx_time": (1_700_000_001, 0.00751)}, 2),
        ({"rx_freq": 916e6}, 2),
        ({"rx_rate": 2e6, "rx_freq": 915e6}, 2),  # Soapy's overflow, on a radio with no clock
    ],
)
def test_the_stream_is_broken_only_where_the_tags_show_it(later, delivered):
    first = {"rx_time": (1_700_000_000, 0.99), "rx_rate": 2e6, "rx_freq": 915e6}
    tags = [tag(at, *item) for at, given in ((0, first), (35_000, later)) for item in given.items()]
    assert received(packets(2e6), tags) == delivered


def lock_now_and_then(flowgraph, progress, step):
    flowgraph.start()
    for _ in range(3):
        reached = progress()
        wait_until(lambda reached=reached: progress() > reached + step)
        flowgraph.lock()
        flowgraph.unlock()


def test_a_recording_goes_on_after_unlock(tmp_path):
    with write_recording(path := tmp_path / "ramp.cf32", 1e6, "") as write:
        write(np.arange(1_000_000))
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(dscdma.recording_source(path, sample_rate=1e6), blocks.throttle(8, 1e6), sink)
    lock_now_and_then(flowgraph, lambda: sink.nitems_read(0), 1000)
    wait_until(lambda: sink.detail().done())
    flowgraph.wait()
    values = np.real(sink.data())
    # GNU Radio itself drops what waits between blocks, as it does behind a File Source.
    assert (np.diff(values) > 0).all() and values[-1] == 999_999 and len(values) > 900_000


@pytest.mark.parametrize("on_air", [False, True])
def test_schedule_counts_and_log_go_on_after_unlock(on_air, tmp_path):
    users = [{"code": "gold5:3"}, *others(1, 6, name="A", leave=500)]
    flowgraph, meter = gr.top_block(), dscdma.link_meter(csv_file=tmp_path / "log.csv")
    air = [dscdma.stream_transmitter(31), dscdma.stream_receiver("gold5:3")] if on_air else []
    (throttle := blocks.throttle(248, 20_000)).set_max_noutput_items(200)
    flowgraph.connect(
        dscdma.cdma_source(users, periodic=on_air),
        throttle,
        *air,
        dscdma.krr_apsp_receiver("gold5:3", samples_per_chip=1 + on_air),
        meter,
    )
    lock_now_and_then(flowgraph, lambda: meter.result()["symbol"], 2000)
    reached = meter.result()["symbol"]
    wait_until(lambda: meter.result()["symbol"] > reached + 2000)
    flowgraph.stop()
    flowgraph.wait()
    rows = list(csv.DictReader((tmp_path / "log.csv").read_text().splitlines()))
    assert [int(row["symbol"]) for row in rows] == list(range(100, 100 * len(rows) + 1, 100))
    assert len(rows) > 80 and meter.result()["total_ber"] < 1e-3
    assert meter.result().get("unlocked", 0) < 2000
    assert not any("A" in row["users"] for row in meter.stretches()[1:])


BLOCKS = {
    "cdma_source": lambda: dscdma.cdma_source(symbols=3000),
    "krr_apsp_receiver": lambda: dscdma.krr_apsp_receiver("gold5:3"),
    "link_meter": dscdma.link_meter,
    "synchronizer": lambda: dscdma.synchronizer("gold5:3", 2e6),
    "packet_receiver": lambda: dscdma.packet_receiver("gold5:3"),
    "stream_receiver": lambda: dscdma.stream_receiver("gold5:3"),
    "stream_transmitter": lambda: dscdma.stream_transmitter(31),
    "spreader": lambda: dscdma.spreader("gold5:3"),
}


@pytest.mark.parametrize(
    "setter, items", [("set_min_output_buffer", 100_000), ("set_max_output_buffer", 64)]
)
@pytest.mark.parametrize("name", BLOCKS)
def test_the_advanced_tab(name, setter, items):
    def output(is_set):
        flowgraph, block, core = gr.top_block(), BLOCKS[name](), min(os.sched_getaffinity(0))
        if is_set:
            block.set_block_alias(f"{name} {setter}")
            block.set_processor_affinity([core])
            getattr(block, setter)(items)
            assert list(block.processor_affinity()) == [core] and block.alias().startswith(name)
        if block.input_signature().max_streams():
            width = block.input_signature().sizeof_stream_item(0) // 8
            flowgraph.connect(source(stream()[:93_000].reshape(-1, width)), block)
        outputs = block.output_signature()
        sink = blocks.vector_sink_c(
            outputs.sizeof_stream_item(0) // 8 if outputs.max_streams() else 1
        )
        if outputs.max_streams():
            flowgraph.connect(block, sink)
        run(flowgraph)
        return sink.data() or repr(block.result())

    assert output(True) == output(False)


@pytest.mark.parametrize("kind", [list, np.array, lambda bits: np.array(bits, bool).astype(float)])
def test_a_code_given_as_bits(kind):
    chips = dscdma.spreading_code("gold5:3")
    bits = kind((chips < 0).astype(int).tolist())
    _, u, d = draw([{"code": "gold5:3"}], 500)
    with pytest.warns(UserWarning, match="taken as bits"):
        assert error_rate(through(dscdma.matched_filter_receiver(bits), u)[0], d) == 0
        assert np.allclose(dscdma.cdma_source([{"code": bits}]).signature(), chips)
    assert dscdma.Nlms(np.eye(9)[0]).taps.tolist() == np.eye(9)[0].tolist()


def test_two_receivers_of_one_name_report_as_two():
    flowgraph, feeder = gr.top_block(), source(packets(2e6))
    stores = {variant: blocks.message_debug() for variant in ("paper", "Paper")}
    for variant, store in stores.items():
        flowgraph.connect(feeder, receiver := dscdma.packet_receiver("gold5:3", variant=variant))
        flowgraph.msg_connect(receiver, "report", store, "store")
    run(flowgraph)
    first, second = map(stored, stores.values())
    assert [report.pop("meter") for report in first + second] == [0, 0, 0, 1, 1, 1]
    assert first == second
