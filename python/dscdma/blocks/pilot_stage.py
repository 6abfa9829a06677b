"""A receiver block's pilot-aided stage, which reads ahead of what the block has given out."""

from collections.abc import Callable

import numpy as np

from ..dsp.estimation.pilot_aided import Coherent, PilotAided
from ..dsp.filters.base import AdaptiveFilter
from ..dsp.signalling import Signalling

# `FilterBlock._filter_span`, with the taps traced.
FilterSpan = Callable[[int, np.ndarray, np.ndarray | None, np.ndarray, bool], list[np.ndarray]]


class PilotStage:
    """Rows are counted from the block's next output. Those that were `taken` stay in its input
    until their soft symbols leave, so that their tags keep their places."""

    def __init__(
        self, adaptive: AdaptiveFilter, signalling: Signalling, filter_span: FilterSpan
    ) -> None:
        self.aid = PilotAided(adaptive, self._process, signalling.pilots, bool(signalling.sync))
        self.taken = self._filtered = 0
        self._filter_span = filter_span
        self._ready = Coherent(*np.zeros((2, 0), np.complex64))
        self._taps = np.zeros((0, adaptive.window.taps), adaptive.dtype)

    @property
    def ready(self) -> int:
        return len(self._ready.soft)

    def take(self, rows: np.ndarray, known: np.ndarray) -> None:
        self.taken += len(rows)
        self._keep(self.aid.push(rows, known))

    def finish(self) -> None:
        self._keep(self.aid.finish())

    def give(self, soft: np.ndarray, probed: range) -> np.ndarray:
        """Fill `soft`. Returns the taps that gave its `probed` rows."""
        count, (ready, phases) = len(soft), self._ready
        soft[:], self._ready = ready[:count], Coherent(ready[count:], phases[count:])
        taps, self._taps = self._taps[: len(probed)], self._taps[len(probed) :]
        self.taken, self._filtered = self.taken - count, self._filtered - count
        return taps * phases[probed, None]

    def _keep(self, result: Coherent) -> None:
        self._ready = Coherent(*map(np.append, self._ready, result))

    def _process(self, u: np.ndarray, d: np.ndarray | None) -> np.ndarray:
        outputs = np.empty(len(u), np.complex64)
        traced = self._filter_span(self._filtered, u, d, outputs, True)
        self._filtered += len(u)
        if any(map(len, traced)):
            self._taps = np.vstack([self._taps, *traced])
        return outputs
