"""A recording as a stream."""

import sys
from collections.abc import Iterator

import numpy as np

from .. import checks
from ..formats.files import PathLike, is_pipe
from ..formats.recordings import open_recording
from ..text import escaped
from .chunk_source import ChunkSource


class recording_source(ChunkSource):
    """Plays a recording: WAV, SigMF, File Meta Sink, .npy or raw, compressed or not.

    Output: complex samples, with integers scaled to ±1, and an `rx_rate` tag on the first.
    `sample_format`, such as "ci8", and `sample_rate`, in Hz, are needed only where neither the file
    nor its name gives them. `conjugate` is for recorders that store I − jQ. `channel` picks one of
    several, from 0. With `repeat`, it starts again at its end, which a pipe cannot.
    """

    def __init__(
        self,
        path: PathLike,
        *,
        sample_format: str | None = None,
        sample_rate: float | None = None,
        conjugate: bool = False,
        channel: int | None = None,
        repeat: bool = False,
    ) -> None:
        self._repeats = checks.flag("repeat", repeat)
        if self._repeats and is_pipe(path):
            raise ValueError(f"{path} is a pipe, which cannot repeat")
        self._recording = open_recording(
            path, sample_format, sample_rate, conjugate=conjugate, channel=channel
        )
        super().__init__("recording_source")
        print(escaped(f"Reading {path} as {self._recording.description}"), file=sys.stderr)

    def sample_rate(self) -> float:
        """The recording's rate, in Hz."""
        return self._recording.sample_rate

    def _begin_run(self) -> None:
        super()._begin_run()
        self._chunks = self._all_chunks()
        self._resume()

    def _all_chunks(self) -> Iterator[np.ndarray]:
        while True:
            count = 0
            for chunk in self._recording.chunks():
                count += len(chunk)
                yield chunk
            if not (self._repeats and count):
                return

    def _resume(self) -> None:
        self._backlog.tag(self._backlog.given, "rx_rate", self.sample_rate())
