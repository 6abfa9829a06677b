"""The 802.11b engine. Each stage runs only where the cheaper one before it has found something:

    burst detector ─▶ least-squares detector of SYNC ─▶ header, CRC-16 ─▶ frame, CRC-32

Both kinds of SYNC are one m-sequence, the long one shifted by half the symbol rate, and a
scrambler's seed only chooses the place in it. So either detector finds both, with any seed, and
the carrier that it reports tells them apart.

The equalizer's filter is RLS, because the frame has no error correction: only RLS nulls a newcomer
within a few symbols.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from ..acquisition.burst_detector import BLOCK, BurstDetector
from ..acquisition.detection import Detection
from ..acquisition.least_squares import LeastSquaresDetector, Projection
from ..constellation import BPSK, QPSK
from ..filters.rls import Rls
from ..frontend.engine import Effort, Engine
from ..frontend.waveform import Waveform
from ..metering.sinr import estimate_sinr_db
from ..tracking.equalizer import Attempt, Equalizer
from ..tracking.loops import LoopSettings
from ..tracking.warm_up import warm_up
from . import mac, plcp

OUTCOMES = ("frames", "failed", "too_fast")
_ROLLOFF = 0.7  # of the receive filter: the widest that 20 MS/s holds
_MAX_OFFSET = 250e3  # Hz, or 100 ppm: beyond it, one preamble looks like the other
_FALSE_ALARM = 1e-3  # of each detector's test, which costs only time: the CRCs have the last word
_STRETCH = 128  # blocks, or 4 ms, in one call of the burst detector: its arrays stay in the cache
_SPAN, _HOP = 40, 16  # symbols in a test and between two, so that one fits in the short SYNC
# After so many tests in a row this is no preamble, but the body of a frame. One in so many is then
# made, which still fits in the long SYNC.
_EAGER_TESTS, _IDLE_HOPS = 12, 4
# So is each that follows a step in power, since an ACK comes after only 10 symbols of silence. The
# symbols in a mean, the symbols looked through, and a ratio that noise seldom reaches:
_QUIET, _LOOK_BACK, _STEP = 8, 32, 2.0
_RAMP = 4  # symbols at the start of SYNC, in which a sender's power may still be rising
_AHEAD = 448  # symbols that finding a header may read, beyond the block in which it began
_SLOWEST_CLOCK = 1.03  # the most that the DLL can stretch a frame
_CONSTELLATIONS = {1: BPSK, 2: QPSK}  # by Mbit/s
_MARGINS = (4, 6)  # half chips for echoes: 32 taps in all, which is two SIMD groups
# In symbol rates. The PLL must pull in the 1 kHz that 40 symbols of SYNC leave unknown. The DLL
# follows 50 ppm to a tenth of a chip, and moves slowly enough among echoes for the filter.
_PLL_BANDWIDTH, _DLL_BANDWIDTH = 0.015, 0.002
# A sender's carrier may still be settling by tens of kHz. This follows it, but is worse in noise.
_WIDE_PLL_BANDWIDTH = 0.08
_FORGETTING = 0.998  # 500 symbols, which is the DLL's own memory
_REGULARIZATION = 0.1  # of a symbol's energy: the noise at the 10 dB that a frame needs


@dataclass(frozen=True)
class Frame:
    """One whose header was good."""

    data: bytes | None  # with its CRC. None if that failed, or if the rate is not ours.
    mbps: float
    preamble: str  # "long" or "short"
    sample: int  # at which the preamble began
    sinr_db: float  # this and the carrier's offset are NaN where there is no data
    frequency_hz: float
    level_db: float  # the power on its strongest path, relative to full scale

    @property
    def outcome(self) -> str:
        """Which of the `OUTCOMES` it counts among."""
        return "frames" if self.data else "failed" if self.mbps <= 2 else "too_fast"

    def details(self) -> dict[str, object]:
        """What we measured."""
        measured = {"sinr_db": round(self.sinr_db, 1), "frequency_hz": round(self.frequency_hz, 0)}
        return {"mbps": self.mbps, "preamble": self.preamble, "sample": self.sample} | measured


class _Sync(NamedTuple):
    preamble: plcp.Preamble
    start: Detection
    symbols: np.ndarray  # those that the detector saw


class _Begun(NamedTuple):
    """A frame whose header has been read."""

    sync: _Sync
    at: int  # symbols from the start of `sync` to the header
    header: plcp.PlcpHeader


class WifiReceiver(Engine[Frame]):
    """Rates and frequencies are in Hz. `skipped_seconds` is what load shedding has left out."""

    skipped_work = {Effort.LEAST: "whole stretches of samples"}

    def __init__(self, sample_rate: float, intermediate_frequency: float = 0.0) -> None:
        rates = sample_rate, plcp.CHIP_RATE
        waveform = Waveform(len(plcp.BARKER), *rates, "rrc", _ROLLOFF, intermediate_frequency)
        false_alarm = _FALSE_ALARM / (2 * _SPAN * plcp.SYNC_PERIOD)  # for each carrier and place
        self._detectors = {
            each: LeastSquaresDetector(plcp.BARKER, each.sync_sequence, _SPAN, false_alarm)
            for each in (plcp.LONG, plcp.SHORT)
        }
        self.skipped_seconds = 0.0
        # Excision would take a frame for a pulsed jammer.
        super().__init__(waveform, excision=False)
        rls = partial(Rls, forgetting=_FORGETTING, regularization=_REGULARIZATION)
        self._equalizers = {
            mbps: Equalizer(
                plcp.BARKER, waveform.chip_response, partial(rls, modulation=each.name), _MARGINS
            )
            for mbps, each in _CONSTELLATIONS.items()
        }
        warm_up()

    def _tune(self, waveform: Waveform) -> int:
        self._bursts = BurstDetector(plcp.BARKER, waveform, _FALSE_ALARM)
        return BLOCK + _AHEAD

    def _restart(self) -> None:
        self._blocks = 0  # that the burst detector has passed
        self._tests: deque[float] = deque()  # samples at which SYNC may be
        self._taken_until = self._last_test = -math.inf  # samples
        self._failed_until = math.inf  # the sample at which a frame that failed its CRC ends
        self._tests_in_a_row = 0
        self._pending: _Begun | None = None

    def _step(self, results: list[Frame]) -> bool:
        if self._pending:
            return self._read_frame(self._pending, results)
        if not self._tests:
            return self._scan()
        time = self._tests.popleft()
        sync = self._find_sync(time) if self._is_worth_testing(time) else None
        if sync and (begun := self._read_header(sync)):
            self.has_found_signal = True
            self._taken_until = self._time(sync, begun.at + sync.preamble.header_symbols)
            if begun.header.mbps <= 2:
                self._pending = self._redetected(begun)
            else:
                results.append(self._frame(begun))
        return True

    def _scan(self) -> bool:
        buffer, period = self._buffer, self.waveform.period
        start, blocks = self._blocks * BLOCK * period, _STRETCH
        if buffer.is_closed:
            blocks = min(blocks, math.ceil((buffer.received - start) / (BLOCK * period)))
        if blocks <= 0 or not buffer.reaches(start + (blocks * BLOCK + _AHEAD) * period):
            return False
        buffer.discard_before(start - (_SPAN + _HOP) * period)
        self._blocks += blocks
        if self.effort == Effort.LEAST:  # a frame that has begun is still finished
            self.skipped_seconds += blocks * BLOCK / self.waveform.symbol_rate
            return True
        phases = self._bursts.code_phases(buffer, start, blocks)
        for block in np.flatnonzero(~np.isnan(phases)):
            # A burst may have begun late in the block before, too late to show there.
            symbols = block * BLOCK + phases[block] + np.arange(-_HOP // 2, BLOCK - _HOP // 2, _HOP)
            self._tests.extend((start + symbols * period).tolist())
        return True

    def _is_worth_testing(self, time: float) -> bool:
        hop = _HOP * self.waveform.period
        if time < self._taken_until - hop:
            return False
        is_new = time >= self._last_test + 2 * hop or self._last_test < self._failed_until <= time
        self._tests_in_a_row, self._last_test = 0 if is_new else self._tests_in_a_row + 1, time
        is_due = self._tests_in_a_row < _EAGER_TESTS or not self._tests_in_a_row % _IDLE_HOPS
        return is_due or self._follows_a_step(time)

    def _follows_a_step(self, time: float) -> bool:
        start = time - _LOOK_BACK * self.waveform.period
        chips = self._buffer.rows(start, _LOOK_BACK, len(plcp.BARKER), 0.0).view(np.float32)
        powers = np.convolve(np.einsum("kn,kn->k", chips, chips), np.ones(_QUIET), "valid")
        return powers[-1] > _STEP * powers.min()

    def _find_sync(self, time: float) -> _Sync | None:
        projection = Projection(self._buffer, time, _SPAN, plcp.SYNC_PERIOD)
        for preamble, detector in self._detectors.items():
            if not (found := detector.detect(projection, _MAX_OFFSET)):
                break
            if abs(found.frequency_hz) < _MAX_OFFSET and found.onset < found.end:
                found = found.later(found.onset, self.waveform)
                places = found.position + np.arange(found.end)
                return _Sync(preamble, found, preamble.sync_sequence.take(places, mode="wrap"))
        return None

    def _read_header(self, sync: _Sync) -> _Begun | None:
        preamble = sync.preamble
        count = preamble.symbols + preamble.header_symbols + _HOP  # SYNC may seem to start early
        for turns, _ in self._attempts(sync, count, preamble.header_mbps, is_header=True):
            if found := plcp.find_header(turns, preamble):
                return _Begun(sync, *found)
        return None

    def _redetected(self, begun: _Begun) -> _Begun:
        """The header shows where SYNC really was. A test that reached beyond it has blurred the
        carrier and the delay, too much for a whole frame, so that test is made again."""
        sync = begun.sync
        first = begun.at - sync.preamble.symbols
        move = min(max(0, first + _RAMP), first + sync.preamble.sync_symbols - _SPAN)
        if not move and len(sync.symbols) == _SPAN:
            return begun
        better = self._find_sync(self._time(sync, max(move, -_SPAN)))
        return (better and self._read_header(better)) or begun

    def _read_frame(self, begun: _Begun, results: list[Frame]) -> bool:
        sync, at, header = begun
        preamble, mbps = sync.preamble, int(header.mbps)
        first = at + preamble.header_symbols
        end = first + header.microseconds
        last = self._time(sync, _SLOWEST_CLOCK * (end + 3))
        if not (self._buffer.is_closed or self._buffer.reaches(last)):
            return False
        self._pending, fields = None, [(at, 1), (first, preamble.header_mbps), (end, mbps)]
        highest = max(mbps, preamble.header_mbps)
        for turns, attempt in self._attempts(sync, end, highest, is_header=False):
            if mac.has_good_fcs(data := plcp.bytes_of(plcp.decode(turns, *fields))):
                # After a failure the search goes on within the frame, for a stronger one.
                self._taken_until = self._time(sync, end)
                sinr_db = estimate_sinr_db(attempt.outputs, None, _CONSTELLATIONS[highest])
                results.append(self._frame(begun, data, (sinr_db, attempt.frequency_hz)))
                return True
        self._failed_until = self._time(sync, end)
        results.append(self._frame(begun))
        return True

    def _attempts(
        self, sync: _Sync, count: int, mbps: int, is_header: bool
    ) -> Iterator[tuple[np.ndarray, Attempt]]:
        """At `count` symbols whose highest rate is `mbps`, with each one's change of phase in
        quarter turns."""
        constellation = _CONSTELLATIONS[mbps]
        point = constellation.points[0]  # DQPSK lies on the axes, and our QPSK between them
        known = np.pad(sync.symbols * point, (0, count - len(sync.symbols)))
        start = replace(sync.start, gain=sync.start.gain / point)

        def attempts(bandwidth: float) -> Iterator[Attempt]:
            loops = LoopSettings(bandwidth, _DLL_BANDWIDTH, bits_per_symbol=mbps)
            return self._equalizers[mbps].attempts(self._buffer, start, loops, known, is_header)

        for each in chain(attempts(_PLL_BANDWIDTH), islice(attempts(_WIDE_PLL_BANDWIDTH), 1)):
            symbols = np.where(known, known, constellation.decide(each.outputs))
            phases = np.rint(np.angle(symbols / point) / (np.pi / 2)).astype(int)
            yield np.diff(phases, prepend=0), each

    def _time(self, sync: _Sync, symbols: float) -> float:
        return sync.start.time + symbols * self.waveform.period

    def _frame(
        self,
        begun: _Begun,
        data: bytes | None = None,
        measured: tuple[float, float] = (math.nan,) * 2,
    ) -> Frame:
        sync, at, header = begun
        began = self._time(sync, at - sync.preamble.symbols) - self.waveform.samples_per_chip / 2
        sample = self._samples_before + max(round(began), 0)
        level_db = 10 * math.log10(abs(sync.start.gain) ** 2 / len(plcp.BARKER) + 1e-60)
        return Frame(data, header.mbps, sync.preamble.name, sample, *measured, level_db)
