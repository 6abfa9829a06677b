"""Blocks do the same inside a user's hierarchy as outside, and go with their flowgraph."""

import gc
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, channels, dscdma, gr, pdu
from gnuradio.dscdma.blocks import ownership
from support.commands import python
from support.flowgraphs import post, run, stored, wait_until

CODE = "gold5:3"
BLOCKS = {
    "cdma_source": lambda: dscdma.cdma_source(symbols=9),
    "scenario_source": lambda: dscdma.scenario_source(symbols=9),
    "custom_receiver": lambda: dscdma.custom_receiver(dscdma.Nlms, CODE),
    "system_identifier": lambda: dscdma.system_identifier(8),
    "synchronizer": lambda: dscdma.synchronizer(CODE, 2e6),
    "excision": lambda: dscdma.excision(CODE, 2e6),
    "beamformer": lambda: dscdma.beamformer(CODE, 2e6),
    "stream_transmitter": lambda: dscdma.stream_transmitter(31),
    "deframer": lambda: dscdma.deframer(),
    "link_meter": lambda: dscdma.link_meter(),
    "wifi_receiver": lambda: dscdma.wifi_receiver(),
}
NEED_A_CODE = """krr_apsp_receiver cgrrf_receiver rls_receiver nlms_receiver matched_filter_receiver
framer spreader stream_receiver packet_receiver packet_gateway packet_transmitter"""
BLOCKS |= {name: lambda n=name: getattr(dscdma, n)(CODE) for name in NEED_A_CODE.split()}
# The first two need a radio or a file, and the third is tried with the meters below.
OTHERS = {"radio_check", "recording_source", "dashboard"}


def sizes(signature):
    return [signature.sizeof_stream_item(port) for port in range(signature.min_streams())]


def wrapped(block, *message_outputs):
    inputs, outputs = sizes(block.input_signature()), sizes(block.output_signature())
    signatures = (gr.io_signature.makev(len(s), len(s), s or [0]) for s in (inputs, outputs))
    hierarchy = gr.hier_block2("mine", *signatures)
    for port in range(len(inputs)):
        hierarchy.connect((hierarchy, port), (block, port))
    for port in range(len(outputs)):
        hierarchy.connect((block, port), (hierarchy, port))
    for port in message_outputs:
        hierarchy.message_port_register_hier_out(port)
        hierarchy.msg_connect(block, port, hierarchy, port)
    return hierarchy


def buffers():
    """Shared mappings of this process alone. The kernel removes a segment with its last one."""
    return sum(line.split()[1].endswith("s") for line in Path("/proc/self/maps").open())


def run_once(name, depth):
    flowgraph, block = gr.top_block(), BLOCKS[name]()
    if name == "packet_transmitter":
        block.send(b"")
    ports = [
        port for port in ("pdus", "report") if block.message_port_is_hier_out(pmt.intern(port))
    ]
    for _ in range(depth):
        block = wrapped(block, *ports)
    for port, size in enumerate(sizes(block.input_signature())):
        flowgraph.connect(blocks.null_source(size), blocks.head(size, 99), (block, port))
    for port, size in enumerate(sizes(block.output_signature())):
        flowgraph.connect((block, port), blocks.head(size, 9), blocks.null_sink(size))
    for port in ports:
        flowgraph.msg_connect(block, port, blocks.message_debug(), "store")
    del block
    gc.collect(1)
    run(flowgraph)


def test_every_block_is_tried():
    kinds = {name: getattr(dscdma, name) for name in dscdma.__all__}
    ours = {name for name, kind in kinds.items() if isinstance(kind, type) and name.islower()}
    assert ours == BLOCKS.keys() | OTHERS


@pytest.mark.skipif(not Path("/proc/self/maps").exists(), reason="needs Linux")
@pytest.mark.parametrize("depth", [0, 2])
def test_a_dropped_flowgraph_leaves_no_buffer(depth):
    gc.collect()
    before = buffers()
    for name in BLOCKS:
        run_once(name, depth)
    wait_until(lambda: gc.collect() >= 0 and buffers() <= before)


