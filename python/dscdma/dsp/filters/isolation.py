"""Runs a user's code with the global random generators seeded, and puts them back afterwards."""

import ctypes
import random
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager

import numpy as np

# The generators belong to the whole process, so its threads must take turns.
_turn = threading.RLock()
_inside: list[int] = []  # the thread whose turn it is


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Covers `np.random`, a `default_rng()` that is given no seed, and Python's `random`."""
    source = vars(np.random.bit_generator)  # where a generator with no seed gets its entropy
    with _turn:
        before = np.random.get_state(), random.getstate(), source.get("randbits")
        _inside.append(threading.get_ident())
        try:
            np.random.seed(seed)
            random.seed(seed)
            source["randbits"] = random.Random(f"entropy {seed}").getrandbits
            yield
        finally:
            _inside.pop()
            np.random.set_state(before[0])
            random.setstate(before[1])
            source["randbits"] = before[2]


def interrupt(thread: int) -> None:
    """Raise `CancelledError` in a thread, if it is inside `seeded`. Compiled code ignores it."""
    if thread in _inside:
        ctypes.pythonapi.PyThreadState_SetAsyncExc(
            ctypes.c_ulong(thread), ctypes.py_object(CancelledError)
        )
