"""Blocks that find nothing, and codes and IFs that change while they run."""

import numpy as np
import pytest
from gnuradio import blocks, dscdma, gr
from support.air import in_noise, stream
from support.flowgraphs import run, source, stored, tag, through, wait_until
from support.paths import STORED


def packets(code, centre=0.0):
    samples = dscdma.modulate_packets([code], code, 4e6, fec=True)
    return samples * np.exp(2j * np.pi * centre / 4e6 * np.arange(len(samples)))


class Running:
    """A block that hears `samples` over and over."""

    def __init__(self, samples, block, width=0):
        self.flowgraph = gr.top_block()
        self.flowgraph.connect(source(samples, repeat=True), block)
        if width:
            self.flowgraph.connect(block, blocks.null_sink(8 * width))

    def __enter__(self):
        self.flowgraph.start()
        return self.flowgraph

    def __exit__(self, *_):
        self.flowgraph.stop()
        self.flowgraph.wait()


@pytest.mark.parametrize("make", [dscdma.packet_receiver, dscdma.packet_gateway])
def test_a_packet_receiver_that_hears_nothing_says_why(make, warnings_logged):
    samples = in_noise(np.resize(dscdma.modulate_packets(["a"], "gold5:3"), 50_000), 10)
    receiver = make("gold5:4", 40e3, chip_rate=20e3)
    *_, reports = through(receiver, samples, width=0, listen=["report"])
    assert (reports[0]["locked"], reports[0]["packets"], reports[0]["symbol"]) == (False, 0, 645)
    (logged,) = warnings_logged
    for text in (logged, reports[-1]["diagnosis"], receiver.result()["diagnosis"]):
        assert text.startswith("heard gold5:3 (") and "but not gold5:4" in text


def test_the_radios_rate_behind_a_decimator_is_not_blamed():
    block, tags = dscdma.synchronizer("gold5:4", 2e6), [tag(0, "rx_rate", 8e6)]
    through(block, in_noise(stream(symbols=500), 20), tags=tags, width=31)
    assert block.status()["diagnosis"].startswith("heard gold5:3 (")


def test_a_packet_receiver_follows_its_code_and_if(warnings_logged):
    receiver, store = dscdma.packet_receiver("gold5:3", 4e6), blocks.message_debug()
    running = Running(np.r_[packets("gold5:3"), packets("gold5:7", 1e6)], receiver)
    running.flowgraph.msg_connect(receiver, "pdus", store, "store")
    with running:
        wait_until(lambda: store.num_messages())
        receiver.set_code("gold5"), receiver.set_intermediate_frequency(9e6)
        receiver.set_intermediate_frequency(1e6), receiver.set_code("gold5:7")
        wait_until(lambda: stored(store)[-1][0]["code"] == "gold5:7")
    details = [pdu[0] for pdu in stored(store)]
    assert abs(details[-1]["frequency_hz"]) < 50
    assert [pdu["sample"] for pdu in details] == sorted(pdu["sample"] for pdu in details)
    refusals = [text for text in warnings_logged if text.startswith("ignored a change")]
    assert "is a family" in refusals[0] and "intermediate_frequency" in refusals[1]


@pytest.mark.parametrize("make, width", [(dscdma.synchronizer, 31)])
def test_a_lock_does_not_outlive_its_code(make, width, warnings_logged):
    block = make("gold5:3", 2e6, report_interval=50)
    with Running(in_noise(stream(symbols=1024)[: 62 * 1024], 20), block, width):
        wait_until(lambda: block.status()["locked"])
        block.set_code("gold6:3")
        assert "63 chips cannot replace one of 31" in warnings_logged[0]
        block.set_code("gold5:7")
        wait_until(lambda: not block.status()["locked"])
        block.set_code("gold5:3")
        wait_until(lambda: block.status()["locked"])


def test_an_idle_continuous_transmitter_lets_another_through_an_add():
    busy, idle = (dscdma.packet_transmitter("gold5:9", continuous=True) for _ in range(2))
    busy.set_code("gold5:3"), busy.send(b"hello")
    flowgraph, add, sink = gr.top_block(), blocks.add_cc(), blocks.vector_sink_c()
    flowgraph.connect(busy, add, blocks.head(8, 50_000), sink)
    flowgraph.connect(idle, (add, 1))
    run(flowgraph)
    burst = dscdma.modulate_packets([b"hello"], "gold5:3")
    assert np.array_equal(sink.data(), np.pad(burst, (0, 50_000 - len(burst)))) and not sink.tags()


def test_a_recording_repeats():
    path, raw = STORED / "frames_v1.ci8", {"sample_format": "ci8", "sample_rate": 2e6}
    once, flowgraph = dscdma.read_recording(path, **raw)[0], gr.top_block()
    head, sink = blocks.head(8, 5 * len(once) // 2), blocks.vector_sink_c()
    flowgraph.connect(dscdma.recording_source(path, repeat=True, **raw), head, sink)
    run(flowgraph)
    assert np.array_equal(sink.data(), np.resize(once, 5 * len(once) // 2))
    with pytest.raises(ValueError, match="pipe"):
        dscdma.recording_source("-", repeat=True, **raw)
