"""A stream of bytes as frames of symbols, and back."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..estimation.flat_fading import FlatFadingEstimator
from ..sequences import KnownSequence
from ..signalling import Signalling
from .stream_frame import OFFSETS, Frame, StreamFormat

_FAINTEST, _LOUDEST = 1e-12, 1e15  # a soft symbol outside these has no float32 power: not heard


class Framer:
    """A transmission is a `lead_in`, any number of frames, and the `last`.

    Of the bytes that are pushed, up to a frame's are left `waiting`, since they may be the last.
    """

    def __init__(self, sequence: KnownSequence, signalling: Signalling, fec: bool) -> None:
        self.format, self._fec, self.offset = StreamFormat(sequence, signalling), fec, 0
        self.capacity, self.waiting = self.format.capacity(fec), b""
        self.frame(b"")  # compile now, so that no stream waits for it

    def lead_in(self) -> np.ndarray:
        """Idle frames, on which a receiver locks and trains. A coded link may be too weak for
        every sync word to be found, so it has two."""
        self.offset, self.waiting = 0, b""
        return np.tile(self.frame(b""), 1 + self._fec)

    def push(self, data: bytes) -> Iterator[np.ndarray]:
        """The frames that are then full."""
        data, size = self.waiting + data, self.capacity
        starts = range(0, len(data) - size, size)
        self.waiting = data[len(starts) * size :]
        return (self.frame(data[start : start + size]) for start in starts)

    def flush(self) -> np.ndarray:
        """What is `waiting`, or an idle frame."""
        payload, self.waiting = self.waiting, b""
        return self.frame(payload)

    def frame(self, payload: bytes, is_last: bool = False) -> np.ndarray:
        """Of up to `capacity` bytes. With none it is idle."""
        symbols = self.format.encode(Frame(self.offset, payload, is_last, self._fec))
        self.offset += len(payload)
        return symbols

    def last(self, payload: bytes) -> np.ndarray:
        """A sync word follows it, so that a receiver sees its end as it sees any other's."""
        return np.append(self.frame(payload, True), self.format.known[: self.format.sync])


class Delivery(NamedTuple):
    frame: Frame  # whose offset does not start again at 2³²
    gap: int  # the bytes that are missing before it
    is_first: bool  # of a transmission, as far as it was heard
    symbol: int  # at which it ended, counted from the deframer's first


class Deframer:
    """Takes a receiver's soft symbols, at any scale and phase. Call `seek` before the first."""

    def __init__(self) -> None:
        self._format: StreamFormat | None = None
        self._symbols, self._position = 0, 0
        self._expected: int | None = None  # the next frame's offset

    def seek(
        self, sequence: KnownSequence, signalling: Signalling, position: int
    ) -> list[Delivery]:
        """The next symbol has this `position` in its frame. Returns what came before."""
        stream_format, deliveries = StreamFormat(sequence, signalling), self.finish()
        self._format, count = stream_format, stream_format.symbols
        self._estimator = FlatFadingEstimator(count, signalling.pilots, stream_format.constellation)
        self._heard, self._position = np.zeros(count, np.complex64), position % count
        return deliveries

    def push(self, soft: np.ndarray) -> list[Delivery]:
        deliveries: list[Delivery] = []
        while self._format and len(soft):
            part, soft = np.split(soft, [self._format.symbols - self._position])
            is_heard = (abs(part) > _FAINTEST) & (abs(part) < _LOUDEST)
            self._heard[self._position :][: len(part)] = np.where(is_heard, part, 0)
            self._position, self._symbols = self._position + len(part), self._symbols + len(part)
            if self._position == self._format.symbols:
                deliveries += self.finish()
        self._symbols += len(soft)
        return deliveries

    def finish(self) -> list[Delivery]:
        """Read the frame as far as it has come. A code may make up for the rest."""
        self._position = 0
        if not (self._format and self._heard.any()):
            return []
        gains, noises, _ = self._estimator.estimate(self._heard, self._format.known)
        level = self._format.constellation.bits_per_symbol**-0.5
        frame = self._format.decode(self._heard * gains.conj() * (2 * level / noises))
        self._heard[:] = 0
        return [self._placed(frame)] if frame else []

    def _placed(self, frame: Frame) -> Delivery:
        """A number that goes back, or any after the last frame, is another transmission's."""
        gap = (frame.offset - (self._expected or 0)) % OFFSETS
        is_first = self._expected is None or gap >= OFFSETS // 2
        offset, gap = (frame.offset,) * 2 if is_first else ((self._expected or 0) + gap, gap)
        self._expected = None if frame.is_last else offset + len(frame.payload)
        return Delivery(frame._replace(offset=offset), gap, is_first, self._symbols)
