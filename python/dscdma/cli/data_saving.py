"""`watch --data`: the frames' bytes in a file or a pipe, each at its own offset."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

from ..blocks.deframer import deframer
from ..dsp.packets.framing import Delivery
from ..formats.files import is_pipe, open_binary

_LISTED = 5  # stretches of bytes that a complaint names
_ZEROS = bytes(1 << 16)


class _Stretches:
    """Counts bytes, and keeps the first few stretches of them."""

    def __init__(self) -> None:
        self.count, self._first, self._has_more = 0, list[list[int]](), False

    def add(self, start: int, count: int) -> None:
        self.count += count
        if self._first and self._first[-1][1] == start:
            self._first[-1][1] += count
        elif count and len(self._first) < _LISTED:
            self._first.append([start, start + count])
        elif count:
            self._has_more = True

    def __str__(self) -> str:
        places = ", ".join(f"{start} to {end - 1}" for start, end in self._first)
        return f"{places}{', and more' * self._has_more}"


class DataSaver(deframer):
    """Takes one transmission, and then calls `on_end`. An older file stays until a byte comes."""

    def __init__(self, path: Path, fec: bool, on_end: Callable[[], object] | None) -> None:
        super().__init__(fec=fec)
        self._path, self._on_end = path, on_end
        self._file: BinaryIO | None = None
        self._end, self._missing, self._damaged = 0, _Stretches(), _Stretches()
        self._has_begun = self._is_over = self._has_last = False
        self._problem = ""
        self._failure: OSError | None = None

    def _deliver(self, delivery: Delivery) -> None:
        frame = delivery.frame
        if self._is_over:
            return
        if self._needs_fec and not frame.is_coded:
            return self._stop("the frames are not coded; give --fec to `play` too, or to neither")
        if delivery.is_first and self._end:
            return self._stop("another transmission began, and was left out")
        self._has_begun = True
        try:
            if frame.offset or frame.payload or frame.is_last:
                self._write(frame.offset, frame.payload)
        except OSError as error:
            error.filename = error.filename or str(self._path)
            self._failure = error
            return self._stop()
        if not frame.is_intact:
            self._damaged.add(frame.offset, len(frame.payload))
        if frame.is_last:
            self._has_last = True
            self._stop()

    def _stop(self, problem: str = "") -> None:
        self._is_over, self._problem = True, problem
        if self._on_end:
            self._on_end()

    def _write(self, offset: int, payload: bytes) -> None:
        if self._file is None:
            self._file, self._can_seek = open_binary(self._path, "wb"), not is_pipe(self._path)
        gap = offset - self._end
        self._missing.add(self._end, gap)
        if gap and self._can_seek:
            self._file.truncate(offset)
            self._file.seek(offset)
        elif gap:
            for start in range(0, gap, len(_ZEROS)):
                self._file.write(_ZEROS[: gap - start])
        self._file.write(payload)
        self._file.flush()
        self._end = offset + len(payload)

    def close(self) -> None:
        """Raises what went wrong while writing."""
        try:
            if self._file:
                self._file.close()
        finally:
            if self._failure:
                raise self._failure

    def totals(self) -> dict[str, Any]:
        """`bytes` counts those up to the last frame that was heard, whether they came or not."""
        counts = {"missing": self._missing.count, "damaged": self._damaged.count}
        return {"bytes": self._end, **counts, "complete": not self.complaints()}

    def complaints(self) -> list[str]:
        """None if the file is the one that was sent."""
        missing, damaged = self._missing, self._damaged
        found = {
            self._problem: bool(self._problem),
            "no frame could be read": not (self._has_begun or self._problem),
            f"{missing.count} bytes are missing, and were left as zeros: {missing}": missing.count,
            f"there are errors among {damaged.count} bytes, which --fec would mend: {damaged}": (
                damaged.count
            ),
            f"the end was not heard, so all from byte {self._end} on is missing": (
                self._has_begun and not self._has_last
            ),
        }
        return [text for text, holds in found.items() if holds]
