"""The one adapter between a stream of radio samples and an engine."""

import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Generic

import numpy as np
from numpy.typing import DTypeLike

from ..dsp.diagnosis.findings import Expectation, Finding, sentences
from ..dsp.diagnosis.monitor import Monitor
from ..dsp.frontend.engine import Engine, Result
from ..dsp.frontend.rate_trial import RateTrial
from . import messages
from .draining import DrainingBlock
from .live_changes import check_same_length, logging_refusals
from .radio_tags import Continuity, radio_tags


def tell(name: str, findings: list[Finding]) -> None:
    """Not through GNU Radio's log, which goes to standard output, among a program's results."""
    print(f"{name}: {sentences(findings)}", file=sys.stderr)


class RadioInput(DrainingBlock, Generic[Result]):
    """Feeds the engine that `make` builds for a sample rate in Hz, and heeds the radio's tags.

    A subclass gives `_deliver`. `outputs` are the types of its stream outputs. `expect` says what
    an engine with a given waveform searches for, so that the block can say why it finds nothing;
    a subclass then gives `_has_signal` too. Both `make` and `expect` take `retune`'s keywords.
    """

    def __init__(
        self,
        name: str,
        make: Callable[..., Engine[Result]],
        sample_rate: float,
        outputs: Sequence[DTypeLike],
        expect: Callable[..., Expectation] | None = None,
    ) -> None:
        trial = RateTrial(make, sample_rate)
        super().__init__(name, outputs, trial.engine.antennas)
        self._make, self._expect, self._sample_rate = make, expect, sample_rate
        self._trial, self._continuity, self._samples = trial, Continuity(), 0
        self._announced: list[object] = []  # the radio's first rate, and its latest
        say = partial(tell, name.removesuffix("_core"))
        # A command replaces this, to speak in its own words.
        self.new_monitor: Callable[[Expectation], Monitor] = partial(Monitor, say=say)
        self.monitor: Monitor | None = None  # from the first samples on

    @property
    def engine(self) -> Engine[Result]:
        return self._trial.engine

    def retune(self, **changes: Any) -> None:
        """Search anew, with other arguments. What cannot be is logged, and changes nothing."""
        make = partial(self._make, **changes)
        with logging_refusals(self):
            trial = RateTrial(make, self._sample_rate)
            if self.output_signature().max_streams():
                check_same_length(self.engine.waveform.length, trial.engine.waveform.length)
            with self._lock:
                self._go_over_to(trial)
                self._make, self._expect = make, self._expect and partial(self._expect, **changes)

    def _go_over_to(self, trial: RateTrial[Result]) -> None:
        self._break()
        trial.engine.continue_from(self.engine)
        for rate in self._announced:
            with suppress(ValueError):  # which was logged when the radio announced it
                trial.announce(rate)
        self._trial, self.monitor = trial, None

    def _deliver(self, results: list[Result]) -> None:
        raise NotImplementedError

    def _has_signal(self, results: list[Result]) -> bool:
        raise NotImplementedError

    def _on_tick(self) -> None:
        """A second of the stream has passed, or all of it. The diagnosis may have changed."""

    def _diagnosis(self) -> dict[str, str]:
        """What a report gains while something is wrong."""
        findings = self.monitor.findings if self.monitor else []
        return {"diagnosis": sentences(findings)} if findings else {}

    def _begin_run(self) -> None:
        if self._samples:
            self._trial, self._continuity = RateTrial(self._make, self._sample_rate), Continuity()
            self._samples, self._announced, self.monitor = 0, [], None

    def _take(self, items: np.ndarray, first: int) -> None:
        done = 0
        for index, tags in radio_tags(self, len(items), first):
            self._push(items[done:index])
            done = index
            if self._continuity.is_broken(self._samples, tags, self._trial.rates):
                self._break()
                if "rx_rate" in tags:
                    self._follow_rate(tags["rx_rate"])
        self._push(items[done:])

    def _push(self, samples: np.ndarray) -> None:
        while len(samples):
            if self._expect and not self.monitor:
                self.monitor = self._monitor_for(self._expect)
            count = self.monitor.room if self.monitor else len(samples)
            part, samples = samples[:count], samples[count:]
            self._deliver(self._noted(self._trial.push(part)))
            self._samples += len(part)
            if self.monitor and self.monitor.push(part):
                self._on_tick()

    def _noted(self, results: list[Result]) -> list[Result]:
        if self.monitor and self._has_signal(results):
            self.monitor.note_signal()
        return results

    def _monitor_for(self, expect: Callable[..., Expectation]) -> Monitor:
        lowest, *others = sorted(self._trial.rates)
        expected = expect(replace(self.engine.waveform, sample_rate=lowest))
        return self.new_monitor(replace(expected, other_rates=tuple(others)))

    def _break(self) -> None:
        """The stream breaks here: give out all that is held."""
        self._deliver(self._noted(self._trial.finish()))

    def _finish(self) -> None:
        self._break()
        if self.monitor:
            self.monitor.finish()
            self._on_tick()

    def _follow_rate(self, rate: object) -> None:
        rates = self._trial.rates
        try:
            self._trial.announce(rate)
        except ValueError as error:
            messages.warn(self, f"ignored an rx_rate tag: {error}")
        self._announced[1:] = [rate]
        if self._trial.rates != rates:
            self.monitor = None
