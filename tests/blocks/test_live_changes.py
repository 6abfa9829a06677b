"""Blocks that find nothing, and codes and IFs that change while they run."""

import re

import numpy as np
import pytest
from gnuradio import blocks, dscdma, gr
from support.air import in_noise, stream
from support.flowgraphs import run, source, stored, tag, through, wait_until
from support.paths import STORED
from support.signals import noise


def packets(code, centre=0.0):
    samples = dscdma.modulate_packets([code], code, 4e6, fec=True)
    return samples * np.exp(2j * np.pi * centre / 4e6 * np.arange(len(samples)))


def said(capsys):
    """Each diagnosis, without the name in front."""
    lines = capsys.readouterr().err.splitlines()
    return [
        line.partition(": ")[2] for line in lines if not line.startswith(("Listening", "dscdma"))
    ]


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
def test_a_packet_receiver_that_hears_nothing_says_why(make, capsys):
    samples = in_noise(np.resize(dscdma.modulate_packets(["a"], "gold5:3"), 50_000), 10)
    receiver = make("gold5:4", 40e3, chip_rate=20e3)
    *_, reports = through(receiver, samples, width=0, listen=["report"])
    assert (reports[0]["locked"], reports[0]["packets"], reports[0]["symbol"]) == (False, 0, 645)
    (logged,) = said(capsys)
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


@pytest.mark.parametrize("make, width", [(dscdma.synchronizer, 31), (dscdma.stream_receiver, 62)])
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


def test_a_stream_receiver_and_its_filter_go_over_to_another_user():
    heard = in_noise(sum(stream(code, 1024)[: 62 * 1024] for code in ("gold5:3", "gold5:7")), 18)
    front, meter = dscdma.stream_receiver("gold5:3"), dscdma.link_meter(window=500)
    receiver = dscdma.matched_filter_receiver("gold5:3", samples_per_chip=2)
    running = Running(heard, front)
    running.flowgraph.connect(front, receiver, meter)
    with running:
        wait_until(lambda: meter.result()["symbol"] > 2000)
        first = meter._known.sequence
        front.set_code("gold5:7"), receiver.set_signature("gold5:7")
        wait_until(lambda: meter._known.sequence != first)
        later = meter.result()["symbol"] + 2000
        wait_until(lambda: meter.result()["symbol"] > later)
    assert front.status()["name"] == "stream receiver"
    assert np.median([report["sinr_db"] for report in meter.history()[-10:]]) > 14


def test_a_new_signature_keeps_the_options_and_the_length(warnings_logged):
    receiver = dscdma.nlms_receiver("gold5:3", margin=2)
    receiver.configure(step=0.3)
    receiver.set_signature("gold5:7"), receiver.set_signature("gold6:7")
    fresh, rows = dscdma.Nlms("gold5:7", margin=2, step=0.3), noise(np.random.default_rng(0), 350)
    soft, _ = through(receiver, rows.reshape(10, 35))
    assert soft == pytest.approx(
        fresh.process(rows.reshape(10, 35), dscdma.training_symbols(0, 10))
    )
    assert warnings_logged[0].endswith("63 chips cannot replace one of 31 while the flowgraph runs")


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


class AnyRadio:
    """It takes every setting, and has no limits."""

    def __init__(self):
        self.settings = {}

    def input_signature(self):
        return gr.io_signature(0, 0, 0)

    def __getattr__(self, name):
        verb, _, setting = name.partition("_")
        if name in ("get_samp_rate", "list_gains"):
            raise AttributeError(name)
        if verb == "set":
            return lambda *values: self.settings.update({setting: values[-1]})
        return lambda _: [] if setting.endswith("range") else self.settings.get(setting)


@pytest.mark.parametrize("has_receiver", [False, True])
def test_radio_check_says_what_it_hears_unless_a_receiver_does(has_receiver, capsys, monkeypatch):
    monkeypatch.setattr("gnuradio.dscdma.dsp.diagnosis.monitor._PATIENCE", 100)
    flowgraph, radio = gr.top_block(), source(in_noise(stream(symbols=700), 20))
    flowgraph.connect(radio, check := dscdma.radio_check(AnyRadio(), 20e3, 915e6))
    flowgraph.msg_connect(check, "report", store := blocks.message_debug(), "store")
    if has_receiver:
        receiver = dscdma.synchronizer("gold5:3", 20e3, chip_rate=10e3, max_offset=500)
        flowgraph.connect(radio, receiver, blocks.null_sink(8 * 31))
    run(flowgraph)
    assert [report["diagnosis"] for report in stored(store)[-1:]] == (texts := said(capsys))
    assert bool(texts) != has_receiver
    assert has_receiver or re.match(r"heard gold5:3 \(\d+ dB\) at 10 kchip/s", texts[0])
