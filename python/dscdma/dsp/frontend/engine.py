"""The protocol of everything that takes a radio's samples, and hands back what it finds."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from enum import IntEnum
from typing import ClassVar, Generic, TypeVar

import numpy as np

from .antennas import ArrayBuffer
from .samples import SampleBuffer
from .waveform import Waveform

Result = TypeVar("Result")


class Effort(IntEnum):
    """How much of its work an engine does. It does less only to keep up with a radio."""

    LEAST = 0
    REDUCED = 1
    FULL = 2


class Engine(Generic[Result]):
    """Each verb returns the results that it completes. They do not depend on the stream's cut.

    A subclass gives `_tune`, `_restart` and `_step`, and reads its samples from `_buffer`, the
    front end, which removes jammers unless `excision` is off. It calls this constructor last.
    `effort` may be changed between calls, and `skipped_work` says what each level leaves out.
    With several `antennas`, samples have a column for each.
    """

    effort, antennas = Effort.FULL, 1
    width = 0  # chips in each row of its results, if they are a stream
    max_offset: float  # Hz that it searches each way, as `_tune` has settled it
    skipped_work: ClassVar[dict[Effort, str]] = {}

    def __init__(self, waveform: Waveform, excision: bool = True) -> None:
        self.has_found_signal, self._excision = False, excision
        self._samples_before = 0  # the buffer's first, which is numbered 0
        self._padding = self._tune(waveform)
        self._begin(waveform)

    def _tune(self, waveform: Waveform) -> int:
        """Prepare for this waveform. Returns the symbols of zeros to put around the stream."""
        raise NotImplementedError

    def _restart(self) -> None:
        """Forget the signal: `_buffer` is new."""
        raise NotImplementedError

    def _step(self, results: list[Result]) -> bool:
        """Do a bounded piece of work. False if nothing more can be done without samples."""
        raise NotImplementedError

    @property
    def waveform(self) -> Waveform:
        return self._buffer.waveform

    def push(self, samples: np.ndarray) -> list[Result]:
        self._buffer.append(samples)
        return self._advance()

    def finish(self) -> list[Result]:
        """The stream ends or breaks here: give out all that is held, and start anew."""
        if not self._buffer.received:
            return []
        self._buffer.close()
        results = self._advance()
        self._samples_before += self._buffer.received
        self._begin(self.waveform)
        return results

    def skip(self, count: int) -> None:
        """Before any samples, or after `finish`: number those that follow `count` higher."""
        self._samples_before += count

    def continue_from(self, other: "Engine[Result]") -> None:
        """Before any samples: number what follows as `other` would, after its `finish`."""
        self._samples_before = other._samples_before  # noqa: SLF001

    def change_rate(self, sample_rate: float) -> None:
        """Before any samples, or after `finish`. An impossible rate raises, and changes nothing."""
        waveform = replace(self.waveform, sample_rate=sample_rate)
        self._padding = self._tune(waveform)
        self._begin(waveform)

    def stream(self, chunks: Iterable[np.ndarray | None]) -> Iterator[Result]:
        """All of the results for a finite stream. None among the chunks marks lost samples."""
        for chunk in chunks:
            yield from self.finish() if chunk is None else self.push(chunk)
        yield from self.finish()

    def _begin(self, waveform: Waveform) -> None:
        front = waveform, self._padding, self._excision
        is_array = self.antennas > 1
        self._buffer = ArrayBuffer(*front, self.antennas) if is_array else SampleBuffer(*front)
        self._restart()

    def _advance(self) -> list[Result]:
        results: list[Result] = []
        while self._step(results):
            pass
        return results
