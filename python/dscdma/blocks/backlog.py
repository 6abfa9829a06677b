"""Items that wait, with their tags, for room in a block's outputs."""

from collections import deque

import numpy as np
import pmt
from gnuradio import gr

from .messages import to_pmt


class Backlog:
    """Items are numbered from the first that was added. For several outputs they have columns."""

    def __init__(self) -> None:
        self._parts: deque[np.ndarray] = deque()
        self._tags: deque[tuple[int, list[pmt.pmt_base]]] = deque()
        self.added = self.given = 0

    def __bool__(self) -> bool:
        return bool(self._parts)

    def add(self, items: np.ndarray, **tags: object) -> None:
        """The `tags` go on the first of them."""
        for tag in tags.items():
            self.tag(self.added, *tag)
        if len(items):
            self._parts.append(items)
            self.added += len(items)

    def tag(self, number: int, *key_value_and_source: object) -> None:
        """In the order of the items, which may be yet to come."""
        self._tags.append((number, [*map(to_pmt, key_value_and_source)]))

    def give(self, block: gr.basic_block, outputs: list[np.ndarray]) -> int:
        """Returns how many."""
        done, room = 0, len(outputs[0])
        while self._parts and done < room:
            part = self._parts.popleft()
            if len(part) > room - done:
                part, rest = np.split(part, [room - done])
                self._parts.appendleft(rest)
            for output, column in zip(outputs, part.T if len(outputs) > 1 else [part]):
                output[done : done + len(part)] = column
            done += len(part)
        while self._tags and self._tags[0][0] < self.given + done:
            number, tag = self._tags.popleft()
            block.add_item_tag(0, block.nitems_written(0) + number - self.given, *tag)
        self.given += done
        return done
