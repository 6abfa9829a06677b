"""Bytes from a pipe or a keyboard, as they come."""

import os
import stat
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from queue import Empty, SimpleQueue

from ...formats.files import is_standard_stream, open_binary, user_path
from .interrupts import POLL_SECONDS

_PIPE_BYTES = 1 << 20  # the most that Linux lets a pipe hold, so one read empties it
_LAST_SECONDS = 0.25  # to wait for the last read: even a busy computer has run its thread by then


def is_live(path: Path) -> bool:
    """Whether its end may be long in coming."""
    return not stat.S_ISREG(os.stat(0 if is_standard_stream(path) else user_path(path)).st_mode)


def arriving_bytes(path: Path, is_interrupted: Callable[[], bool]) -> Iterator[bytes]:
    """Up to the end, or up to what had been written when the reader was interrupted. A pause
    gives empty pieces. Nothing is read ahead, so a fast writer is kept waiting."""
    requests, answers = SimpleQueue[bool](), SimpleQueue[bytes | OSError]()
    can_pause, is_keyboard = is_live(path), is_standard_stream(path) and os.isatty(0)
    threading.Thread(target=_read, args=(path, requests, answers), daemon=True).start()

    def answer() -> bytes | OSError | None:
        """None in a pause. Once interrupted, a pause is the end."""
        is_ending = is_interrupted()
        seconds = _LAST_SECONDS if is_ending else POLL_SECONDS
        try:
            return answers.get(timeout=seconds if can_pause else None)
        except Empty:
            return b"" if is_ending else None

    try:
        is_last = False
        while not is_last or is_keyboard:  # which gives one line at a time
            is_last = is_interrupted()
            requests.put(True)
            while (piece := answer()) is None:
                yield b""
            if isinstance(piece, OSError):
                raise piece
            if not piece:
                return
            yield piece
    finally:
        requests.put(False)


def _read(path: Path, requests: SimpleQueue[bool], answers: SimpleQueue[bytes | OSError]) -> None:
    """On a thread, since Windows can neither poll a pipe nor open one without waiting."""
    try:
        with open_binary(path, buffering=0) as file:
            while requests.get():
                while (data := file.read(_PIPE_BYTES)) is None:  # its opener asked not to wait
                    time.sleep(POLL_SECONDS)
                answers.put(data)
    except OSError as error:
        answers.put(error)
