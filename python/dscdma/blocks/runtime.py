"""What our blocks need in order to be safe and quick under GNU Radio's scheduler."""

import sys
import threading
from typing import Any

import numpy as np
from gnuradio import blocks, gr

_BATCH_BYTES = 1 << 21
_ownerless: set[Any] = set()


class KeptAlive:
    """GNU Radio holds no reference to a Python block, and crashes if one is collected.

    Connecting a block calls `to_basic_block`, so the block then makes its flowgraph hold it. If
    that cannot be found, or may itself be collected, the block lives as long as the process.
    """

    def to_basic_block(self) -> Any:
        frame: Any = sys._getframe(1)
        while frame and not isinstance(frame.f_locals.get("self"), (gr.hier_block2, gr.top_block)):
            frame = frame.f_back
        owner = frame.f_locals["self"] if frame else None
        if isinstance(owner, (gr.top_block, KeptAlive)):
            vars(owner).setdefault("_dscdma_blocks", set()).add(self)
        else:
            _ownerless.add(self)
        inherited = getattr(super(), "to_basic_block", None)
        return inherited() if inherited else vars(self)["_impl"].to_basic_block()


class LargeBatches:
    """A Python `work` call costs as much as hundreds of symbols, so calls must be large.

    The scheduler sizes the buffers on both sides of a block by its output multiple. Keeping a large
    multiple would hold samples back and drop the end of a finite stream, so it is 1 while running.
    """

    set_output_multiple: Any

    def _ask_for_batches(self, item_bytes: int, most_items: int = 8192) -> None:
        self._batch = int(np.clip(_BATCH_BYTES // item_bytes, 2, most_items))
        self.set_output_multiple(self._batch)

    def start(self) -> bool:
        self.set_output_multiple(1)
        return True

    def stop(self) -> bool:
        self.set_output_multiple(self._batch)
        return True


class StreamBlock(KeptAlive, LargeBatches, gr.sync_block):
    """A sync block with optional ports. `_lock` keeps setters from running under `work`."""

    def __init__(
        self, name: str, inputs: list[Any], outputs: list[Any], optional: tuple[int, int]
    ) -> None:
        """`optional` counts the inputs and the outputs, from the last, that may be left open."""
        in_sig, out_sig = (
            gr.py_io_signature(len(types) - spare, len(types), types)
            for types, spare in zip((inputs, outputs), optional)
        )
        gr.sync_block.__init__(self, name, in_sig, out_sig)
        self._lock = threading.RLock()
        if inputs:
            self._ask_for_batches(max(np.dtype(kind).itemsize for kind in inputs))
        else:
            self._batch = 1  # a source follows its readers, so live changes are not queued for long

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # The default makes the scheduler halve its request until it fits, a Python call each time.
        return [1] * ninputs

    def handle_general_work(
        self, noutput_items: int, ninput_items: list[int], *buffers: Any
    ) -> int:
        with self._lock:
            return super().handle_general_work(
                min([noutput_items, *ninput_items]), ninput_items, *buffers
            )


class DrainingBlock(KeptAlive, LargeBatches, gr.basic_block):
    """A block that buffers samples, and must therefore be told when they end.

    Python blocks are not told. But they can see that a stock block has finished, so `feed` passes
    the samples on, and one sample is left unconsumed to earn a last call.
    """

    def __init__(self, name: str, outputs: list[Any]) -> None:
        gr.basic_block.__init__(self, name, [np.complex64], outputs)
        self.feed = blocks.copy(gr.sizeof_gr_complex)
        self._lock = threading.RLock()
        self._ask_for_batches(gr.sizeof_gr_complex, 1 << 16)
        self._ended = False

    def _take(self, samples: np.ndarray, first: int) -> None:
        """Accept samples, of which the first has the number `first`."""
        raise NotImplementedError

    def _finish(self) -> None:
        raise NotImplementedError

    def _has_backlog(self) -> bool:
        return False

    def _give(self, output_items: list[np.ndarray]) -> int:
        return 0

    def start(self) -> bool:
        self._ended = False
        return super().start()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1 if self._has_backlog() or self.feed.detail().done() else 2]

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        samples, first = input_items[0], self.nitems_read(0)
        with self._lock:
            if not (self._has_backlog() or self._ended):
                fed_all = self.feed.detail().done()
                self._ended = fed_all and first + len(samples) == self.feed.nitems_written(0)
                self._take(samples if self._ended else samples[:-1], first)
                if self._ended:
                    self._finish()
                self.consume_each(len(samples) - 1)
            produced = self._give(output_items)
            if self._ended and not self._has_backlog():
                self.consume_each(1)
            return produced


class Hierarchy(KeptAlive, gr.hier_block2):
    """A block made of others, with one stream port at most on each side."""

    def __init__(self, name: str, input_bytes: int, output_bytes: int) -> None:
        in_sig, out_sig = (
            gr.io_signature(int(size > 0), int(size > 0), size)
            for size in (input_bytes, output_bytes)
        )
        gr.hier_block2.__init__(self, name, in_sig, out_sig)

    def _expose_messages(self, inner: Any, *ports: str) -> None:
        for port in ports:
            self.message_port_register_hier_out(port)
            self.msg_connect(inner, port, self, port)


def run_to_end(flowgraph: Any, seconds: float | None = None) -> None:
    """Like `run`, but with a time limit, and Ctrl-C is raised rather than passed off as the end."""
    flowgraph.start()
    ended = threading.Event()

    def wait() -> None:
        gr.top_block_wait_unlocked(flowgraph._impl)
        ended.set()

    threading.Thread(target=wait, daemon=True).start()
    try:
        ended.wait(seconds)
    finally:
        flowgraph.stop()
        ended.wait()
