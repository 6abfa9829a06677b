"""Each thing that blocks/internals.py assumes of GNU Radio, tried on stock and bare blocks."""

import ast
import gc
import threading

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.dscdma.blocks import internals, ownership
from support.flowgraphs import post, run, source
from support.paths import ROOT

NONE = gr.io_signature(0, 0, 0)


def sender():
    hierarchy, strobe = gr.hier_block2("sender", NONE, NONE), blocks.message_strobe(pmt.PMT_T, 999)
    hierarchy.message_port_register_hier_out("out")
    hierarchy.msg_connect(strobe, "strobe", hierarchy, "out")
    return hierarchy, strobe


def test_the_native_side_of_blocks_and_hierarchies():
    for each in gr.basic_block("bare", [], []), gr.hier_block2("bare", NONE, NONE), gr.top_block():
        assert internals.native(each).unique_id() == each.to_basic_block().unique_id()
        assert (each in internals.existing_hierarchies()) == isinstance(each, gr.hier_block2)


def test_a_finished_block_tells_how_many_items_it_wrote():
    flowgraph, writer = gr.top_block(), source(np.ones(77))
    flowgraph.connect(writer, blocks.null_sink(8))
    run(flowgraph)
    assert internals.items_written(writer.to_basic_block(), 0) == 77


def test_every_way_of_connecting_is_seen():
    flowgraph, (hierarchy, _) = gr.top_block(), sender()
    stock = blocks.null_source(8), blocks.copy(8), blocks.null_sink(8), blocks.message_debug()
    flowgraph.connect(stock[0], (stock[1], 0), stock[2])
    flowgraph.msg_connect((hierarchy, "out"), (stock[3], "store"))
    flowgraph.connect(lone := gr.hier_block2("lone", NONE, NONE))
    seen = ownership.part_of(flowgraph).parts
    assert list(seen) == [each.unique_id() for each in (*stock[:3], hierarchy, stock[3], lone)]


def test_dismantling_frees_a_hierarchy_that_holds_itself():
    gc.collect()
    before = gr.basic_block_ncurrently_allocated()
    hierarchy, strobe = sender()
    edge = strobe.to_basic_block(), "strobe", hierarchy.to_basic_block(), "out"
    internals.dismantle(internals.native(hierarchy), [edge, edge])
    del hierarchy, strobe, edge
    assert gr.basic_block_ncurrently_allocated() == before


class Bare(internals.SyncBlock):
    def __init__(self):
        super().__init__("bare", [np.complex64] * 2, [np.complex64])
        self._lock = threading.RLock()

    def work(self, input_items, output_items):
        output_items[0][:] = input_items[0] + input_items[1]
        return len(output_items[0])


def adding():
    flowgraph, block, sink = gr.top_block(), Bare(), blocks.vector_sink_c()
    flowgraph.connect(source(np.ones(9000)), block, sink)
    flowgraph.connect(source(np.arange(5000)), (block, 1))
    return flowgraph, block, sink


def test_work_gets_only_what_waits_on_every_input():
    flowgraph, block, sink = adding()
    run(flowgraph)
    assert sink.data() == list(range(1, 5001)) and block._count == 5000


@pytest.mark.parametrize("hook", internals.LAST_ANSWERS)
def test_the_scheduler_calls_each_hook_and_takes_its_last_answer(hook):
    (flowgraph, block, sink), calls = adding(), []
    answers = {hook} | ({"handle_general_work"} if hook == "handle_forecast" else set())
    for name in answers:
        setattr(block, name, lambda *a, n=name: calls.append(n) or internals.LAST_ANSWERS[n](*a))
    run(flowgraph)
    assert set(calls) == answers and len(sink.data()) == (0 if "handle" in hook else 5000)


def test_edges_are_flat_and_ready_when_blocks_start():
    (flowgraph, block, sink), (hierarchy, strobe), seen = adding(), sender(), []
    flowgraph.msg_connect(hierarchy, "out", store := blocks.message_debug(), "store")
    sink.set_block_alias("a: sink")
    block.start = lambda: seen.extend(internals.edges(flowgraph)) or True
    flowgraph.start()
    streams, messages = seen  # `start` has waited for the hook
    flowgraph.stop()
    flowgraph.wait()
    assert (block.alias(), "0", "a: sink", "0") in streams
    assert sorted(edge.input for edge in streams if edge.reader == block.alias()) == ["0", "1"]
    assert messages == [(strobe.alias(), "strobe", store.alias(), "store")]


def test_a_run_lasts_across_unlock_and_its_end_can_be_seen():
    flowgraph, head = gr.top_block(), blocks.head(8, 10**12)
    flowgraph.connect(blocks.null_source(8), blocks.throttle(8, 1e6), head, blocks.null_sink(8))
    assert internals.run_of(head.to_basic_block()) is None
    flowgraph.start()
    first = internals.run_of(head.to_basic_block())
    flowgraph.lock()
    flowgraph.unlock()
    assert internals.run_of(head) is first and not internals.has_finished(head)
    head.set_length(1)
    internals.wait(flowgraph)
    assert internals.has_finished(head)
    run(flowgraph)
    assert internals.run_of(head) is not first


def test_handlers_queues_and_the_system_port():
    flowgraph, block, got = gr.top_block(), gr.basic_block("bare", [], []), []
    block.message_port_register_in(pmt.intern("pdus"))
    for port in ("pdus", internals.SYSTEM_PORT):
        internals.set_handler(block, port, lambda message: got.append(message))
    for port, text in ("pdus", "first"), ("pdus", "second"), (internals.SYSTEM_PORT, "stale"):
        post(block, port, text)
    internals.handle_waiting_messages(block)
    assert list(map(str, got)) == ["first", "second"]
    assert list(map(str, internals.take_messages(block, internals.SYSTEM_PORT))) == ["stale"]
    flowgraph.connect(source(np.ones(1)), ending := blocks.probe_rate(8))
    flowgraph.msg_connect(ending, "rate", block, "pdus")
    internals.set_handler(
        block, internals.SYSTEM_PORT, lambda m: got.append(m) or internals.end_as_told(block, m)
    )
    run(flowgraph)
    assert str(got[-1]) == "(done . 1)"


def test_no_other_file_reaches_into_gnu_radio():
    private = {"_impl", "gateway", "detail", "f_locals", "edge_list", "msg_edge_list", "nmsgs"}
    private |= {"msg_handlers", "system_handler", "delete_head_nowait", "primitive_connect"}
    for path in (ROOT / "python/dscdma").rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text()))
        names = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
        # The first reads Companion's frames, and the second has a class of numba's.
        allowed = {"advice.py": {"f_locals"}, "cache.py": {"_impl"}, "internals.py": private}
        assert names & private <= allowed.get(path.name, set()), path
