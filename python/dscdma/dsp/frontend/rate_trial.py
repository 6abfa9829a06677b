"""Finds out whether a radio's word on its sample rate still holds where we listen.

A decimator passes the radio's rate on unchanged, and a user may leave ours at its default. So
where the two differ, both are tried until one gives a signal.
"""

from collections.abc import Callable
from typing import Generic

import numpy as np

from ... import checks
from .engine import Engine, Result

_BLOCK = 4096  # samples between verdicts, so that the cut of the stream cannot change one
_ROUNDING = 0.01  # a rate this near to ours is ours, as the radio could make it


class RateTrial(Generic[Result]):
    """`make` builds an engine for a sample rate in Hz. The first engine speaks for all."""

    def __init__(self, make: Callable[[float], Engine[Result]], sample_rate: float) -> None:
        self._make = make
        self._engines = [make(sample_rate)]
        self._announced: float | None = None
        self._waiting = np.zeros(0, np.complex64)

    @property
    def engine(self) -> Engine[Result]:
        return self._engines[0]

    @property
    def rates(self) -> list[float]:
        return [engine.waveform.sample_rate for engine in self._engines]

    def push(self, samples: np.ndarray) -> list[Result]:
        results: list[Result] = []
        if len(self._engines) > 1:
            samples = np.concatenate([self._waiting.reshape(-1, *samples.shape[1:]), samples])
            while len(self._engines) > 1 and len(samples) >= _BLOCK:
                results += self._judge([engine.push(samples[:_BLOCK]) for engine in self._engines])
                samples = samples[_BLOCK:]
        if len(self._engines) > 1:
            self._waiting = samples
            return results
        self._waiting = self._waiting[:0]
        return results + self.engine.push(samples)

    def finish(self) -> list[Result]:
        rest, self._waiting = self._waiting, self._waiting[:0]
        return self._judge([engine.push(rest) + engine.finish() for engine in self._engines])

    def announce(self, announced: object) -> None:
        """After `finish`: the radio says what its rate is, in Hz. An impossible one raises."""
        rate = checks.rate("the rate", announced)
        if self._announced is not None:
            self._rescale(rate / self._announced)
        else:
            self._announced = rate  # even if it cannot be ours, a later change is relative to it
            self._begin_trial(rate)
        self._announced = rate

    def _begin_trial(self, rate: float) -> None:
        decimated = rate / max(round(rate / self.rates[0]), 1)
        if 0 < abs(decimated / self.rates[0] - 1) < _ROUNDING:
            self.engine.change_rate(decimated)
        if rate != self.rates[0]:
            rival = self._make(rate)
            rival.continue_from(self.engine)
            self.engine.has_found_signal = False  # at this rate, since the radio spoke
            # The higher rate counts fewer symbols, so nothing it gives out need be taken back.
            self._engines.insert(0 if rate > self.rates[0] else 1, rival)

    def _rescale(self, factor: float) -> None:
        possible, refusal = [], None
        for engine in self._engines:
            try:
                if factor != 1:
                    engine.change_rate(engine.waveform.sample_rate * factor)
                possible.append(engine)
            except ValueError as error:
                refusal = error
        if refusal and not possible:
            raise refusal
        self._engines = possible

    def _judge(self, results: list[list[Result]]) -> list[Result]:
        for engine, own in zip(self._engines, results):
            if engine.has_found_signal:
                self._engines = [engine]
                return own
        return results[0]
