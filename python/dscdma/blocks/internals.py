"""All that we use of GNU Radio beyond its documented interface, while a flowgraph is built or runs.

Companion's part is in advice.py, and tests/grc/ tries it in Companion itself.
tests/blocks/test_internals.py checks each piece by itself, to show which one a new release broke.
"""

import gc
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partialmethod
from typing import Any, NamedTuple, TypeAlias
from weakref import WeakValueDictionary

import pmt
from gnuradio import gr

Native: TypeAlias = Any  # the C++ side of a block, a hierarchy or a flowgraph

DONE = -1  # `gr.WORK_DONE` itself cannot be returned from Python
SYSTEM_PORT = "system"  # every block has it, and each sender of messages posts `done` to it
# What the scheduler calls on a Python block, and the answers that let it wind the block down.
LAST_ANSWERS: dict[str, Callable[..., object]] = {
    "start": lambda: True,
    "handle_forecast": lambda noutput_items, ninputs: [0] * ninputs,
    "handle_general_work": lambda *_: DONE,
    "stop": lambda: True,
}
# By unique id, the blocks whose `layout` says in words what their vectors hold.
VECTOR_BLOCKS: WeakValueDictionary[int, Any] = WeakValueDictionary()


def native(block: gr.basic_block | gr.hier_block2) -> Native:
    return getattr(block, "_impl" if isinstance(block, gr.hier_block2) else "gateway")


def existing_hierarchies() -> list[gr.hier_block2]:
    """Flowgraphs among them. The search takes tens of milliseconds."""
    return [
        x for x in gc.get_objects() if issubclass(type(x), gr.hier_block2) and "_impl" in vars(x)
    ]


def on_connection(
    note: Callable[[gr.hier_block2, tuple[Any, ...]], None], existing: list[gr.hier_block2]
) -> None:
    """From now on, call `note` with a hierarchy or flowgraph and each edge that is made in it.

    An edge is (writer, port, reader, port), or one lone block, and its blocks are `Native`.
    `connect` itself is of no use here: a program may have looked it up before it loads our blocks.
    """

    def connect(owner: gr.hier_block2, name: str, *edge: Any) -> None:
        try:
            getattr(native(owner), name)(*edge)
        except ValueError as error:
            if "itemsize mismatch" in str(error):  # which GNU Radio gives only in bytes
                ends = (VECTOR_BLOCKS.get(end.unique_id()) for end in edge[::2])
                error.args = (". ".join([str(error), *(e.layout for e in ends if e)]),)
            raise
        note(owner, edge)

    for name in ("primitive_connect", "primitive_msg_connect"):
        setattr(gr.hier_block2, name, partialmethod(connect, name))
        for owner in existing:  # in GNU Radio 3.10.12, each has copied the C++ side's method
            vars(owner).pop(name, None)


def dismantle(hierarchy: Native, message_edges: list[tuple[Any, ...]]) -> None:
    """A hierarchy that connects a message port of its own holds itself, and so is never freed."""
    for edge in message_edges:
        with suppress(ValueError, RuntimeError):  # it was disconnected before
            hierarchy.primitive_msg_disconnect(*edge)
    hierarchy.disconnect_all()


class Edge(NamedTuple):
    """Blocks are given by their aliases."""

    writer: str
    output: str
    reader: str
    input: str


def edges(flowgraph: gr.top_block) -> list[list[Edge]]:
    """Those of streams and those of messages, with hierarchies flattened. They exist from `start`
    until `stop`, and must not be asked for during a `stop`."""
    listings = flowgraph.edge_list(), flowgraph.msg_edge_list()
    return [[Edge(*e) for e in re.findall(r"(?m)^(.*):(.*?)->(.*):(.*)$", s)] for s in listings]


def run_of(block: Native) -> Any:
    """An object that is new in each run but stays across `unlock()`, or None before the first."""
    return gr.cast_to_block_sptr(block).detail()


def has_finished(block: Native) -> bool:
    return bool((run := run_of(block)) and run.done())


def items_written(block: Native, port: int) -> int:
    return gr.cast_to_block_sptr(block).nitems_written(port)


def wait(flowgraph: gr.top_block) -> None:
    """Unlike the flowgraph's own `wait`, this starts no thread and does not poll."""
    gr.top_block_wait_unlocked(native(flowgraph))


def set_handler(block: gr.basic_block, port: str, handle: Callable[[pmt.pmt_base], None]) -> None:
    """The scheduler looks a handler up as the block's attribute of the same name."""
    handle.__name__ = f"_handle_{port}"
    setattr(block, handle.__name__, handle)
    block.set_msg_handler(pmt.intern(port), handle)


def take_messages(block: gr.basic_block, port: str) -> Iterator[pmt.pmt_base]:
    """Those that wait now. Only the block's own thread may take them while it runs."""
    name = pmt.intern(port)
    return (block.delete_head_nowait(name) for _ in range(block.nmsgs(name)))


def handle_waiting_messages(block: gr.basic_block) -> None:
    """On every port but the system's."""
    for port, handle in block.msg_handlers.items():
        for message in () if str(port) == SYSTEM_PORT else take_messages(block, str(port)):
            handle(message)


def end_as_told(block: gr.basic_block, message: pmt.pmt_base) -> None:
    """Give a message from the system's port to the handler that we replaced."""
    block.system_handler(message)


class SyncBlock(gr.sync_block):
    """Calls `work` under `_lock`, with all the items that wait, and adds them to `_count`.

    If it `_reads_ahead`, it sees them even where the output has less `_room`, which it must heed.
    """

    _lock: threading.RLock
    _count = _room = 0
    _reads_ahead = False

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # The default makes the scheduler halve its request until it fits, a Python call each time.
        return [1] * ninputs

    def _pace(self, items: int) -> int:
        """How many of the `items` `work` may take. It may sleep: no setter waits for it."""
        return items

    def handle_general_work(
        self, noutput_items: int, ninput_items: list[int], *buffers: object
    ) -> int:
        self._room = self._pace(min([noutput_items, *ninput_items]))
        most = min(ninput_items) if self._reads_ahead else self._room
        with self._lock:
            count = super().handle_general_work(most, ninput_items, *buffers)
            self._count += max(count, 0)
            return count
