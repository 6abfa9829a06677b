"""What our blocks need in order to be safe and quick under GNU Radio's scheduler."""

import threading
from collections.abc import Callable, Sequence

import numpy as np
from gnuradio import gr
from numpy.typing import DTypeLike

from . import failures, internals, ownership
from .backlog import Backlog
from .flowgraphs import Surroundings

_BATCH_BYTES = 1 << 21  # 8000 symbols of 31 chips: a call's own cost is then a few % of its work


class Lifecycle:
    """Once it is connected, the block lives as long as its flowgraph, and an exception in it ends
    that flowgraph. It tells a new run from the `unlock()` of a running one, and asks for batches.

    A Python `work` call costs as much as hundreds of symbols, so calls must be large. The scheduler
    sizes the buffers on both sides of a block by its output multiple. Keeping a large multiple
    would hold samples back and drop the end of a finite stream, so it is 1 while running.
    """

    set_output_multiple: Callable[[int], None]
    _lock: threading.RLock
    _run: object = None
    _batch = 1
    _surroundings: Surroundings  # as of its latest start
    _flowgraph: Callable[[], gr.top_block | None] | None = None
    _serial = 0  # tells the blocks of one flowgraph apart, and is the same each time it is built

    def to_basic_block(self) -> internals.Native:
        ownership.keep(self)
        failures.guard(self, self._look_around)
        return internals.native(self).to_basic_block()

    def _look_around(self) -> None:
        self._surroundings = Surroundings(self)
        self._serial = self._surroundings.serials().get(self, 0)
        self._flowgraph = next(reversed(self._surroundings.flowgraphs), None)

    def _finished_serials(self) -> set[int]:
        """Those of our blocks in this flowgraph whose streams have ended."""
        serials = self._surroundings.serials().items()
        return {n for block, n in serials if internals.has_finished(internals.native(block))}

    def _ask_for_batches(self, item_bytes: int, most_items: int = 8192) -> None:
        self._batch = int(np.clip(_BATCH_BYTES // item_bytes, 2, most_items))
        self.set_output_multiple(self._batch)

    def set_max_output_buffer(self, *port_and_items: int) -> None:
        """The scheduler refuses a buffer that is smaller than a batch."""
        self._batch = max(min(self._batch, port_and_items[-1] // 2), 1)
        self.set_output_multiple(self._batch)
        internals.native(self).set_max_output_buffer(*port_and_items)

    def _begin_run(self) -> None:
        """The flowgraph starts, or starts again: totals and held samples must begin anew."""
        self._backlog, self._said = Backlog(), set[str]()

    def _resume(self) -> None:
        """After `unlock()`, at which GNU Radio drops the items and tags waiting between blocks."""

    def start(self) -> bool:
        with self._lock:
            earlier, self._run = self._run, internals.run_of(internals.native(self))
            self._resume() if earlier is self._run else self._begin_run()
        self.set_output_multiple(1)
        return True

    def stop(self) -> bool:
        self.set_output_multiple(self._batch)
        return True


class GeneralBlock(Lifecycle, gr.basic_block):
    """Its outputs do not keep step with its inputs, so no tag passes by itself."""

    def __init__(
        self, name: str, inputs: Sequence[DTypeLike], outputs: Sequence[DTypeLike]
    ) -> None:
        gr.basic_block.__init__(self, name, inputs, outputs)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._lock, self._backlog = threading.RLock(), Backlog()


class StreamBlock(Lifecycle, internals.SyncBlock):
    """A sync block with optional ports.

    `_lock` keeps setters from running under `work`. `_count` is the items handled in this run.
    """

    def __init__(
        self,
        name: str,
        inputs: Sequence[DTypeLike],
        outputs: Sequence[DTypeLike],
        optional: tuple[int, int],
    ) -> None:
        """`optional` counts the inputs and the outputs, from the last, that may be left open."""
        in_sig, out_sig = (
            gr.py_io_signature(len(types) - spare, len(types), types)
            for types, spare in zip((inputs, outputs), optional)
        )
        gr.sync_block.__init__(self, name, in_sig, out_sig)
        self._lock = threading.RLock()
        if inputs:  # a source follows its readers, so that live changes are not queued for long
            self._ask_for_batches(max(np.dtype(kind).itemsize for kind in inputs))

    def _begin_run(self) -> None:
        super()._begin_run()
        self._count = 0