@pytest.mark.skipif(not Path("/proc/self/maps").exists(), reason="needs Linux")
def test_buffers_do_not_pile_up_while_python_sees_no_need_to_collect(monkeypatch):
    monkeypatch.setattr(ownership, "_SPARE_BLOCKS", 4)
    monkeypatch.setattr(ownership, "_collect_at", 0)
    monkeypatch.setattr(ownership, "_ours", type(ownership._ours)())
    counts = []
    gc.disable()
    try:
        for _ in range(24):
            flowgraph = gr.top_block()
            flowgraph.connect(
                blocks.vector_source_c([1]), BLOCKS["spreader"](), blocks.null_sink(248)
            )
            run(flowgraph)
            counts.append(buffers())
    finally:
        gc.enable()
    assert max(counts[12:]) <= max(counts[:12])


def test_a_stock_block_goes_at_once_even_if_ours_is_kept(tmp_path):
    flowgraph, kept = gr.top_block(), BLOCKS["cdma_source"]()
    flowgraph.connect(kept, blocks.file_sink(248, str(tmp_path / "chips")))
    flowgraph.run()
    before = gr.basic_block_ncurrently_allocated()
    del flowgraph
    wait_until(lambda: gr.basic_block_ncurrently_allocated() <= before - 2)


def test_a_hierarchy_that_was_connected_before_our_blocks_were_loaded():
    code = """
import gc, sys
from gnuradio import blocks, dscdma, gr
flowgraph, sink = gr.top_block(), blocks.vector_sink_c(31)
mine = gr.hier_block2("mine", gr.io_signature(0, 0, 0), gr.io_signature(1, 1, 248))
flowgraph.connect(mine, sink)
flowgraph.connect(blocks.null_source(1), blocks.throttle(1, 1e6), blocks.null_sink(1))
mine.connect(source := dscdma.cdma_source(), mine)
source.work = lambda *_: 1 / 0
del mine, source
gc.collect()
sys.stderr = sys.stdout
flowgraph.run()
"""
    assert "failed, so the flowgraph ends" in python(code, timeout=60).stdout


@pytest.mark.parametrize("depth, rate", [(0, 4e6), (2, 2e6)])
def test_a_whole_burst_reaches_a_tagged_stream_block(depth, rate):
    flowgraph, sender = gr.top_block(), dscdma.packet_transmitter(CODE)
    outer = wrapped(wrapped(sender)) if depth else sender
    flowgraph.connect(
        outer, collector := pdu.tagged_stream_to_pdu(gr.types.complex_t, "packet_len")
    )
    flowgraph.msg_connect(collector, "pdus", store := blocks.message_debug(), "store")
    sender.set_sample_rate(rate)
    sender.set_gap(0.01)
    sender.send(bytes(1500))
    post(sender, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    run(flowgraph)
    length = pmt.length(pmt.cdr(store.get_message(0)))
    expected = len(dscdma.modulate_packets([bytes(1500)], CODE, rate)) + 0.01 * rate
    assert length == pytest.approx(expected, abs=31e-6 * rate)  # a gap is whole symbols


def test_a_head_far_behind_a_transmitter_ends_the_flowgraph():
    flowgraph, sender = gr.top_block(), dscdma.packet_transmitter(CODE)
    air, sink = channels.channel_model(), blocks.vector_sink_c()
    flowgraph.connect(wrapped(sender), air, blocks.head(8, 1000), sink)
    sender.send(b"one")
    run(flowgraph)
    assert len(sink.data()) == 1000


def test_reports_are_the_same_however_the_blocks_are_connected():
    def reports(wrap, order):
        flowgraph, source, board = (
            gr.top_block(),
            dscdma.cdma_source(symbols=1200),
            dscdma.dashboard(),
        )
        pairs = [(BLOCKS[f"{k}_receiver"](), dscdma.link_meter()) for k in ("rls", "nlms")]
        stores, outer = [blocks.message_debug() for _ in pairs], wrap(source)
        for (receiver, meter), store in list(zip(pairs, stores))[::order]:
            flowgraph.connect(outer, wrap(receiver), meter := wrap(meter, "report"))
            flowgraph.msg_connect(meter, "report", store, "store")
            flowgraph.msg_connect(meter, "report", board, "report")
        run(flowgraph)
        assert len(board._traces.snapshot().traces) == 2
        return [stored(store) for store in stores]

    plain = reports(lambda block, *_: block, 1)
    assert [(each[0]["receiver"], each[0]["meter"]) for each in plain] == [("RLS", 3), ("NLMS", 5)]
    np.testing.assert_equal(reports(wrapped, -1), plain)
