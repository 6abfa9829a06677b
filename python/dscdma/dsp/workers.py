"""Independent tasks on every core.

A task is a generator. It yields a call of a `@job`, and is sent the result once some core has run
it. All the Python of all the tasks runs in the caller's thread, in an order that is the same for
any number of cores. Each caller has a queue to itself, so no engine waits behind another's jobs.
"""

import os
import time
from collections import deque
from collections.abc import Callable, Generator, Hashable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from .kernels.jobs import HAS_FAILED, NO_QUEUE, RESULT, SLOT_WORDS, Call, new_queue, run_slot, serve

Result = TypeVar("Result")
Task: TypeAlias = Generator[Call, float, Result]
_AT_ONCE = 8  # tasks: with more, their data would push each other out of the caches
# Looks at an empty queue. A helper stays for about a millisecond, since waking it costs a tenth of
# that. A caller sleeps after about as long: the helper with its job must have lost its core.
_HELPER_PATIENCE, _CALLER_PATIENCE, _NAP = 2000, 500_000, 5e-5
_NO_SLOT = np.zeros(SLOT_WORDS)


class Pool(Generic[Result]):
    """Things such as scratch memory. `with pool.lend(*key)` gives one that no other task is using,
    and that `make(*key)` has made."""

    def __init__(self, make: Callable[..., Result]) -> None:
        self._make, self._spares = make, dict[Hashable, list[Result]]()

    def lend(self, *key: Hashable) -> "_Loan[Result]":
        spares = self._spares.setdefault(key, [])
        try:
            return _Loan(spares.pop(), spares)
        except IndexError:
            return _Loan(self._make(*key), spares)


@dataclass
class _Loan(Generic[Result]):  # `contextmanager` would cost a crowded gateway 2 % of its time
    lent: Result
    spares: list[Result]

    def __enter__(self) -> Result:
        return self.lent

    def __exit__(self, *_: object) -> None:
        self.spares.append(self.lent)


def core_count() -> int:
    """Those that this thread may run on, which `taskset` or a block's affinity can limit."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Queue:
    def __init__(self) -> None:
        self.words, self._awake = new_queue(_AT_ONCE), set[Future[bool]]()
        self._threads = ThreadPoolExecutor(_AT_ONCE - 1, "dscdma")

    def wake(self, helpers: int) -> None:
        # Python may be exiting, or have no thread to spare. The caller then runs every job.
        with suppress(RuntimeError):
            for _ in range(helpers - len(self._awake)):
                helper = self._threads.submit(serve, self.words, _NO_SLOT, _HELPER_PATIENCE, True)
                self._awake.add(helper)
                helper.add_done_callback(self._awake.discard)

    def finish(self, slot: np.ndarray) -> None:
        while not serve(self.words, slot, _CALLER_PATIENCE, False):
            time.sleep(_NAP)


# For each process, since a forked one has none of its parent's threads.
_QUEUES = Pool(lambda process: _Queue())


def _result(call: Call, slot: np.ndarray) -> float:
    if slot.item(HAS_FAILED):
        raise RuntimeError(f"the job {call.post.__qualname__} raised an exception")
    return slot.item(RESULT)


def run(call: Call) -> float:
    """One job, at once and in this thread."""
    call.post(NO_QUEUE, slot := np.zeros(SLOT_WORDS), *call.arguments)
    run_slot(slot)
    return _result(call, slot)


def complete(task: Task[Result]) -> Result:
    """One task, in this thread."""
    try:
        call = next(task)
        while True:
            call = task.send(run(call))
    except StopIteration as stop:
        return stop.value


def complete_all(tasks: Iterable[Task[Result]]) -> list[Result]:
    """Their results. No task's job may change what another's reads."""
    if len(tasks := list(tasks)) < 2:
        return [complete(task) for task in tasks]
    results: list[Any] = [None] * len(tasks)
    running: deque[tuple[int, np.ndarray, Call]] = deque()

    def advance(index: int, slot: np.ndarray, value: Any) -> None:
        try:
            call = tasks[index].send(value)
        except StopIteration as stop:
            results[index] = stop.value
        else:
            running.append((index, slot, call))
            call.post(queue.words, slot, *call.arguments)

    def resume_oldest() -> None:
        queue.finish(running[0][1])
        index, slot, call = running.popleft()
        advance(index, slot, _result(call, slot))

    with _QUEUES.lend(os.getpid()) as queue:
        queue.wake(min(len(tasks), _AT_ONCE, core_count()) - 1)
        try:
            for index in range(len(tasks)):
                while len(running) >= _AT_ONCE:
                    resume_oldest()
                advance(index, np.zeros(SLOT_WORDS), None)
            while running:
                resume_oldest()
        finally:  # a job must not outlive its arguments
            for _, slot, _ in running:
                queue.finish(slot)
    return results
