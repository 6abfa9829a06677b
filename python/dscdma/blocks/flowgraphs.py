"""A running block's flowgraph and neighbours, which GNU Radio does not tell it."""

import threading
import weakref
from collections.abc import Iterator
from typing import Any

from gnuradio import gr

from . import internals, ownership

_numbering = threading.Lock()  # blocks start side by side


def _aliases(edges: list[internals.Edge]) -> set[str]:
    return {alias for edge in edges for alias in (edge.writer, edge.reader)}


class Surroundings:
    """Of a block that is starting. They come from the flattened flowgraph, so hierarchies make no
    difference, and they keep nothing alive."""

    def __init__(self, block: gr.basic_block) -> None:
        self._alias = block.alias()
        # Oldest first. There are several only if the block was used again in a new one.
        self.flowgraphs: list[weakref.ref[gr.top_block]] = []
        self._streams: list[internals.Edge] = []
        self._messages: list[internals.Edge] = []
        for flowgraph in ownership.flowgraphs_around(block):
            streams, messages = internals.edges(flowgraph)
            if self._alias in _aliases(streams + messages):
                self.flowgraphs.append(weakref.ref(flowgraph))
                self._streams, self._messages = streams, messages
        aliases = _aliases(self._streams + self._messages)
        self._parts = weakref.WeakValueDictionary(
            (alias, part) for part in ownership.parts() if (alias := part.native.alias()) in aliases
        )

    def serials(self) -> dict[Any, int]:
        """Our blocks, numbered from 0 in the order of their making. None changes its number."""
        parts = (part for part in self._parts.values() if part.block is not None)
        ours = sorted((part.native.unique_id(), part.block) for part in parts)
        with _numbering:
            given = vars(self.flowgraphs[-1]()).setdefault("_dscdma_serials", {}) if ours else {}
            return {block: given.setdefault(key, len(given)) for key, block in ours}

    def senders(self) -> int:
        """How many connections bring it messages."""
        return sum(edge.reader == self._alias for edge in self._messages)

    def readers(self) -> set[str]:
        """The kinds of block that read output 0."""
        aliases = (e.reader for e in self._streams if (e.writer, e.output) == (self._alias, "0"))
        return {self._parts[a].native.name() if a in self._parts else a for a in aliases}

    def upstream(self) -> Iterator[Any]:
        """Our blocks along the chain into input 0, nearest first."""
        writer_of = {edge.reader: edge.writer for edge in self._streams if edge.input == "0"}
        alias = self._alias
        while alias := writer_of.get(alias, ""):
            if alias in self._parts and self._parts[alias].block is not None:
                yield self._parts[alias].block

    def input_length(self) -> int | None:
        """The items that its shortest input has had in all, once that has ended. It stays None
        behind a hierarchy written in C++, which hides its blocks."""
        edges = (e for e in self._streams if e.reader == self._alias and e.writer in self._parts)
        writers = [(self._parts[edge.writer].native, int(edge.output)) for edge in edges]
        ended = [internals.items_written(*w) for w in writers if internals.has_finished(w[0])]
        return min(ended, default=None)

    def has_ended_downstream(self) -> bool:
        """Whether any block that its stream reaches has. Hierarchies written in C++ hide theirs."""
        writers = {self._alias}
        while writers := {edge.reader for edge in self._streams if edge.writer in writers}:
            if any(internals.has_finished(self._parts[a].native) for a in writers & {*self._parts}):
                return True
        return False
