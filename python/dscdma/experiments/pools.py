"""The workers that we start or join, and that are left idle or gone however a study ends."""

import asyncio
import ctypes
import logging
import os
import queue
import signal
import sys
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing import resource_tracker
from typing import Any

from .. import checks
from ..dsp.filters import isolation
from ..dsp.workers import core_count

# Each worker has a core, so a library's own threads would only fight the other workers.
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
_PR_SET_PDEATHSIG = 1  # from linux/prctl.h
_HAS_MASKS = hasattr(signal, "pthread_sigmask")  # Windows has none
_DASK_SECONDS = 10  # to connect: a mistyped address should not take Dask's own 30
_PARTING_SECONDS = 2  # for a Dask worker to end our tasks


def _become_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    if _HAS_MASKS:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    if sys.platform == "linux":  # even if the parent is killed outright, and we hang in C
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent:
            os._exit(1)  # noqa: SLF001
    os.dup2(2, 1)  # standard output is for the parent's results
    sys.stdout = sys.stderr


@contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """A worker that is half started would print a traceback. It inherits the mask, and so is safe
    until it ignores Ctrl-C by itself."""
    pending: list[int] = []
    usual = signal.getsignal(signal.SIGINT)
    if is_handled := callable(usual) and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, lambda number, _: pending.append(number))
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT]) if _HAS_MASKS else ()
    try:
        yield
    finally:
        if _HAS_MASKS:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        if is_handled:
            signal.signal(signal.SIGINT, usual)
        if pending:
            signal.raise_signal(signal.SIGINT)


class _LocalPool(Executor):
    """Processes that are spawned, since a forked one inherits OpenMP's threads as dead ones."""

    def __init__(self, count: int) -> None:
        with warnings.catch_warnings():  # joblib 1.2 loads setuptools, which complains of our path
            warnings.simplefilter("ignore")
            from joblib.externals import loky  # this copy, because Debian has no other

        self.count = count
        quiet = {"PYTHONFAULTHANDLER": ""}  # or loky prints a crashed worker's whole stack
        env = _ONE_THREAD | quiet | dict(os.environ)
        self._pool = loky.ProcessPoolExecutor(
            count, initializer=_become_worker, initargs=(os.getpid(),), env=env
        )
        if _HAS_MASKS:
            resource_tracker.ensure_running()  # now, because that unblocks Ctrl-C

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future:
        with _ctrl_c_deferred():
            future = self._pool.submit(function, *arguments, **named)
            future.cancel = lambda: False  # loky cannot kill its workers past a cancelled task
            return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        # Before 3.7, loky prints a traceback if it is killed with tasks that it has not yet queued.
        with suppress(queue.Empty, AttributeError):
            while True:
                self._pool._work_ids.get_nowait()  # noqa: SLF001
        self._pool.shutdown(kill_workers=True)  # a task may have minutes left to run


def local_workers(count: int | None = None) -> Executor:
    """One process for each core, for use in a `with`. They start with the first task."""
    return _LocalPool(core_count() if count is None else checks.integer("workers", count, 1, 1024))


def most_in_flight(executor: Executor) -> int:
    """Tasks to submit ahead. Ours cannot be cancelled, so they are only enough to keep it busy."""
    return 3 * executor.count if isinstance(executor, _LocalPool) else sys.maxsize


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """Dask logs a traceback if a task ends just as we cancel it, or as the scheduler goes."""
    harmless = (InvalidStateError, CancelledError, OSError)
    return not (record.exc_info and isinstance(record.exc_info[1], harmless))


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
    log, clients_log = map(logging.getLogger, ("tornado.application", "distributed.client"))
    log.addFilter(_is_worth_logging)
    clients_log.disabled = True  # its tracebacks repeat what we say in a line
    try:
        yield client.get_executor(pure=False)
    finally:
        client.close()
        log.removeFilter(_is_worth_logging)
        clients_log.disabled = False


_studies: dict[int, str] = {}  # on a Dask worker: whose task each thread is running


def _call_for(study: str, function: Callable[..., Any], *arguments: Any) -> Any:
    _studies[thread := threading.get_ident()] = study
    try:
        return function(*arguments)
    finally:
        del _studies[thread]


async def _end_tasks_of(study: str) -> None:
    deadline = time.monotonic() + _PARTING_SECONDS
    while study in _studies.values() and time.monotonic() < deadline:
        for thread, owner in list(_studies.items()):
            if owner == study:
                isolation.interrupt(thread)
        await asyncio.sleep(0.05)


class _Watch:
    """Over one study's tasks on Dask, which cannot cancel a running task, and which waits in
    silence if it has no workers. With no `client`, it does nothing."""

    def __init__(self, client: Any) -> None:
        self._client, self._study, self._has_workers = client, uuid.uuid4().hex, True

    def marked(self, function: Callable[..., Any]) -> Callable[..., Any]:
        return partial(_call_for, self._study, function) if self._client else function

    def check(self) -> None:
        if self._client:
            had_workers, self._has_workers = self._has_workers, bool(self._client.nthreads())
            if had_workers and not self._has_workers:
                warnings.warn("the scheduler has no workers; waiting for one", stacklevel=1)

    def close(self) -> None:
        """In a thread, since a worker that is stuck in compiled code never answers."""
        if self._client:
            parting = threading.Thread(target=self._end_tasks, daemon=True)
            parting.start()
            parting.join(_PARTING_SECONDS + 1)

    def _end_tasks(self) -> None:
        with suppress(Exception):  # the cluster may be gone
            self._client.run(_end_tasks_of, self._study, on_error="ignore")


def watch_over(executor: Executor) -> _Watch:
    is_dask = type(executor).__module__.startswith("distributed.")
    return _Watch(getattr(executor, "_client", None) if is_dask else None)
