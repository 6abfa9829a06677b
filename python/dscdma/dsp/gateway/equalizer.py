"""The adaptive MMSE receiver for packets. It is costly, and nulls what the rake has to suffer."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..acquisition.detection import Detection
from ..constellation import BPSK
from ..filters.base import AdaptiveFilter
from ..filters.catalog import checked_algorithm, checked_options, make_filter
from ..frontend.pulse import half_chip_signature
from ..packets.frame import FrameFormat
from ..tracking.loops import LoopSettings, Tracker
from ..workers import Task, complete, complete_all
from .residual import Residual

# In symbol rates. Narrow, because strong interferers throw wider loops off, and because the loops'
# jitter also shakes the interferers that the filter must null.
_CARRIER_BANDWIDTHS, _TIMING_BANDWIDTH = (0.002, 0.02), 0.001  # the least and the most
_CARRIER_HZ = 10.0  # what a crystal's drift needs, which counts on a slow link
_SETTLING = 32  # symbols, in which the loops' cancellers converge
_NEARBY = np.ones(9) / 9  # symbols over which a pass's error is judged
_CLEANEST = 0.01  # error power: no stretch is trusted more than one this clean
# Interferers' clocks slide against ours, so their statistics are soon out of date.
_ROBUST_MEMORY = 16  # code lengths
# One core tracks a run of symbols while another filters the run before, which takes twice as long.
_FIRST_RUN = 96

Attempt = tuple[np.ndarray, np.ndarray]  # outputs and soft symbols


@dataclass
class _Pass:
    """A pass through a frame, as far as it has come."""

    start: Detection
    tracker: Tracker
    rows: list[np.ndarray]  # those trained on, and then each run
    outputs: list[np.ndarray]  # of each run

    def leads_to(self, start: Detection, known: np.ndarray) -> bool:
        """Whether it began at `start`, and its decisions were the `known` symbols."""
        if start is not self.start or not self.outputs:
            return False
        decided = np.sign(np.concatenate(self.outputs).real)
        sent = known[len(self.rows[0]) :][: len(decided)]
        return len(sent) == len(decided) and bool((decided == sent)[sent != 0].all())


class Equalizer:
    """`options` go to the filter that `algorithm` names."""

    def __init__(self, frame: FrameFormat, algorithm: str, options: Mapping[str, object]) -> None:
        self._frame = frame
        # Two samples a chip let the filter use the pulse's excess bandwidth against interferers.
        signature = half_chip_signature(frame.code)
        self._scale = np.float32(1 / np.linalg.norm(signature))
        algorithm, options = checked_algorithm(algorithm), checked_options(algorithm, dict(options))
        is_robust = algorithm == "krr_apsp" and options.get("variant", "robust") == "robust"
        if is_robust and options.get("forgetting") is None:
            options["forgetting"] = 1 - 1 / (_ROBUST_MEMORY * len(frame.code))
        self._filter: AdaptiveFilter = make_filter(
            algorithm, signature * self._scale, dtype=np.complex64, **options
        )
        self._open: _Pass | None = None  # that the filter is at the end of

    def attempts(
        self, residual: Residual, start: Detection, known: np.ndarray, is_header: bool
    ) -> Iterator[Attempt]:
        """At the frame, with more effort each time.

        `known` has each symbol of the frame, or 0. Those before the first 0 are trained on, and
        come out as 0. If a header is read at the first attempt, the payload's goes on from there.
        """
        header, self._open = self._open, None
        if header and header.leads_to(start, known):
            # A shortcut, tried once: under strong interferers, a pass that was trained on the
            # header loses fewer packets than one that decided it.
            yield from islice(self._attempts(header, known, is_header), 1)
        training = known[: int((known == 0).argmax())]
        yield from self._attempts(self._begin(residual, start, training), known, is_header)

    def _attempts(self, current: _Pass, known: np.ndarray, is_header: bool) -> Iterator[Attempt]:
        adaptive, trained = self._filter, int((known == 0).argmax())
        self._advance(current, len(known))
        rows = np.concatenate(current.rows)
        if len(rows) < trained + len(_NEARBY):
            return
        body = rows[trained:]

        def result(*passes: np.ndarray) -> Attempt:
            outputs, soft = np.zeros((2, len(known)), np.float32)
            outputs[trained : len(rows)], soft[trained : len(rows)] = _combine(passes)
            return outputs, soft

        self._open = current if is_header else None
        yield result(forward := np.concatenate(current.outputs)[-len(body) :])
        self._open = None
        # Going backwards, the filter arrives already knowing an interferer who joined midway.
        yield (both := result(forward, adaptive.process(body[::-1])[::-1]))
        # Those decisions are nearly all right, and better to train on than the filter's own.
        decisions = np.where(known, known, BPSK.decide(both[1]).real)[trained : len(rows)]
        adaptive.reset()
        adaptive.train(rows[:trained], known[:trained])
        forward = adaptive.process(body, decisions)
        yield result(forward, adaptive.process(body[::-1], decisions[::-1])[::-1])

    def _begin(self, residual: Residual, start: Detection, training: np.ndarray) -> _Pass:
        carrier = _CARRIER_HZ * residual.period / residual.waveform.sample_rate
        pll = min(max(carrier, _CARRIER_BANDWIDTHS[0]), _CARRIER_BANDWIDTHS[1])
        loops = LoopSettings(pll, _TIMING_BANDWIDTH, settling=_SETTLING)
        tracker = Tracker(residual, self._frame.code, start, loops)
        rows = tracker.run(len(training), training.astype(np.complex64))[0] * self._scale
        self._filter.reset()
        self._filter.train(rows, training[: len(rows)])
        return _Pass(start, tracker, [rows], [])

    def _advance(self, current: _Pass, end: int) -> None:
        """To symbol `end`, or as far as the samples go."""
        rows, outputs = current.rows, current.outputs

        def track(symbols: int) -> Task[None]:
            rows.append((yield from current.tracker.running(symbols))[0] * self._scale)

        def catch_up() -> Task[None]:
            outputs.extend(map(self._filter.process, rows[1 + len(outputs) :]))
            yield from ()

        done, size = sum(map(len, rows)), _FIRST_RUN
        while done < end:
            complete_all([track(min(end - done, size)), catch_up()])
            done, size = done + size, 2 * size
        complete(catch_up())


def _combine(passes: tuple[np.ndarray, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Each pass counts by how clean it is around that symbol."""
    total, weights, least = 0.0, 0.0, np.inf
    for outputs in passes:
        squared = ((np.abs(outputs.real) - 1) ** 2 + outputs.imag**2).astype(float)
        errors = np.convolve(squared, _NEARBY, "same") + 1e-9
        total, weights = total + outputs.real / errors**2, weights + 1 / errors**2
        least = np.minimum(least, errors)
    combined = np.asarray(total / weights, np.float32)
    return combined, np.asarray(2 * combined / (least + _CLEANEST), np.float32)
