"""Spreading independent tasks over the workers of any executor."""

import pickle
import re
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent import futures
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from typing import Any, TypeVar

import numpy as np
from tqdm import tqdm

from .parcels import packed_call
from .pools import dask_workers as dask_workers
from .pools import local_workers as local_workers
from .pools import most_in_flight, watch_over

_MOST_AHEAD = 256  # tasks past the oldest unfinished one, since their results wait in memory
_HEARTBEAT = 1.0  # seconds

Key = TypeVar("Key")


class WorkerError(BrokenProcessPool, ChildProcessError):
    """A worker or its scheduler failed, through no exception of the task's own."""


def run_seed(seed: int, run: int) -> int:
    """A run's seed depends on nothing else, so neither do results on who computes them."""
    return int(np.random.SeedSequence([seed, run]).generate_state(1)[0])


def batches(runs: int, size: int = 10) -> list[range]:
    return [range(first, min(first + size, runs)) for first in range(0, runs, size)]


def progress_bar(label: str | None, total: int) -> tqdm:
    """It shows only if it has a label, and only on a terminal."""
    style = {"disable": label is None or None, "leave": False, "mininterval": 0.5}
    return tqdm(desc=label, total=total, **style)


def _why(error: Exception) -> str:
    """In one line, whichever executor raised it."""
    text, kind = " ".join(str(error).split()), type(error).__name__
    if isinstance(error, futures.BrokenExecutor) or kind == "KilledWorker":
        named = re.search(r"SIG[A-Z]+(?=\(-)", text)  # loky names the signal
        how = f" of {named[0]}" if named else ""
        return f"a worker died{how}: it ran out of memory, was killed, or crashed in compiled code"
    if isinstance(error, futures.CancelledError) or kind in (
        "ClosedClientError",
        "CommClosedError",
    ):
        return "the scheduler or the executor went away, or cancelled the runs"
    if isinstance(error, ImportError):
        return f"a worker lacks what the study needs ({text}); install it there too"
    return f"a worker failed with {kind}: {text[:300]}"


def as_finished(
    executor: Executor | None,
    function: Callable[..., Any],
    tasks: Iterable[tuple[Key, tuple[Any, ...]]],
    is_needless: Callable[[Key], bool] = lambda key: False,
) -> Generator[tuple[Key, Any] | None, None, None]:
    """Each task's key with `function(*arguments)`, and None for each second in which none ends.

    A task is dropped once it `is_needless`. A failure is raised after all that had finished.
    """
    wanted = ((key, arguments) for key, arguments in tasks if not is_needless(key))
    if executor is None:
        yield from ((key, function(*arguments)) for key, arguments in wanted)
        return
    running: dict[Future[Any], tuple[int, Key]] = {}
    submitted = 0
    with closing(watch_over(executor)) as watch:
        try:
            while True:
                oldest = min((number for number, _ in running.values()), default=submitted)
                room = min(
                    most_in_flight(executor) - len(running), oldest + _MOST_AHEAD - submitted
                )
                for _, (key, arguments) in zip(range(room), wanted):
                    running[_submit(executor, watch.marked(function), arguments)] = submitted, key
                    submitted += 1
                if not running:
                    return
                futures.wait(running, _HEARTBEAT, futures.FIRST_COMPLETED)
                ended = [future for future in running if future.done()]
                failed = [future for future in ended if future.cancelled() or future.exception()]
                for future in (*(each for each in ended if each not in failed), *failed):
                    if not is_needless(key := running.pop(future)[1]):
                        yield key, future.result()
                for future in [each for each in running if is_needless(running[each][1])]:
                    future.cancel()
                    del running[future]
                if not ended:
                    watch.check()
                    yield None
        except ValueError:
            raise
        except Exception as error:
            raise WorkerError(_why(error)) from error
        finally:
            for future in running:
                future.cancel()


def _submit(executor: Executor, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Future:
    if isinstance(executor, ThreadPoolExecutor):
        return executor.submit(function, *arguments)
    # Dask's scheduler unpickles what it passes on. These bytes need nothing of ours there.
    return executor.submit(pickle.loads, packed_call(function, arguments))


def in_order(
    executor: Executor | None,
    function: Callable[..., Any],
    tasks: Sequence[tuple[Any, ...]],
    label: str | None,
) -> Generator[Any, None, None]:
    """`function(*task)` for each task, with a progress bar if there is a label."""
    ready: dict[int, Any] = {}
    news = as_finished(executor, function, enumerate(tasks))
    with closing(news), progress_bar(label, len(tasks)) as bar:
        for turn in range(len(tasks)):
            while turn not in ready:
                ready.update(filter(None, [next(news)]))
            bar.update()
            yield ready.pop(turn)
