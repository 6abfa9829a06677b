"""Waiting for a flowgraph to end."""

import threading
from collections.abc import Callable

from gnuradio import gr

from . import failures, internals


class _Ending(threading.Event):
    def __init__(self, flowgraph: gr.top_block) -> None:
        super().__init__()
        self._flowgraph = flowgraph

    def wait(self, timeout: float | None = None) -> bool:
        if has_ended := super().wait(timeout):
            failures.raise_failure(self._flowgraph)
        return has_ended


def when_ended(flowgraph: gr.top_block) -> threading.Event:
    """Set once a started flowgraph has ended. Unlike the flowgraph's own `wait`, the event's leaves
    Ctrl-C alone, and raises `BlockError` if a block failed."""
    ended = _Ending(flowgraph)

    def wait() -> None:
        internals.wait(flowgraph)
        ended.set()

    threading.Thread(target=wait, daemon=True).start()
    return ended


def run_to_end(
    flowgraph: gr.top_block, seconds: float | None = None, interrupt: Callable[[], bool] = bool
) -> None:
    """Like `run`, but with a time limit. A block's failure is raised rather than passed off as the
    end. So is Ctrl-C, unless `interrupt` says that it has ended the flowgraph's input."""
    flowgraph.start()
    ended = when_ended(flowgraph)
    try:
        ended.wait(seconds)
    except KeyboardInterrupt:
        if not interrupt():
            raise
        ended.wait()
    finally:
        flowgraph.stop()
        ended.wait()
