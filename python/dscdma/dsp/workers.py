"""Independent tasks on every core.

A task is a generator. It yields a call of a `@job`, and is sent the result once some core has run
it. All the Python of all the tasks runs in the caller's thread, in an order that is the same for
any number of cores.
"""

import os
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from .kernels.jobs import HAS_FAILED, RESULT, SLOT_WORDS, Call, new_queue, serve

Result = TypeVar("Result")
Task: TypeAlias = Generator[Call, float, Result]
_AT_ONCE = 8  # tasks: with more, their data would push each other out of the caches
# Looks at an empty queue. A helper stays for about a millisecond, since waking it costs a tenth of
# that. A caller sleeps after about as long: the helper with its job must have lost its core.
_HELPER_PATIENCE, _CALLER_PATIENCE, _NAP = 2000, 500_000, 5e-5
_QUEUE, _NO_SLOT = new_queue(), np.zeros(SLOT_WORDS)


class Pool(Generic[Result]):
    """Things such as room for work. `with pool.lend()` gives one that no other task is using."""

    def __init__(self, make: Callable[[], Result]) -> None:
        self._make = make
        self._spares: list[Result] = []

    def lend(self) -> "_Loan[Result]":
        try:
            spare = self._spares.pop()
        except IndexError:
            spare = self._make()
        return _Loan(spare, self._spares)


@dataclass
class _Loan(Generic[Result]):
    lent: Result
    spares: list[Result]

    def __enter__(self) -> Result:
        return self.lent

    def __exit__(self, *_: object) -> None:
        self.spares.append(self.lent)


def core_count() -> int:
    """Those that this thread may run on, which `taskset` or a block's affinity can limit."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _helpers(process: int) -> tuple[ThreadPoolExecutor, set[Future[bool]]]:
    """And those awake. For each `process`, since a forked one has none of its parent's threads."""
    return ThreadPoolExecutor(_AT_ONCE - 1, "dscdma"), set()


def _wake(count: int) -> None:
    pool, awake = _helpers(os.getpid())
    with suppress(RuntimeError):  # Python is exiting, or has no thread to spare; the caller copes
        for _ in range(count - len(awake)):
            awake.add(helper := pool.submit(serve, _QUEUE, _NO_SLOT, _HELPER_PATIENCE, True))
            helper.add_done_callback(awake.discard)


def _await(slot: np.ndarray) -> None:
    while not serve(_QUEUE, slot, _CALLER_PATIENCE, False):
        time.sleep(_NAP)


def complete_all(tasks: Iterable[Task[Result]]) -> list[Result]:
    """Their results. No task's job may change what another's reads."""
    tasks = list(tasks)
    if len(tasks) > 1:
        _wake(min(len(tasks), _AT_ONCE, core_count()) - 1)
    results: list[Any] = [None] * len(tasks)
    running: deque[tuple[int, np.ndarray, Call]] = deque()

    def advance(index: int, slot: np.ndarray, value: Any) -> None:
        try:
            call = tasks[index].send(value)
        except StopIteration as stop:
            results[index] = stop.value
        else:
            running.append((index, slot, call))
            call.post(_QUEUE, slot, *call.arguments)

    def resume_oldest() -> None:
        _await(running[0][1])
        index, slot, call = running.popleft()
        if slot.item(HAS_FAILED):
            raise RuntimeError(f"the job {call.post.__qualname__} raised an exception")
        advance(index, slot, slot.item(RESULT))

    try:
        for index in range(len(tasks)):
            while len(running) >= _AT_ONCE:
                resume_oldest()
            advance(index, np.zeros(SLOT_WORDS), None)
        while running:
            resume_oldest()
    finally:  # a job must not outlive its arguments
        for _, slot, _ in running:
            _await(slot)
    return results


def complete(task: Task[Result]) -> Result:
    return complete_all([task])[0]


def run(call: Call) -> float:
    """One job by itself."""

    def task() -> Task[float]:
        return (yield call)

    return complete(task())
