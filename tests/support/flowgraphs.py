import time

import numpy as np
import pmt
from gnuradio import blocks, channels, filter, gr
from gnuradio.dscdma.blocks.running import run_to_end

TIMEOUT = 60  # seconds


def run(flowgraph):
    start = time.monotonic()
    run_to_end(flowgraph, TIMEOUT)
    assert time.monotonic() - start < TIMEOUT, "the flowgraph did not end"


def wait_until(condition):
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.005)


def tag(offset, key, value=True):
    return gr.python_to_tag((offset, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F))


def source(values, tags=(), repeat=False):
    values = np.asarray(values, np.complex64)
    return blocks.vector_source_c(
        values.ravel(), repeat, values[0].size if len(values) else 1, list(tags)
    )


def through(block, *inputs, tags=(), width=1, most=None, listen=()):
    """Run arrays through a block. Returns its output, its tags, and each heard port's messages."""
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c(max(width, 1))
    for port, values in enumerate(inputs):
        feeder = source(values, () if port else tags)
        cutter = blocks.copy(feeder.output_signature().sizeof_stream_item(0))
        cutter.set_max_noutput_items(most or 10**6)
        flowgraph.connect(feeder, cutter, (block, port))
    if most and hasattr(block, "gateway"):
        block.set_max_noutput_items(most)
    if width:
        flowgraph.connect(block, sink)
    stores = [blocks.message_debug() for _ in listen]
    for port, store in zip(listen, stores):
        flowgraph.msg_connect(block, port, store, "store")
    run(flowgraph)
    output = np.array(sink.data(), np.complex64)
    return output.reshape(-1, width) if width > 1 else output, sink.tags(), *map(stored, stores)


def stored(store):
    return [pmt.to_python(store.get_message(k)) for k in range(store.num_messages())]


def tagged(tags, key):
    return [(tag.offset, pmt.to_python(tag.value)) for tag in tags if str(tag.key) == key]


def post(block, port, message):
    block.to_basic_block()._post(
        pmt.intern(port), message if isinstance(message, pmt.pmt_base) else pmt.to_pmt(message)
    )


def over_the_air(samples, *, offset=0.0, ppm=0.0, taps=(1,), resample=(1, 1)):
    """GNU Radio's own channel model, at four times the rate, where its interpolator is accurate.

    `offset` is in cycles for each input sample, and `taps` are a quarter of a sample apart.
    """
    up = filter.rational_resampler_ccf(4, 1, filter.firdes.low_pass(4, 4, 0.5, 0.15))
    model = channels.channel_model(0, offset / 4, 1 + ppm * 1e-6, list(taps))
    rate = 4 * resample[0]
    down = filter.rational_resampler_ccf(
        resample[0], 4 * resample[1], filter.firdes.low_pass(resample[0], rate, 0.5, 0.15)
    )
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(source(np.pad(samples, (0, 200))), up, model, down, sink)
    run(flowgraph)
    return np.array(sink.data())
