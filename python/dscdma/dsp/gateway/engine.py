"""Samples to packets, for any number of codes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from ... import checks
from ..frontend.downconverter import Downconverter, checked_offset
from ..frontend.engine import Effort, Engine
from ..frontend.pulse import ROLLOFF
from ..frontend.waveform import Waveform
from ..packets.frame import Codes, FrameFormat, Header, named_frames
from ..packets.layouts import CODED, PLAIN
from ..packets.modulator import Modulator
from ..tracking.warm_up import warm_up
from ..workers import complete
from .acquisition import BLOCKS_AHEAD, Acquisition
from .candidates import Candidate
from .demodulator import Demodulator
from .residual import Residual
from .sic import Schedule

_LOOK_AHEAD = 2  # symbols past a block that its search reads


@dataclass(frozen=True)
class Packet:
    code: str
    payload: bytes | None  # None if the header was good but the CRC was not
    sample: int  # where the preamble begins
    sinr_db: float
    frequency_hz: float
    demodulator: str  # whose SINR that is: "rake", or the adaptive filter's algorithm

    def details(self) -> dict[str, object]:
        """All but the payload."""
        return {"code": self.code, "sample": self.sample} | self.measurements()

    def measurements(self) -> dict[str, object]:
        return {key: getattr(self, key) for key in ("sinr_db", "frequency_hz", "demodulator")}


class Gateway(Engine[Packet]):
    """Rates and frequencies are in Hz. `options` go to the filter named by `algorithm`.

    Work is done at fixed places in the stream: where a block or a packet ends. That is why the
    results do not depend on how it is cut. If it `is_live`, everything is compiled now; otherwise
    each part is when a packet first needs it.
    """

    skipped_work = {
        Effort.REDUCED: "the least-squares detector and the adaptive filter",
        Effort.LEAST: "cancellation, the least-squares detector and the adaptive filter",
    }

    def __init__(
        self,
        codes: Codes,
        sample_rate: float = 2e6,
        *,
        chip_rate: float = 1e6,
        intermediate_frequency: float = 0.0,
        max_offset: float | None = None,
        excision: bool = True,
        cancel: bool = True,
        algorithm: str = "krr_apsp",
        options: Mapping[str, object] | None = None,
        is_live: bool = True,
    ) -> None:
        frames = named_frames(codes)
        self._names, self._frames = list(frames), list(frames.values())
        self._max_offset, self._cancels = max_offset, checks.flag("cancel", cancel)
        self._demodulator = Demodulator(self._frames, algorithm, options or {})
        if is_live:
            _compile()
        if is_live or options:  # only the filter itself can check the options' values
            self._demodulator.equalizer(0)
        self._block = len(self._frames[0].preamble)  # symbols
        length = len(self._frames[0].code)
        super().__init__(
            Waveform(length, sample_rate, chip_rate, "rrc", ROLLOFF, intermediate_frequency),
            excision,
        )

    @property
    def shortest_burst(self) -> int:
        """Samples in a frame with no payload."""
        return int(self._frames[0].symbols(Header(PLAIN, 0)) * self.waveform.period)

    def _tune(self, waveform: Waveform) -> int:
        self.max_offset = max_offset = checked_offset(waveform, self._max_offset)
        self._downconverter = Downconverter(waveform, max_offset)
        self._acquisition = Acquisition(
            Residual(self._downconverter.waveform, self._block), self._frames, max_offset
        )
        return 2

    def _restart(self) -> None:
        self._residual = residual = Residual(self._downconverter.waveform, self._block)
        self._acquisition.restart(residual)
        self._demodulator.restart(residual)
        self._schedule = Schedule(residual, self._acquisition, self._demodulator, self._cancels)
        self._symbols = self._blocks = 0  # taken in, and searched

    def _step(self, results: list[Packet]) -> bool:
        schedule, period = self._schedule, self._residual.period
        block_end = (self._blocks + 1) * self._block + _LOOK_AHEAD
        next_end = schedule.next_end
        target = math.ceil(min(block_end, next_end / period))
        available = self._downconverter.symbols_in(self._buffer)
        if target > available:
            is_spent = (self._blocks - BLOCKS_AHEAD) * self._block > available
            if not self._buffer.is_closed or (is_spent and not schedule.candidates.pending):
                return False
        count = max(min(target, available) - self._symbols, 0)
        if count:
            self._residual.add(self._downconverter.take(self._buffer, self._symbols, count))
        if silence := target - self._symbols - count:
            self._residual.add(np.zeros(silence * period, np.complex64))
        self._symbols, schedule.effort = target, self.effort
        if next_end <= self._residual.received:
            schedule.read_ended()
        if target == block_end:
            schedule.add_block(self._blocks)
            self._blocks += 1
        done = schedule.candidates.take_done(in_order=len(self._frames) == 1)
        self.has_found_signal |= bool(done)
        results += [self._packet(c) for c in done if not self._was_cut_short(c)]
        return True

    def _was_cut_short(self, candidate: Candidate) -> bool:
        last = (candidate.end - 2 * self._residual.period) * self._downconverter.step
        return candidate.payload is None and last > self._buffer.received

    def _packet(self, candidate: Candidate) -> Packet:
        start = candidate.start * self._downconverter.step - self.waveform.samples_per_chip / 2
        return Packet(
            self._names[candidate.code],
            candidate.payload,
            self._samples_before + round(start),
            candidate.sinr_db,
            float((candidate.replica or candidate.detection).frequency_hz),
            candidate.demodulator,
        )


@cache
def _compile() -> None:
    """Receive one packet, so that no stream waits for the compiler."""
    frames = [FrameFormat("gold5:0")]
    residual = Residual(Waveform(31, 2, 1, "rrc", ROLLOFF, 0), len(frames[0].preamble))
    residual.add(np.pad(Modulator("gold5:0", fec=True).burst(b""), (0, residual.block)))
    demodulator = Demodulator(frames, "matched_filter", {})
    demodulator.restart(residual)
    schedule = Schedule(residual, Acquisition(residual, frames, 0.0), demodulator, True)
    schedule.add_block(BLOCKS_AHEAD)
    for candidate in schedule.candidates.decoded:  # only a fading packet would need this
        if candidate.replica:
            complete(candidate.replica.channel.demodulate(frames[0].encode(b"", CODED)))
    warm_up()
