"""The one adapter between a stream of radio samples and an engine."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Generic

import numpy as np
from numpy.typing import DTypeLike

from ..dsp.frontend.engine import Engine, Result
from ..dsp.frontend.rate_trial import RateTrial
from . import messages
from .draining import DrainingBlock
from .radio_tags import Continuity, radio_tags


class RadioInput(DrainingBlock, Generic[Result]):
    """Feeds the engine that `make` builds for a sample rate in Hz, and heeds the radio's tags.

    A subclass gives `_deliver`. `outputs` are the types of its stream outputs.
    """

    def __init__(
        self,
        name: str,
        make: Callable[[float], Engine[Result]],
        sample_rate: float,
        outputs: Sequence[DTypeLike],
    ) -> None:
        trial = RateTrial(make, sample_rate)
        super().__init__(name, outputs, trial.engine.antennas)
        self._new_trial = partial(RateTrial, make, sample_rate)
        self._trial, self._continuity, self._samples = trial, Continuity(), 0

    @property
    def engine(self) -> Engine[Result]:
        return self._trial.engine

    def _deliver(self, results: list[Result]) -> None:
        raise NotImplementedError

    def _begin_run(self) -> None:
        if self._samples:
            self._trial, self._continuity, self._samples = self._new_trial(), Continuity(), 0

    def _take(self, items: np.ndarray, first: int) -> None:
        done = 0
        for index, tags in radio_tags(self, len(items), first):
            self._deliver(self._trial.push(items[done:index]))
            done = index
            if self._continuity.is_broken(self._samples + index, tags, self._trial.rates):
                self._finish()
                if "rx_rate" in tags:
                    self._follow_rate(tags["rx_rate"])
        self._deliver(self._trial.push(items[done:]))
        self._samples += len(items)

    def _finish(self) -> None:
        self._deliver(self._trial.finish())

    def _follow_rate(self, rate: object) -> None:
        try:
            self._trial.announce(rate)
        except ValueError as error:
            messages.warn(self, f"ignored an rx_rate tag: {error}")
