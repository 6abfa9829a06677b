"""Spreading independent runs over cores or a cluster."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from itertools import islice
from typing import Any

import numpy as np
from tqdm import tqdm

from .. import checks

_IN_FLIGHT = 256  # tasks, so that a long study's results need not all wait in memory


def run_seed(seed: int, run: int) -> int:
    """A run's seed depends on nothing else, so neither do results on who computes them."""
    return int(np.random.SeedSequence([seed, run]).generate_state(1)[0])


def batches(runs: int, size: int = 10) -> list[range]:
    return [range(first, min(first + size, runs)) for first in range(0, runs, size)]


def _leave_signals_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def local_workers(count: int | None = None) -> Iterator[Executor]:
    """One process for each core. They ignore Ctrl-C, which is the parent's to handle."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = cores if count is None else checks.integer("workers", count, 1, 1024)
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(count, initializer=_leave_signals_to_parent)
    try:
        yield pool
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()  # a task may have minutes left to run
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def in_order(
    executor: Executor | None,
    function: Callable[..., Any],
    tasks: Sequence[tuple[Any, ...]],
    label: str | None,
) -> Generator[Any, None, None]:
    """`function(*task)` for each task, with a progress bar if there is a label."""
    waiting, futures = iter(tasks), list[Future[Any]]()
    try:
        for _ in tqdm(
            range(len(tasks)), label, disable=label is None or None, leave=False, mininterval=0.5
        ):
            if executor is None:
                yield function(*next(waiting))
                continue
            futures += [
                executor.submit(function, *task)
                for task in islice(waiting, _IN_FLIGHT - len(futures))
            ]
            result = futures[0].result()
            del futures[0]
            yield result
    finally:
        for future in futures:
            future.cancel()
