"""Samples to packets."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..filters.catalog import make_filter
from ..sync.engine import Engine
from ..sync.filter_options import options_on_air
from ..sync.known import half_chip_signature
from ..sync.search import Acquisition
from ..sync.tracker import Tracker, compile_tracker
from ..sync.waveform import Waveform
from ..units import decibels
from .detector import Detector
from .frame import HEADER_SYMBOLS, FrameFormat, body_symbols
from .modulator import ROLLOFF

# Narrow, because the loops' jitter also shakes the interferers that the filter must null.
_LOOP_BANDWIDTHS = (0.01, 0.003)
_SETTLING = 32  # symbols


@dataclass(frozen=True)
class Packet:
    payload: bytes | None  # None if the header was good but the CRC was not
    sample: int  # where the preamble begins
    sinr_db: float
    frequency_hz: float


@dataclass
class _Reception:
    """A frame in progress."""

    start: Acquisition
    tracker: Tracker
    symbols: int  # wanted so far: up to the header, and then up to the end
    rows: list[np.ndarray]
    header: np.ndarray | None = None  # soft symbols


class PacketReceiver(Engine[Packet]):
    """Rates and frequencies are in Hz. Other options go to the filter named by `algorithm`."""

    def __init__(
        self,
        code: Any,
        sample_rate: float = 2e6,
        *,
        chip_rate: float = 1e6,
        intermediate_frequency: float = 0.0,
        max_offset: float | None = None,
        algorithm: str = "krr_apsp",
        **options: Any,
    ) -> None:
        self._frame, self._max_offset = FrameFormat(code), max_offset
        length = len(self._frame.code)
        options = options_on_air(algorithm, options, length)
        # Two samples a chip let the filter use the pulse's excess bandwidth against interferers.
        signature = half_chip_signature(self._frame.code, ROLLOFF)
        self._scale = np.float32(1 / np.linalg.norm(signature))
        self._filter = make_filter(
            algorithm, signature * self._scale, dtype=np.complex64, **options
        )
        super().__init__(
            Waveform(length, sample_rate, chip_rate, "rrc", ROLLOFF, intermediate_frequency)
        )
        compile_tracker(self._buffer, self._frame.code)

    @property
    def shortest_burst(self) -> int:
        """Samples in a frame with no payload."""
        return int(
            (len(self._frame.preamble) + HEADER_SYMBOLS + body_symbols(0)) * self.waveform.period
        )

    def _tune(self, waveform: Waveform) -> int:
        self._detector = Detector(self._frame, waveform, self._max_offset)
        return self._detector.span + 4

    def _restart(self) -> None:
        self._cursor = -2 * self.waveform.period  # where the search goes on
        self._reception: _Reception | None = None

    def _step(self, results: list[Packet]) -> bool:
        return self._receive(self._reception, results) if self._reception else self._search()

    def _search(self) -> bool:
        buffer, detector, period = self._buffer, self._detector, self.waveform.period
        if not buffer.reaches(self._cursor + detector.span * period):
            return False
        buffer.discard_before(self._cursor - 2 * period)
        found = detector.find(buffer, self._cursor)
        self._cursor += detector.shifts * period
        if found:
            tracker = Tracker(buffer, self._frame.code, found, _LOOP_BANDWIDTHS, settling=_SETTLING)
            self._reception = _Reception(
                found, tracker, len(self._frame.preamble) + HEADER_SYMBOLS, []
            )
        return True

    def _receive(self, reception: _Reception, packets: list[Packet]) -> bool:
        preamble, have = self._frame.preamble, sum(map(len, reception.rows))
        rows, _ = reception.tracker.run(reception.symbols - have, preamble[have:])
        if len(rows):
            reception.rows.append(rows * self._scale)
        if have + len(rows) < reception.symbols:
            if self._buffer.is_closed:
                self._reception = None
            return self._buffer.is_closed
        rows = np.concatenate(reception.rows)
        if reception.header is None:
            self._read_header(reception, rows)
        else:
            packets.append(self._read_body(reception, reception.header, rows))
            self._reception = None
        return True

    def _read_header(self, reception: _Reception, rows: np.ndarray) -> None:
        preamble = self._frame.preamble
        self._filter.reset()
        self._filter.train(rows[: len(preamble)], preamble)
        reception.header = self._filter.process(rows[len(preamble) :])
        length = self._frame.payload_length(reception.header)
        if length is None:  # a second look, now that the filter has seen these symbols too
            reception.header = self._filter.apply(rows[len(preamble) :])
            length = self._frame.payload_length(reception.header)
        if length is None:
            self._reception = None
        else:
            self.has_found_signal = True
            reception.symbols += body_symbols(length)

    def _attempts(self, rows: np.ndarray, header: np.ndarray) -> Iterator[np.ndarray]:
        """Soft symbols of the body, with more effort each time."""
        known = np.concatenate([self._frame.preamble, np.sign(header.real)])
        adaptive, body = self._filter, rows[len(known) :]
        yield (forward := adaptive.process(body))
        # Going backwards, the filter arrives already knowing an interferer who joined midway.
        yield (soft := _combine(forward, adaptive.process(body[::-1])[::-1]))
        # Those decisions are nearly all right, and better to train on than the filter's own.
        adaptive.reset()
        adaptive.train(rows[: len(known)], known)
        forward = adaptive.process(body, np.sign(soft))
        yield _combine(forward, adaptive.process(body[::-1], np.sign(soft)[::-1])[::-1])

    def _read_body(self, reception: _Reception, header: np.ndarray, rows: np.ndarray) -> Packet:
        waveform, start = self.waveform, reception.start
        for body in self._attempts(rows, header):
            if (payload := self._frame.decode(np.concatenate([header, body]))) is not None:
                break
        # Lost samples may have cut a failed frame short, so its claimed length is not skipped.
        if payload is None:
            self._cursor = max(self._cursor, start.time + 3 * waveform.period)
        else:  # a little early, for a packet that follows at once
            self._cursor = max(self._cursor, reception.tracker.time - 4 * waveform.period)
        magnitudes = np.abs(body.real, dtype=float)
        sinr = magnitudes.mean() ** 2 / (magnitudes.var() + 1e-30)
        sample = self._samples_before + round(start.time - waveform.samples_per_chip / 2)
        return Packet(payload, sample, float(decibels(sinr)), start.frequency_hz)


def _combine(*passes: np.ndarray) -> np.ndarray:
    """Add soft symbols, each pass weighted by how clean it is around that symbol."""
    total = np.zeros(len(passes[0]))
    for soft in passes:
        errors = np.abs(soft - np.sign(soft.real), dtype=float) ** 2
        total += soft.real / (np.convolve(errors, np.ones(9), "same") + 1e-9) ** 2
    scale = np.mean([np.abs(soft.real) for soft in passes], axis=0)
    return np.sign(total) * scale
