"""The scheduler's traps: collection, threads, messages, restarts and buffer sizes."""

import gc
import itertools
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pmt
import pytest
from gnuradio import blocks, dscdma, gr
from gnuradio.dscdma.blocks.messages import to_pmt
from hypothesis import given, settings
from hypothesis import strategies as st
from support.commands import python
from support.flowgraphs import post, run, tag, through, wait_until
from support.signals import FILTERS, draw

from measurements.endurance import endure


def test_blocks_that_nothing_references_survive_collection():
    code = """
import gc
from gnuradio import blocks, dscdma, gr
class Own(gr.hier_block2):
    def __init__(self):
        super().__init__("own", gr.io_signature(1, 1, 248), gr.io_signature(1, 1, 8))
        self.connect(self, dscdma.cgrrf_receiver("gold5:3"), self)
flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
flowgraph.connect(dscdma.cdma_source(symbols=500), Own(), sink)
for block in dscdma.packet_receiver, dscdma.packet_receiver:
    flowgraph.connect(blocks.vector_source_c([1] * 20000), block("gold5:3"))
gc.collect()
flowgraph.run()
print(len(sink.data()))
"""
    assert python(code).stdout.split() == ["500"]


def test_blocks_are_freed_with_their_flowgraph():
    flowgraph, receiver = gr.top_block(), dscdma.cgrrf_receiver("gold5:3")
    flowgraph.connect(dscdma.cdma_source(symbols=10), receiver, blocks.null_sink(8))
    run(flowgraph)
    watched = weakref.ref(receiver)
    del flowgraph, receiver
    wait_until(lambda: gc.collect() >= 0 and watched() is None)
    assert watched() is None


def test_a_receiver_enlarges_the_buffer_in_front_of_it():
    flowgraph, head, receiver, calls = (
        gr.top_block(),
        blocks.head(248, 100_001),
        dscdma.cgrrf_receiver("gold5:3"),
        [],
    )
    work = receiver.work
    receiver.work = lambda inputs, outputs: calls.append(work(inputs, outputs)) or calls[-1]
    flowgraph.connect(blocks.null_source(248), head, receiver, blocks.null_sink(8))
    run(flowgraph)
    assert sum(calls) == 100_001 and max(calls) > 512, "a default buffer holds 512 of these vectors"


def test_numpy_scalars_become_messages():
    fields = {"a": np.float32(0.5), "b": np.int64(3), "c": np.bool_(True)}
    assert pmt.to_python(to_pmt(fields)) == {"a": 0.5, "b": 3, "c": True}


def chain():
    flowgraph, source, meter = gr.top_block(), dscdma.cdma_source(), dscdma.link_meter()
    flowgraph.connect(
        source, receiver := dscdma.krr_apsp_receiver("gold5:3", training_length=300), meter
    )
    return flowgraph, source, receiver, meter


def settles(meter):
    start = meter.result()["symbol"]
    wait_until(lambda: meter.result()["symbol"] > start + 100_000)
    return meter.result()["ber"] < 0.01 and meter.result()["sinr_db"] > 11


def test_setters_and_messages_from_other_threads(tmp_path):
    flowgraph, source, receiver, meter = chain()
    stop = threading.Event()
    actions = [
        lambda k: (
            source.add_user("guest", amplitude=5),
            source.change_user("guest", delay=k % 31),
            source.remove_user("guest"),
        ),
        lambda k: (
            source.set_snr_db(15 + k % 2),
            source.set_jammers([{}] * (k % 2)),
            post(source, "command", {"snr_db": 15}),
        ),
        lambda k: (
            receiver.reset(),
            receiver.retrain(50),
            receiver.set_freeze(k % 2),
            receiver.configure(refresh=1 + k % 70, step=0.1),
        ),
        lambda k: (
            receiver.save_state(tmp_path / "s"),
            receiver.load_state(tmp_path / "s"),
            post(receiver, "command", "reset"),
        ),
        lambda k: (meter.result(), meter.history(), meter.stretches(), receiver.taps()),
    ]

    def repeat(action):
        for k in itertools.takewhile(lambda k: k < 5 or not stop.wait(0.002), itertools.count()):
            action(k)

    flowgraph.start()
    with ThreadPoolExecutor(len(actions)) as threads:
        futures = [threads.submit(repeat, action) for action in actions]
        try:
            wait_until(lambda: meter.result()["symbol"] > 200_000)
        finally:
            stop.set()
        for future in futures:
            future.result()
    post(receiver, "command", {"freeze": False, "refresh": 64, "reset": True})
    assert settles(meter)
    flowgraph.stop()
    flowgraph.wait()


def test_stop_restart_and_reconfigure():
    flowgraph, _, receiver, meter = chain()
    for _ in range(2):
        flowgraph.start()
        assert settles(meter)
        flowgraph.lock()
        flowgraph.connect(receiver, blocks.null_sink(8))
        flowgraph.unlock()
        assert settles(meter)
        flowgraph.stop()
        flowgraph.wait()


KEYS = """reset freeze retrain step refresh forgetting snr_db add_user change_user remove_user
name amplitude symbol window ber events users locked packets scenario event position period seed"""
values = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**62), 2**62)
    | st.floats()
    | st.complex_numbers()
    | st.sampled_from(KEYS.split()),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.tuples(inner, inner)
        | st.dictionaries(st.sampled_from(KEYS.split()), inner, max_size=3)
    ),
    max_leaves=5,
)


@settings(max_examples=25)
@given(st.lists(values, min_size=8, max_size=8))
def test_no_message_or_tag_stops_a_flowgraph(junk):
    flowgraph, source, meter, board = (
        gr.top_block(),
        dscdma.cdma_source(symbols=300),
        dscdma.link_meter(),
        dscdma.dashboard(),
    )
    flowgraph.connect(source, receiver := dscdma.krr_apsp_receiver("gold5:3"), meter)
    flowgraph.msg_connect(meter, "report", board, "report")
    for value in [*junk, pmt.make_u8vector(3, 1), pmt.cons(pmt.PMT_T, pmt.PMT_EOF)]:
        for block, port in ((source, "command"), (receiver, "command"), (board, "report")):
            post(block, port, value)
    run(flowgraph)
    assert meter.result()["symbol"] == 300 and np.isfinite(meter.result()["sinr_db"])
    tags = [
        tag(10 * k, key, value)
        for k, value in enumerate(junk)
        for key in (
            "channel",
            "taps",
            "retrain",
            "rx_rate",
            "sequence",
            "lock",
            "exact",
            "sent_chips",
        )
    ]
    _, u, d = draw([{}], 100)
    assert len(through(dscdma.cgrrf_receiver("gold5:3"), u, tags=tags)[0]) == 100
    through(meter, d, tags=tags, width=0)
    assert meter.result()["symbol"] == 100
    assert len(through(dscdma.synchronizer("gold5:3", 2e6), u.ravel(), tags=tags, width=31)[0]) > 0


def test_a_malformed_message_is_logged_and_wholly_ignored(capfd):
    _, u, d = draw([{"code": "gold5:3"}], 100)
    post(block := dscdma.nlms_receiver("gold5:3"), "command", {"freeze": True, "step": 9})
    assert np.array_equal(through(block, u, d)[0], dscdma.Nlms("gold5:3").process(u, d))
    assert "step must be" in "".join(capfd.readouterr())


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.slow
def test_short_endurance_run(name):
    assert endure(name, 1_000_000)["passed"]
