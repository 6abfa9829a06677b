"""Lines of text from a pipe or a keyboard, as they come."""

import os
import select
import stat
from collections.abc import Callable, Iterator
from pathlib import Path

from ...formats.files import is_standard_stream
from .interrupts import POLL_SECONDS

_PIPE_BYTES = 1 << 20  # the most that Linux lets a pipe hold, so one read empties it


def is_live(path: Path) -> bool:
    """Whether its end may be long in coming."""
    return not stat.S_ISREG(os.stat(0 if is_standard_stream(path) else path).st_mode)


def arriving_bytes(path: Path, is_interrupted: Callable[[], bool]) -> Iterator[bytes]:
    """Up to the end, or up to what had been written when the reader was interrupted. A pause
    gives empty pieces."""
    is_standard = is_standard_stream(path)
    name = 0 if is_standard else path
    with open(name, "rb", buffering=0, closefd=not is_standard, opener=_at_once) as file:
        while True:
            is_last = is_interrupted()
            while select.select([file], [], [], 0 if is_last else POLL_SECONDS)[0]:
                if (data := file.read(_PIPE_BYTES)) == b"":
                    return
                yield data or b""
                if not file.isatty() or not is_last:  # a terminal gives one line at a time
                    break
            else:
                yield b""
            if is_last:
                return


def _at_once(path: str, flags: int) -> int:
    """Opening a named pipe would otherwise wait for its writer, deaf to Ctrl-C."""
    return os.open(path, flags | os.O_NONBLOCK)
