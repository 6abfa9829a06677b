"""Notices what a receiving radio does not say: lost samples, and a converter that clips."""

import math
from collections.abc import Callable

import numpy as np

from ..dsp.diagnosis.level import Stretches, clipped_share

BUFFER_SAMPLES = 1 << 22  # after a source: with less, a HackRF loses and repeats samples in a pause
_WATCH = 1.0  # seconds judged at a time: many of any driver's bursts
_LEAST_LOSS = 0.05  # seconds: drivers deliver in bursts, so the clock cannot see less
_REPEAT = 10.0  # seconds between complaints of one kind, so that they do not bury the results


class Complaints:
    """Says each kind of thing at once, and after that only now and then."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say, self._said = say, dict[str, float]()

    def make(self, kind: str, now: float, text: str) -> None:
        if now >= self._said.get(kind, -math.inf) + _REPEAT:
            self._said[kind] = now
            self._say(text)


class Health:
    """Times are in seconds on any steady clock."""

    def __init__(
        self, sample_rate: float, say: Callable[[str], None], device: str = "radio"
    ) -> None:
        self._rate, self._complaints, self._device = sample_rate, Complaints(say), device
        self.samples = self.overflows = 0
        self._stretches = Stretches(sample_rate)
        self._since: float | None = None
        self._latest = 0.0
        # The clock's lead over the samples. A pause raises it for a while, and a loss for good.
        self._least_lead, self._usual_lead = math.inf, math.inf

    def note_overflow(self, now: float) -> None:
        self.overflows += 1
        text = f"the {self._device} lost samples at {self.samples / self._rate:.2f} s"
        self._complaints.make("lost", now, f"{text} (overflow {self.overflows})")

    def note_samples(self, samples: np.ndarray, now: float) -> None:
        self.samples += len(samples)
        self._watch_level(samples, now)
        self._least_lead = min(self._least_lead, now - self.samples / self._rate)
        self._since = now if self._since is None else self._since
        # A pause counts for nothing, since the samples that it held up may yet arrive.
        self._since += max(now - self._latest - _WATCH / 4, 0) if self._latest else 0
        self._latest = now
        if now - self._since < _WATCH:
            return
        if (lost := self._least_lead - self._usual_lead) > _LEAST_LOSS:
            self._complaints.make(
                "lost",
                now,
                f"about {lost:.2f} s of samples were lost or are late: the computer is not "
                f"keeping up with the {self._device}",
            )
        self._usual_lead, self._least_lead, self._since = self._least_lead, math.inf, now

    def _watch_level(self, samples: np.ndarray, now: float) -> None:
        for stretch in self._stretches.push(samples):
            if share := clipped_share(stretch, is_radio=True):
                text = f"the {self._device}'s converter clips {share:.1%} of the time"
                self._complaints.make("clips", now, f"{text}; lower the gain")
