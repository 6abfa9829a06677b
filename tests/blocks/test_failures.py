"""Whatever a block of ours raises, its flowgraph ends, says why, and can run again."""

import numpy as np
import pytest
from gnuradio import blocks, dscdma, gr
from gnuradio.dscdma.errors import BlockError
from support.commands import python
from support.flowgraphs import post, run, source, wait_until


def broken(*_):
    raise ZeroDivisionError("planted")


class Wrapper(gr.hier_block2):
    def __init__(self, block):
        super().__init__("wrapper", block.input_signature(), block.output_signature())
        self.connect(self, block, self)


@pytest.mark.parametrize("hook", ["work", "forecast", "start", "_begin_run", "_carry_out"])
def test_a_failure_ends_even_the_branches_that_have_no_end(hook, capfd):
    flowgraph, receiver = gr.top_block(), dscdma.nlms_receiver("gold5:3")
    setattr(receiver, hook, broken)
    flowgraph.connect(chips := dscdma.cdma_source(), receiver, blocks.null_sink(8))
    flowgraph.connect(chips, blocks.null_sink(248))
    flowgraph.connect(blocks.null_source(1), blocks.throttle(1, 1e7), blocks.null_sink(1))
    post(receiver, "command", "reset")
    with pytest.raises(BlockError, match="nlms_receiver failed: ZeroDivisionError: planted"):
        run(flowgraph)
    printed = capfd.readouterr().err
    assert printed.count("in broken") == 1 and "the flowgraph ends" in printed


def test_a_failure_in_stop_is_raised_too():
    flowgraph, meter = gr.top_block(), dscdma.link_meter()
    meter.stop = broken
    flowgraph.connect(source(np.ones(10)), meter)
    with pytest.raises(BlockError, match="planted"):
        run(flowgraph)


def test_a_failure_deep_in_somebodys_hierarchy_and_a_run_after_it():
    flowgraph, inner, sink = gr.top_block(), dscdma.excision("gold5:3", 2e6), blocks.vector_sink_c()
    core, head = inner._parts[-1], blocks.head(8, 10**12)
    core._take = broken
    flowgraph.connect(blocks.null_source(8), head, Wrapper(inner), sink)
    flowgraph.connect(head, blocks.null_sink(8))
    with pytest.raises(BlockError, match="planted"):
        run(flowgraph)
    del core._take
    head.reset()
    head.set_length(5000)
    run(flowgraph)
    assert len(sink.data()) == 5000


def test_the_dashboard_shows_a_failure_and_the_next_run_forgets_it():
    flowgraph, meter, board = gr.top_block(), dscdma.link_meter(), dscdma.dashboard()
    flowgraph.connect(head := blocks.head(8, 10**9), meter)
    flowgraph.connect(blocks.null_source(8), blocks.throttle(8, 1e5), head)
    flowgraph.msg_connect(meter, "report", board, "report")
    flowgraph.start()
    wait_until(lambda: board._traces.snapshot().traces)
    meter.work = broken
    flowgraph.wait()
    assert "failed" in board._traces.snapshot().traces["receiver"].latest.warning
    del meter.work
    head.reset()
    head.set_length(100)
    run(flowgraph)
    assert not board._traces.snapshot().traces["receiver"].latest.warning


def test_a_command_gives_no_results_and_exits_with_1():
    code = """
import contextlib, io
from gnuradio.dscdma.blocks.meter import link_meter
from gnuradio.dscdma.cli import main
link_meter.work = lambda *_: 1 / 0
for command in ("simulate static", "demo --scenario static"):
    with contextlib.redirect_stderr(said := io.StringIO()):
        print(main(command.split()), said.getvalue().splitlines()[-1])
"""
    last = "1 dscdma: link_meter failed: ZeroDivisionError: division by zero"
    assert python(code, timeout=120).stdout.splitlines() == [last] * 2
