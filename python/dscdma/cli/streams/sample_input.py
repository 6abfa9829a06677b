"""What every input of a command offers, and the simplest one: a file."""

from collections.abc import Generator
from pathlib import Path
from typing import TYPE_CHECKING

from ..console import progress

if TYPE_CHECKING:
    import numpy as np

    from ...dsp.diagnosis.monitor import Monitor
    from ...formats.recordings import Recording
    from ...formats.recordings.antennas import AntennaFiles


class Input:
    """Rates and frequencies are in Hz."""

    sample_rate: float
    intermediate_frequency: float
    samples: int | None = None  # if known beforehand
    first = 0  # samples skipped
    began = 0.0  # seconds since 1970, once a radio has started
    is_complex = True
    antennas = 1  # if there are several, samples have a column for each
    files: tuple[Path, ...] = ()
    was_interrupted = False
    monitor: "Monitor | None" = None  # gets what `checked_chunks` reads

    @property
    def backlog(self) -> float:
        """Seconds of samples that a live radio has delivered, and `chunks` has not yet given."""
        return 0.0

    def seconds_at(self, sample: int) -> float:
        """Since the input began. A radio's count the samples that it lost, and never go back."""
        return sample / self.sample_rate

    def chunks(self) -> "Generator[np.ndarray | None, None, None]":
        """The samples, with None wherever some were lost. A pipe or a radio gives an empty array
        now and then while it has nothing, and Ctrl-C ends it."""
        raise NotImplementedError

    def interrupt(self) -> bool:
        """End a pipe or a radio as Ctrl-C does, for a caller whose `chunks` run in another thread.
        False for a file, which has no such end."""
        return False


class FileInput(Input):
    def __init__(
        self, recording: "Recording | AntennaFiles", intermediate_frequency: float
    ) -> None:
        self._recording, self.intermediate_frequency = recording, intermediate_frequency
        self.sample_rate, self.samples = recording.sample_rate, recording.samples
        self.first, self.files = recording.first, recording.files
        self.antennas = recording.antennas
        self.is_complex = recording.sample_format.is_complex

    def chunks(self) -> "Generator[np.ndarray | None, None, None]":
        with progress(self.samples, "sample") as bar:
            for chunk in self._recording.chunks():
                yield chunk
                bar.update(len(chunk))
