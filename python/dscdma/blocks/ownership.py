"""Makes our blocks live exactly as long as the flowgraphs that they are in.

GNU Radio holds no reference to a Python block, and crashes if one is collected. So a `Part` stands
for each block, hierarchy and flowgraph, and holds the parts that were ever connected in it.
"""

import gc
from collections.abc import Iterator
from typing import Any
from weakref import WeakValueDictionary

from gnuradio import gr

from . import internals

# Python may leave garbage for hours, but a machine has only 4096 segments for buffers, and each
# takes two. So we collect when there are twice as many blocks as last time, and this many more.
_SPARE_BLOCKS = 64


class Part:
    def __init__(self, native: internals.Native) -> None:
        self.native, self.is_held = native, False
        self.block: Any = None  # if it is one of ours
        self.parts: dict[int, Part] = {}
        self.own_message_edges: list[tuple[Any, ...]] = []

    def walk(self) -> Iterator["Part"]:
        yield self
        for part in list(self.parts.values()):
            yield from part.walk()

    def has_ours(self) -> bool:
        return any(part.block is not None for part in self.walk())

    def __del__(self, dismantle: Any = internals.dismantle) -> None:  # globals may be gone at exit
        if self.own_message_edges and self.has_ours():
            dismantle(self.native, self.own_message_edges)


# All by GNU Radio's unique ids, which rise with the time of construction.
_parts: WeakValueDictionary[int, Part] = WeakValueDictionary()
_ours: WeakValueDictionary[int, Part] = WeakValueDictionary()
_flowgraphs: WeakValueDictionary[int, gr.top_block] = WeakValueDictionary()
_holder_unknown: set[Part] = set()  # these live as long as the process
_older: set[int] = set()  # hierarchies that may have been connected before we were watching
_collect_at = _SPARE_BLOCKS


def _part(native: internals.Native) -> Part:
    return _parts.setdefault(native.unique_id(), Part(native))


def part_of(owner: Any) -> Part:
    """Of a Python block, hierarchy or flowgraph, which holds it from now on."""
    if "_dscdma_part" not in vars(owner):
        vars(owner)["_dscdma_part"] = _part(internals.native(owner))
        if isinstance(owner, gr.top_block):
            _flowgraphs[internals.native(owner).unique_id()] = owner
    return vars(owner)["_dscdma_part"]


def keep(block: gr.basic_block) -> None:
    """Call this before the block is connected."""
    global _collect_at
    if (part := part_of(block)).block is None:
        part.block, _ours[block.unique_id()] = block, part
        _holder_unknown.add(part)
    if len(_ours) > _collect_at:
        gc.collect()
        _collect_at = 2 * len(_ours) + _SPARE_BLOCKS


def _note(owner: gr.hier_block2, edge: tuple[Any, ...]) -> None:
    holder = part_of(owner)
    for part in map(_part, edge[::2]):
        if part is not holder:
            holder.parts[part.native.unique_id()], part.is_held = part, True
            _holder_unknown.discard(part)
        elif not isinstance(edge[1], int):
            holder.own_message_edges.append(edge)
    if holder.native.unique_id() in _older and not holder.is_held and holder.has_ours():
        _holder_unknown.add(holder)


def _oldest_first(living: WeakValueDictionary[int, Any]) -> list[Any]:
    found = (reference() for reference in living.valuerefs())  # a copy: other threads may add
    return [each for each in found if each is not None]


def flowgraphs_around(block: gr.basic_block) -> list[gr.top_block]:
    """Those that hold it, or else all that might."""
    every = _oldest_first(_flowgraphs)
    return [each for each in every if part_of(block) in part_of(each).walk()] or every


def parts() -> list[Part]:
    return _oldest_first(_parts)


def _begin_watching() -> None:
    existing = internals.existing_hierarchies()
    for owner in existing:
        if isinstance(owner, gr.top_block):
            part_of(owner)
        else:
            _older.add(internals.native(owner).unique_id())
    internals.on_connection(_note, existing)


_begin_watching()
