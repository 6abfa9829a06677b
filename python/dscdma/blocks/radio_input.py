"""The one adapter between a stream of radio samples and an engine."""

import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np

from ..dsp.codes import named_codes
from ..dsp.constellation import constellation
from ..dsp.diagnosis.findings import Expectation, Finding, Kind, Words, sentences
from ..dsp.diagnosis.monitor import Monitor
from ..dsp.diagnosis.presence import labelled
from ..dsp.frontend.engine import Engine, Result
from ..dsp.frontend.rate_trial import RateTrial
from . import messages
from .draining import DrainingBlock, Hierarchy
from .live_changes import check_same_length
from .radio_tags import Continuity, radio_tags

Make = Callable[..., Engine[Result]]
Core = TypeVar("Core", bound="RadioInput[Any]")


def tell(name: str, findings: list[Finding]) -> None:
    """Not through GNU Radio's log, which goes to standard output, among a program's results."""
    print(f"{name}: {sentences(findings)}", file=sys.stderr)


class RadioInput(DrainingBlock, Generic[Result]):
    """Feeds the engine that `make` builds from the `settings`, and heeds the radio's tags.

    A subclass gives `_deliver`. With the `kind` of signal that the engine searches for, the block
    can say why it finds nothing; a subclass then gives `_has_signal` too.
    """

    def __init__(
        self, name: str, make: Make[Result], settings: dict[str, Any], kind: Kind | None = None
    ) -> None:
        self._make, self._settings, self._kind = make, settings, kind
        self._trial, self._continuity, self._samples = self._new_trial(settings), Continuity(), 0
        outputs = [(np.complex64, (self.engine.width,))] if self.engine.width else []
        super().__init__(f"{name}_core", outputs, self.engine.antennas)
        self._announced: list[object] = []  # the radio's first rate, and its latest
        # A command replaces this, to speak in its own words.
        self.new_monitor: Callable[[Expectation], Monitor] = partial(
            Monitor, say=partial(tell, name)
        )
        self.monitor: Monitor | None = None  # from the first samples on

    def _new_trial(self, settings: dict[str, Any]) -> RateTrial[Result]:
        make = self._make
        return RateTrial(
            lambda rate: make(**settings | {"sample_rate": rate}), settings["sample_rate"]
        )

    @property
    def engine(self) -> Engine[Result]:
        return self._trial.engine

    def retune(self, **changes: Any) -> None:
        """Search anew, with other settings. What cannot be is logged, and changes nothing."""
        with messages.ignoring(self):
            trial = self._new_trial(self._settings | changes)
            if self.engine.width:
                check_same_length(self.engine.waveform.length, trial.engine.waveform.length)
            with self._lock:
                self._go_over_to(trial)
                self._settings = self._settings | changes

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
        super()._begin_run()
        if self._samples:
            self._trial, self._continuity = self._new_trial(self._settings), Continuity()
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
            if self._kind and not self.monitor:
                self.monitor = self.new_monitor(self._expectation(self._kind))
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

    def _expectation(self, kind: Kind) -> Expectation:
        settings, (lowest, *others) = self._settings, sorted(self._trial.rates)
        return Expectation(
            replace(self.engine.waveform, sample_rate=lowest),
            labelled(settings["code"]) if "code" in settings else named_codes(settings["codes"]),
            self.engine.max_offset,
            kind,
            settings.get("seed", 0),
            constellation(settings.get("modulation", "bpsk")).name,
            other_rates=tuple(others),
            words=Words(given_centre=settings["intermediate_frequency"]),
        )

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
        with messages.ignoring(self, "an rx_rate tag"):
            self._trial.announce(rate)
        self._announced[1:] = [rate]
        if self._trial.rates != rates:
            self.monitor = None


class RadioReceiver(Hierarchy[Core]):
    def set_intermediate_frequency(self, intermediate_frequency: float) -> None:
        """Search around this, in Hz, from now on. One outside the band is logged and ignored."""
        self._core.retune(intermediate_frequency=intermediate_frequency)
