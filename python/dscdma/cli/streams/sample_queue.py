"""Samples on their way from one thread to another."""

import threading
from collections import deque

import numpy as np


class SampleQueue:
    """Holds about `capacity` samples. An item is an array, or None where samples were lost."""

    def __init__(self, capacity: int) -> None:
        self._capacity, self._changed = capacity, threading.Condition()
        self._items: deque[np.ndarray | None] = deque()
        self.samples = 0
        self.is_closed = False

    @property
    def is_drained(self) -> bool:
        with self._changed:
            return self.is_closed and not self._items

    def put(self, item: np.ndarray | None, timeout: float | None = None) -> bool:
        """Waits for room, and returns False if none comes. A closed queue takes nothing."""
        with self._changed:
            has_room = self._changed.wait_for(
                lambda: self.samples < self._capacity or self.is_closed, timeout
            )
            if has_room and not self.is_closed and (item is None or len(item)):
                self._items.append(item)
                self.samples += 0 if item is None else len(item)
                self._changed.notify_all()
            return has_room

    def get(self, most: int, timeout: float) -> np.ndarray | None:
        """Up to `most` samples, and none at all if the wait runs out."""
        with self._changed:
            self._changed.wait_for(lambda: self._items or self.is_closed, timeout)
            if self._items and self._items[0] is None:
                return self._items.popleft()
            parts = []
            while most and self._items and (item := self._items[0]) is not None:
                parts.append(item[:most])
                if len(item) > most:
                    self._items[0] = item[most:]
                else:
                    self._items.popleft()
                most, self.samples = most - len(parts[-1]), self.samples - len(parts[-1])
            self._changed.notify_all()
        return np.concatenate(parts) if parts else np.zeros(0, np.complex64)

    def close(self) -> None:
        with self._changed:
            self.is_closed = True
            self._changed.notify_all()
