"""Spreading independent runs over cores or a cluster."""

import logging
import multiprocessing
import signal
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor, Future, InvalidStateError, ProcessPoolExecutor
from contextlib import contextmanager
from itertools import islice
from typing import Any

import numpy as np
from tqdm import tqdm

from .. import checks
from ..dsp.workers import core_count

_IN_FLIGHT = 256  # tasks, so that a long study's results need not all wait in memory
_DASK_SECONDS = 10  # to connect: a mistyped address should not take Dask's own 30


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
    count = core_count() if count is None else checks.integer("workers", count, 1, 1024)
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


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """Dask logs a harmless traceback if a task ends just as we cancel it."""
    return not (record.exc_info and isinstance(record.exc_info[1], InvalidStateError))


@contextmanager
def dask_workers(address: str) -> Iterator[Executor]:
    """Those of the Dask scheduler at an address such as tcp://host:8786."""
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("a Dask scheduler needs Dask here too: pip install distributed") from None
    try:
        client = Client(address, timeout=_DASK_SECONDS, set_as_default=False)
    except OSError:
        raise OSError(f"no Dask scheduler answers at {address}") from None
    log = logging.getLogger("tornado.application")
    log.addFilter(_is_worth_logging)
    try:
        if not client.nthreads():
            warnings.warn(f"the scheduler at {address} has no workers yet; waiting", stacklevel=1)
        yield client.get_executor(pure=False)
    finally:
        client.close()
        log.removeFilter(_is_worth_logging)


def in_order(
    executor: Executor | None,
    function: Callable[..., Any],
    tasks: Sequence[tuple[Any, ...]],
    label: str | None,
    is_needless: Callable[[int], bool] = lambda number: False,
) -> Generator[Any, None, None]:
    """`function(*task)` for each task, with a progress bar if there is a label.

    A task whose number `is_needless` by the time its turn comes is cancelled, and yields nothing.
    """
    waiting = (number for number in range(len(tasks)) if not is_needless(number))
    futures: dict[int, Future[Any]] = {}
    bar = {"disable": label is None or None, "leave": False, "mininterval": 0.5}
    try:
        for turn in tqdm(range(len(tasks)), label, **bar):
            if is_needless(turn):
                if turn in futures:
                    futures.pop(turn).cancel()
            elif executor is None:
                yield function(*tasks[turn])
            else:
                for number in islice(waiting, _IN_FLIGHT - len(futures)):
                    futures[number] = executor.submit(function, *tasks[number])
                result = futures[turn].result()
                del futures[turn]
                yield result
    finally:
        for future in futures.values():
            future.cancel()
