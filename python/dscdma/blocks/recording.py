"""A recording as a stream."""

from collections.abc import Iterator

import numpy as np

from ..formats.files import PathLike
from ..formats.recordings import open_recording
from . import messages
from .runtime import StreamBlock


class recording_source(StreamBlock):
    """Plays a SigMF recording (meta file, data file or archive) or a raw file, once.

    Output: complex samples, with integers scaled to ±1, and an `rx_rate` tag on the first.
    `sample_format` is a SigMF name such as "ci8", and `sample_rate` is in Hz; SigMF metadata
    supplies those left out. `conjugate` is for recorders that store I − jQ.
    """

    def __init__(
        self,
        path: PathLike,
        *,
        sample_format: str | None = None,
        sample_rate: float | None = None,
        conjugate: bool = False,
    ) -> None:
        self._recording = open_recording(path, sample_format, sample_rate, conjugate=conjugate)
        self._chunks: Iterator[np.ndarray] = iter(())
        self._unsent = np.zeros(0, np.complex64)
        super().__init__("recording_source", [], [np.complex64], (0, 0))

    def sample_rate(self) -> float:
        return self._recording.sample_rate

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        if self.nitems_written(0) == 0:
            self._chunks, self._unsent = self._recording.chunks(), self._unsent[:0]
            messages.add_tag(self, 0, "rx_rate", self.sample_rate())
        try:
            while not len(self._unsent):
                self._unsent = next(self._chunks)
        except StopIteration:
            return -1
        except OSError as error:
            messages.warn(self, f"stopped reading: {error}")
            return -1
        count = min(len(output_items[0]), len(self._unsent))
        output_items[0][:count], self._unsent = self._unsent[:count], self._unsent[count:]
        return count
