"""Keeps a plugin that runs in this process from spoiling a command's output, or its ending."""

import ctypes
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

from ..dsp.filters.plugins import calls_under_way
from .console import say

_PATIENCE = 2.0  # seconds after Ctrl-C, for a plugin's call to return
_INTERRUPTED = 130


class _Results:
    """Standard output, but standard error for a thread that is in a plugin's code."""

    def __init__(self) -> None:
        self._output = sys.stdout

    def __getattr__(self, name: str) -> Any:
        is_plugin = threading.get_ident() in list(calls_under_way.values())
        return getattr(sys.stderr if is_plugin else self._output, name)


def _end_if_hung(signals: socket.socket) -> None:
    """A flowgraph waits for its blocks, and so would wait for ever."""
    with signals:
        while number := signals.recv(1):
            if number[0] in (signal.SIGINT, signal.SIGTERM):
                before = set(calls_under_way)
                time.sleep(_PATIENCE)
                if before & set(calls_under_way):
                    say("dscdma: interrupted, while the plugin had not returned")
                    os._exit(_INTERRUPTED)  # noqa: SLF001


@contextmanager
def no_standard_output() -> Iterator[None]:
    """All goes to standard error, from compiled code and other programs too."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)


@contextmanager
def guarded() -> Iterator[None]:
    heard, told = socket.socketpair()  # Windows takes no pipe here
    told.setblocking(False)
    before = signal.set_wakeup_fd(told.fileno())  # it hears of Ctrl-C, whichever handler is set
    (watcher := threading.Thread(target=_end_if_hung, args=[heard], daemon=True)).start()
    try:
        with redirect_stdout(_Results()):  # type: ignore[type-var]
            yield
    finally:
        signal.set_wakeup_fd(before)
        told.close()
        if calls_under_way:  # Ctrl-C came as a flowgraph started, and Python would abort at exit
            watcher.join(2 * _PATIENCE)
