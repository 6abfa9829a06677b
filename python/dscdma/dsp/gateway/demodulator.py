"""Demodulates and decodes one candidate from the residual as it stands."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial

import numpy as np

from ..filters.catalog import checked_algorithm, checked_options, make_filter
from ..frontend.pulse import raised_cosine
from ..metering.sinr import estimate_sinr_db
from ..packets.frame import FrameFormat, Header
from ..packets.layouts import CODED
from ..tracking.equalizer import Equalizer
from ..tracking.loops import LoopSettings
from ..workers import Task
from .basis import basis_for
from .candidates import Candidate
from .packet_channel import PacketChannel
from .rake import MOST_CLOCK_ERROR, Track, follow
from .replica import Replica
from .residual import Residual

# Of the rake's sureness. The turbo code needs 0.58, and smoothing a faded packet adds up to 0.2.
_DECODABLE, _HOPELESS = 0.53, 0.35
_FADING = 300  # symbols: a channel that stays the same for longer suits the rake well enough
_TAIL = 0.6  # symbols after the last, for its pulses and echoes
# The loops before the adaptive filter, in symbol rates. Narrow, because strong interferers throw
# wider ones off, and because their jitter also shakes the interferers that the filter must null.
_CARRIER_BANDWIDTHS, _TIMING_BANDWIDTH = (0.002, 0.02), 0.001  # the least and the most
_CARRIER_HZ = 10.0  # what a crystal's drift needs, which counts on a slow link
_SETTLING = 32  # symbols, in which the loops' cancellers converge
# Interferers' clocks slide against ours, so their statistics are soon out of date.
_ROBUST_MEMORY = 16  # code lengths
# By code length. Each solve goes on from the last, so more dimensions only cost time. With 16,
# 0.7 dB is lost under four interferers 40 dB up.
_ROBUST_RANKS = {31: 24}

_Reading = tuple[np.ndarray, np.ndarray]  # real outputs, and half log-likelihood ratios


class Demodulator:
    """`options` go to the adaptive filter that `algorithm` names."""

    def __init__(
        self, frames: Sequence[FrameFormat], algorithm: str, options: Mapping[str, object]
    ) -> None:
        self._frames, self._algorithm = frames, checked_algorithm(algorithm)
        self._preamble = len(frames[0].preamble)
        self._equalizers: dict[int, Equalizer] = {}
        options = checked_options(self._algorithm, dict(options))
        if options.keys() & {"antennas", "margin"}:
            raise ValueError("packets are read from one stream, with no antennas or margin option")
        if self._algorithm == "krr_apsp" and options.get("variant", "robust") == "robust":
            length = len(frames[0].code)
            usual = {
                "forgetting": 1 - 1 / (_ROBUST_MEMORY * length),
                "rank": _ROBUST_RANKS.get(length),
            }
            options |= {name: value for name, value in usual.items() if options.get(name) is None}
        self._make = partial(make_filter, self._algorithm, dtype=np.complex64, **options)

    def restart(self, residual: Residual) -> None:
        self._residual, rate = residual, round(residual.waveform.samples_per_chip)
        frames = self._frames
        self._basis = cache(lambda code: basis_for(frames[code].code.tobytes(), rate))

    def equalizer(self, code: int) -> Equalizer:
        """It is made, and so compiled, when it is first needed."""
        if code not in self._equalizers:
            self._equalizers[code] = Equalizer(self._frames[code].code, raised_cosine, self._make)
        return self._equalizers[code]

    def header_end(self, start: float) -> float:
        return self._end(start, self._preamble + CODED.header_symbols)

    def read(self, candidate: Candidate, adaptively: bool) -> Task[None]:
        """Take the candidate as far as the samples allow: its header, its payload, its replica.

        Its `end` moves on if it needs more samples.
        """
        if not candidate.header:
            yield from self._read_header(candidate, adaptively)
            candidate.is_plausible = bool(candidate.header)
        if (header := candidate.header) and candidate.end <= self._residual.received:
            outputs = yield from (self._equalize if adaptively else self._rake)(candidate, header)
            if candidate.payload is None and len(outputs):
                known = self._frames[candidate.code].known(header)
                sent = known if header.layout is CODED else np.sign(outputs)
                self._measure(candidate, outputs, sent, adaptively)

    def _read_header(self, candidate: Candidate, adaptively: bool) -> Task[None]:
        frame = self._frames[candidate.code]
        repeat_end = self._end(candidate.start, self._preamble + CODED.repeated_header_symbols)
        sizes = [CODED.header_symbols]
        sizes += [CODED.repeated_header_symbols] * (repeat_end <= self._residual.received)
        candidate.end = repeat_end
        for size in sizes:
            known = np.concatenate([frame.preamble, np.zeros(size, np.float32)])
            if adaptively:
                attempts = self._attempts(candidate, known)
            else:
                track = yield from self._follow(candidate, known)
                attempts = iter([(track.outputs, track.soft)])
            for outputs, soft in attempts:
                if header := frame.read_header(soft):
                    candidate.header = header
                    self._measure(candidate, outputs, frame.known(header)[: len(known)], adaptively)
                    candidate.end = self._end(candidate.start, frame.symbols(header))
                    return

    def _rake(self, candidate: Candidate, header: Header) -> Task[np.ndarray]:
        """Try for the payload, and again with a smoothed channel. Returns the last outputs."""
        known = self._frames[candidate.code].known(header)
        track = yield from self._follow(candidate, known)
        if track.sureness < _HOPELESS:
            return track.outputs
        channel, is_near = self._channel(candidate, track), track.sureness > _DECODABLE
        if is_near:
            yield from self._decode(candidate, header, (track.outputs, track.soft), channel)
        if candidate.replica or header.layout is not CODED:  # which alone has pilots
            return track.outputs
        if (yield from channel.estimate(known, track.precisions)) >= _FADING and not is_near:
            return track.outputs
        _, _, precisions, decisions = yield from channel.demodulate(known)
        yield from channel.estimate(decisions, precisions)
        outputs, soft, *_ = yield from channel.demodulate(known)
        yield from self._decode(candidate, header, (outputs, soft), channel)
        return outputs

    def _equalize(self, candidate: Candidate, header: Header) -> Task[np.ndarray]:
        """As `_rake`, with the adaptive filter. There are no outputs if the samples end early."""
        known = self._frames[candidate.code].known(header)
        outputs = known[:0]
        for outputs, soft in self._attempts(candidate, known):
            yield from self._decode(candidate, header, (outputs, soft), None)
            if candidate.replica:
                break
        return outputs

    def _decode(
        self, candidate: Candidate, header: Header, attempt: _Reading, channel: PacketChannel | None
    ) -> Task[None]:
        """If the CRC is good, set its payload, its SINR and its replica."""
        frame, (outputs, soft) = self._frames[candidate.code], attempt
        if (payload := frame.read_payload(soft, header)) is not None:
            symbols = frame.encode(payload, header.layout)
            candidate.payload, candidate.sinr_db = payload, estimate_sinr_db(outputs, symbols)
            candidate.demodulator = "rake" if channel else self._algorithm
            if not channel:
                channel = self._channel(candidate, (yield from self._follow(candidate, symbols)))
            candidate.replica = Replica(channel, symbols)

    def _measure(
        self, candidate: Candidate, outputs: np.ndarray, sent: np.ndarray, adaptively: bool
    ) -> None:
        candidate.demodulator = self._algorithm if adaptively else "rake"
        residual, candidate.sinr_db = self._residual, estimate_sinr_db(outputs[: len(sent)], sent)
        blocks = residual.blocks(candidate.start, self._end(candidate.start, len(sent)))
        candidate.measured_at = residual.level(blocks)

    def _attempts(self, candidate: Candidate, known: np.ndarray) -> Iterator[_Reading]:
        pll = _CARRIER_HZ / self._residual.waveform.symbol_rate
        pll = min(max(pll, _CARRIER_BANDWIDTHS[0]), _CARRIER_BANDWIDTHS[1])
        loops = LoopSettings(pll, _TIMING_BANDWIDTH, settling=_SETTLING)
        for outputs, precisions, _ in self.equalizer(candidate.code).attempts(
            self._residual, candidate.detection, loops, known, not candidate.header
        ):
            yield outputs.real, outputs.real * precisions

    def _follow(self, candidate: Candidate, known: np.ndarray) -> Task[Track]:
        return follow(
            self._residual, self._basis(candidate.code), candidate.detection, self._preamble, known
        )

    def _channel(self, candidate: Candidate, track: Track) -> PacketChannel:
        return PacketChannel(
            self._residual, self._basis(candidate.code), candidate.detection, track
        )

    def _end(self, start: float, symbols: int) -> float:
        return start + (symbols * (1 + MOST_CLOCK_ERROR) + _TAIL) * self._residual.period
