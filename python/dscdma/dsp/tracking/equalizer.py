"""The adaptive MMSE receiver for a frame: track it, train on its start, decide the rest, and retry.

The filter is fractionally spaced. With two samples a chip, it gathers echoes and uses the pulse's
excess bandwidth against interferers, with no model of either.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..acquisition.detection import Detection
from ..filters.base import AdaptiveFilter
from ..frontend.pulse import signature
from ..frontend.samples import SampleBuffer
from .loops import LoopSettings, Tracker

_NEARBY = np.ones(9) / 9  # symbols over which a pass's error is judged
_CLEANEST = 0.01  # error power: no stretch is trusted more than one this clean
_HOPELESS = 0.3  # of the pilots wrong: training on its decisions has saved no frame beyond 0.22


class Attempt(NamedTuple):
    """The arrays have a value for each symbol, which is 0 if it was trained on or never came."""

    outputs: np.ndarray  # on the scale of the constellation
    precisions: np.ndarray  # one over the error's power in a real dimension
    frequency_hz: float


@dataclass
class _Pass:
    """A pass through a frame, as far as it has come."""

    buffer: SampleBuffer
    start: Detection
    tracker: Tracker
    trained: int  # symbols
    half_chips: np.ndarray
    frequencies: np.ndarray  # for each symbol tracked, in cycles a sample
    outputs: np.ndarray  # for each symbol after those trained on


class Equalizer:
    """`make` builds the filter for a signature, and `pulse` is a chip after the matched filter.

    The filter sees `margins` more half chips, before and after its symbol.
    """

    def __init__(
        self,
        code: np.ndarray,
        pulse: Callable[[np.ndarray], np.ndarray],
        make: Callable[[np.ndarray], AdaptiveFilter],
        margins: tuple[int, int] = (0, 0),
    ) -> None:
        shape = signature(code, pulse, 2, np.arange(-margins[0], 2 * len(code) + margins[1]))
        self._code, self._margins = code, margins
        self._scale = np.float32(1 / np.linalg.norm(shape))
        self._filter = make(shape * self._scale)
        self._corner = complex(self._filter.constellation.points[0])  # in the first quadrant
        self._open: _Pass | None = None  # that the filter is at the end of

    def attempts(
        self,
        buffer: SampleBuffer,
        start: Detection,
        loops: LoopSettings,
        known: np.ndarray,
        is_header: bool,
    ) -> Iterator[Attempt]:
        """At the frame, with more effort each time. There are none if its samples end at once.

        `known` has each symbol of the frame, or 0. Those before the first 0 are trained on. If a
        header is read at the first attempt, the payload's goes on from there.
        """
        header, self._open, known = self._open, None, known.astype(np.complex64)
        if (
            header
            and (header.buffer, header.start) == (buffer, start)
            and self._fits(header, known)
        ):
            # A shortcut, tried once: under strong interferers, a pass that was trained on the
            # header loses fewer packets than one that decided it.
            yield from islice(self._attempts(header, known, is_header), 1)
        tracker, trained = Tracker(buffer, self._code, start, loops), int((known == 0).argmax())
        fresh = _Pass(buffer, start, tracker, trained, known[:0], np.zeros(0), known[:0])
        yield from self._attempts(fresh, known, is_header)

    def _fits(self, header: _Pass, known: np.ndarray) -> bool:
        """Whether its decisions were the `known` symbols."""
        sent = known[header.trained :][: len(header.outputs)]
        return len(sent) == len(header.outputs) and not self._share_wrong(header.outputs, sent)

    def _share_wrong(self, outputs: np.ndarray, known: np.ndarray) -> float:
        """Among the `known` symbols that are not 0."""
        errors = self._filter.constellation.bit_errors(outputs, known)[known != 0]
        return np.count_nonzero(errors) / max(len(errors), 1)

    def _attempts(self, current: _Pass, known: np.ndarray, is_header: bool) -> Iterator[Attempt]:
        adaptive, rows = self._filter, self._track(current, known)
        trained = int((known == 0).argmax())
        if len(rows) < trained + len(_NEARBY):
            return
        body, waveform = rows[trained:], current.buffer.waveform

        def train() -> None:
            adaptive.reset()
            adaptive.train(rows[:trained], known[:trained])

        def result(*passes: np.ndarray) -> Attempt:
            outputs, precisions = np.zeros_like(known), np.zeros(len(known), np.float32)
            outputs[trained : len(rows)], precisions[trained : len(rows)] = self._combine(passes)
            return Attempt(outputs, precisions, waveform.offset_hz(current.frequencies.mean()))

        if not len(current.outputs):
            train()
        further = adaptive.process(rows[current.trained + len(current.outputs) :])
        current.outputs = np.concatenate([current.outputs, further])
        self._open = current if is_header else None
        yield result(forward := current.outputs[-len(body) :])
        self._open = None
        # Going backwards, the filter arrives already knowing an interferer who joined midway.
        yield (both := result(forward, adaptive.process(body[::-1])[::-1]))
        outputs, pilots = both.outputs[trained : len(rows)], known[trained : len(rows)]
        if self._share_wrong(outputs, pilots) > _HOPELESS:
            return
        # Those decisions are nearly all right, and better to train on than the filter's own.
        sent = np.where(pilots, pilots, adaptive.constellation.decide(outputs))
        train()
        yield result(adaptive.process(body, sent), adaptive.process(body[::-1], sent[::-1])[::-1])

    def _track(self, current: _Pass, known: np.ndarray) -> np.ndarray:
        """The filter's row for each symbol of the frame, or for as many as the samples hold."""
        done, period = len(current.frequencies), 2 * len(self._code)
        more = len(known) + any(self._margins) - done
        half_chips, telemetry = current.tracker.run(more, known[done : current.trained])
        half_chips.view(np.float32)[:] *= self._scale
        current.half_chips = stream = np.concatenate([current.half_chips, half_chips.ravel()])
        current.frequencies = np.concatenate([current.frequencies, telemetry["frequency"]])
        if not any(self._margins) or not len(stream):
            return stream.reshape(-1, period)
        rows = sliding_window_view(np.pad(stream, self._margins), period + sum(self._margins))
        return rows[::period][: len(known)]

    def _combine(self, passes: tuple[np.ndarray, ...]) -> tuple[np.ndarray, np.ndarray]:
        """Outputs and precisions. Each pass counts by how clean it is around that symbol."""
        y, corner = np.array(passes), self._corner
        squared = (np.abs(y.real) - corner.real) ** 2 + (np.abs(y.imag) - corner.imag) ** 2
        errors = np.array([np.convolve(row, _NEARBY, "same") for row in squared]) + 1e-9
        outputs = np.average(y, 0, errors**-2) if len(y) > 1 else y[0]
        return outputs, 2 / (errors.min(0) + _CLEANEST)
