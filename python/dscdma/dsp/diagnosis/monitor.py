"""Runs the analysis beside a receiver, second by second, for as long as that finds nothing."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace

import numpy as np

from ..acquisition.correlator import LONGEST_SHORT_CODE
from . import level
from .analysis import diagnose
from .capture import Capture
from .findings import Expectation, Finding, Kind

_TICK = 1.0  # seconds of the stream
_PATIENCE = _TICK  # seconds from one tick until the next stops waiting, as a radio's must
# Ticks from one analysis to the next. A long code's takes seconds.
_PACE, _LONG_PACE = 2, 10
_AFTER_A_PACKET = 10  # ticks without another before it is worth a look
# A capture within this share of one that held only noise is not examined: a short code at 1 dB
# would have moved it further. Chance moves it by 0.4 %.
_SAME_NOISE = 0.01
_CLIPPING_HOLD = 5  # ticks, so that clipped bursts do not each count as news


def _is_news(findings: list[Finding], earlier: list[Finding]) -> bool:
    def clips(some: list[Finding]) -> bool:
        return any(each.cause == "clipping" for each in some)

    is_same = findings and earlier and findings[0].repeats(earlier[0])
    return bool(findings) and (not is_same or clips(findings) > clips(earlier))


def _weight(findings: list[Finding]) -> int:
    """The silence after a transmission, or a scrap of it, explains less than the whole did."""
    vague = {"short": 0, "noise": 1, "silence": 1, "level": 1, "other signal": 2, "weak": 2}
    return vague.get(findings[0].cause, 3)


def _moments(samples: np.ndarray) -> np.ndarray:
    """The power, and the correlation of neighbours, which shows a signal under automatic gain."""
    with np.errstate(all="ignore"):
        sums = [np.vdot(samples[: -lag or None], samples[lag:]) for lag in (0, 1)]
        return np.array(sums) / len(samples)


class Monitor:
    """`findings` are the present ones, and `say` gets them whenever the cause has changed.

    They change only at a tick. The analysis has a thread of its own, and a radio never waits for
    it; a stream that runs faster than its rate does, for up to a tick. While the receiver has its
    signal, only a few samples are judged, for clipping. Without `is_live`, there is one analysis,
    at the end.
    """

    def __init__(
        self,
        expected: Expectation,
        say: Callable[[list[Finding]], None],
        is_live: bool = True,
        skipped: int = 0,
    ) -> None:
        """So many samples were `skipped` before the first that it gets."""
        self.expected, self._say, self._is_live = expected, say, is_live
        self.findings: list[Finding] = []
        self.has_found = self.has_ended = False
        self._skipped = skipped
        waveform = expected.waveform
        self._tick = max(round(_TICK * waveform.sample_rate), 1)
        self._pace = _PACE if waveform.length <= LONGEST_SHORT_CODE else _LONG_PACE
        self._stretches, self._thread = level.Stretches(waveform.sample_rate), ThreadPoolExecutor(1)
        self._capture: Capture | None = Capture(waveform)
        self._analysis: Future[list[Finding]] | None = None
        self.causes: list[Finding] = []  # the findings of the latest analysis
        self._clipping: list[Finding] = []
        self._noise: tuple[np.ndarray, list[Finding]] | None = None  # if the latest saw no more
        self._samples, self._deadline, self._where = 0, 0.0, ""
        self._ticks_to_capture = self._ticks_to_analysis = self._ticks_of_clipping = 0

    @property
    def seconds(self) -> float:
        return self._samples / self.expected.waveform.sample_rate

    @property
    def room(self) -> int:
        """Samples until the next tick."""
        return self._tick - self._samples % self._tick

    def push(self, samples: np.ndarray) -> bool:
        """Of several antennas, the first is examined. Returns whether a tick has passed."""
        if samples.ndim > 1:
            samples, self._where = samples[:, 0], "on antenna 0, "
        has_tick = len(samples) >= self.room
        while len(samples):
            part, samples = samples[: self.room], samples[self.room :]
            if self._capture:
                self._capture.push(part)
            self._judge(self._stretches.push(part))
            self._samples += len(part)
            if not self._samples % self._tick:
                self._on_tick()
        return has_tick

    def finish(self) -> None:
        """The stream ends. If there never was a signal, what is left of it is examined too."""
        self.has_ended = True
        self._judge(self._stretches.finish())
        if self._analysis:
            self.causes, self._analysis = self._analysis.result(), None
            self._publish()
        if self._capture and self._samples and not self.has_found:
            last = self._examine(self._capture)
            if not self.causes or _weight(last) >= _weight(self.causes):
                self.causes = last
        self._capture = None
        self._publish()

    def _examine(self, capture: Capture) -> list[Finding]:
        samples, start = capture.stretch()
        moments, earlier = _moments(samples), self._noise
        if earlier and np.abs(moments - earlier[0]).max() < _SAME_NOISE * earlier[0][0].real:
            return earlier[1]
        try:
            first, *others = diagnose(samples, self.expected, self._skipped + start)
        except Exception as error:  # advice must never be what ends a reception
            return [Finding("failure", f"the samples could not be examined: {error!r}")]
        findings = [replace(first, text=self._where + first.text), *others]
        # A long code lies too far beneath the noise to move it.
        is_telling = first.cause == "noise" and self._pace == _PACE
        self._noise = (moments, findings) if is_telling else None
        return findings

    def note_signal(self) -> None:
        """The receiver has its signal."""
        self.has_found, self._capture, self._analysis = True, None, None
        self._ticks_to_capture = _AFTER_A_PACKET if self.expected.kind is Kind.PACKETS else 2
        self.causes = []
        self.findings = [each for each in self.findings if each.cause == "clipping"]

    def _judge(self, stretches: list[np.ndarray]) -> None:
        for stretch in stretches:
            if share := level.clipped_share(stretch, self.expected.is_radio):
                self._clipping = [level.clipping(share, self.expected.words)]
                self._ticks_of_clipping = _CLIPPING_HOLD

    def _on_tick(self) -> None:
        if (
            self._analysis
            and wait([self._analysis], max(self._deadline - time.monotonic(), 0)).done
        ):
            self.causes, self._analysis = self._analysis.result(), None
        self._publish()
        self._ticks_of_clipping -= 1
        if self._ticks_of_clipping <= 0:
            self._clipping = []
        self._ticks_to_capture -= 1
        self._ticks_to_analysis -= 1
        if not self._capture:
            if self._ticks_to_capture <= 0 and self._is_live:
                self._capture = Capture(self.expected.waveform, self._samples)
                self._ticks_to_analysis = 0
        elif self._is_live and not self._analysis and self._ticks_to_analysis <= 0:
            self._analysis = self._thread.submit(self._examine, self._capture)
            self._capture = Capture(self.expected.waveform, self._samples)
            self._ticks_to_analysis = self._pace
        self._deadline = time.monotonic() + _PATIENCE

    def _publish(self) -> None:
        findings = self.causes
        if self.has_found and self.expected.kind is Kind.PACKETS:  # pauses are then no fault
            findings = [each for each in findings if each.cause not in ("noise", "silence")]
        if all(each.cause not in ("clipping", "format") for each in findings):
            findings = findings + self._clipping
        earlier, self.findings = self.findings, findings
        if _is_news(findings, earlier):
            self._say(findings)
