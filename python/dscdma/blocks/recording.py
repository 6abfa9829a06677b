"""A recording as a stream."""

import sys
from collections.abc import Iterator

import numpy as np

from .. import checks
from ..formats.files import PathLike, is_pipe
from ..formats.recordings import open_recording
from ..text import escaped
from . import messages
from .base import StreamBlock


class recording_source(StreamBlock):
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
        self._chunks: Iterator[np.ndarray] = iter(())
        self._unsent = np.zeros(0, np.complex64)
        self._is_tagged = False
        super().__init__("recording_source", [], [np.complex64], (0, 0))
        print(escaped(f"Reading {path} as {self._recording.description}"), file=sys.stderr)

    def sample_rate(self) -> float:
        """The recording's rate, in Hz."""
        return self._recording.sample_rate

    def _begin_run(self) -> None:
        super()._begin_run()
        self._chunks, self._unsent = self._all_chunks(), self._unsent[:0]
        self._is_tagged = False

    def _all_chunks(self) -> Iterator[np.ndarray]:
        while True:
            count = 0
            for chunk in self._recording.chunks():
                count += len(chunk)
                yield chunk
            if not (self._repeats and count):
                return

    def _resume(self) -> None:
        self._is_tagged = False

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        try:
            while not len(self._unsent):
                self._unsent = next(self._chunks)
        except StopIteration:
            return -1
        if not self._is_tagged:
            messages.add_tag(self, self.nitems_written(0), "rx_rate", self.sample_rate())
            self._is_tagged = True
        count = min(len(output_items[0]), len(self._unsent))
        output_items[0][:count], self._unsent = self._unsent[:count], self._unsent[count:]
        return count
