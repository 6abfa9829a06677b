"""Makes a detector that is told the channel work where a simulation's filters do."""

import inspect
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ..detectors import linear, nonlinear
from ..detectors.knowledge import KnownChannel, Truth
from .base import AdaptiveFilter, Signature, checked_rank
from .window import Window

_LINEAR: dict[str, Callable[..., np.ndarray]] = {
    "decorrelator": linear.decorrelator,
    "mmse": linear.mmse,
    "rake": linear.rake,
}
DETECTORS = _LINEAR | {"sic": nonlinear.sic, "pic": nonlinear.pic, "ml": nonlinear.ml}
_MOST_STAGES = 100


def detector_options(algorithm: str) -> list[str]:
    """Its own, beside those that every filter has."""
    parameters = inspect.signature(DETECTORS[algorithm]).parameters.values()
    return [each.name for each in parameters if each.default is not each.empty]


class Informant:
    """Tells one receiver the channel of its symbols, which it takes in order from symbol 0."""

    def __init__(self, truth: Truth) -> None:
        self.truth, self._symbol = truth, 0
        self.seconds = 0.0  # of processor time, which is the simulation's and not the receiver's

    def next(self, count: int) -> Iterator[tuple[slice, KnownChannel]]:
        parts = self.truth.known(self._symbol, count)
        self._symbol += count
        while True:
            start = time.thread_time()
            part = next(parts, None)
            self.seconds += time.thread_time() - start
            if part is None:
                return
            yield part


class ToldFilter(AdaptiveFilter):
    """One of `DETECTORS`. It learns nothing, and so ignores d."""

    informant: Informant

    def __init__(
        self,
        algorithm: str,
        signature: Signature,
        truth_of: Callable[[Window], Truth],
        /,
        dtype: str = "complex64",
        modulation: str = "bpsk",
        antennas: int = 1,
        margin: int = 0,
        **options: Any,
    ) -> None:
        self.algorithm = algorithm
        super().__init__(signature, dtype, False, modulation, antennas, margin, **options)
        self.informant = Informant(truth_of(self.window))
        if algorithm == "ml":
            self._check_search()

    def _set_up(self, options: dict[str, Any]) -> None:
        if options.get("rank") is not None:
            options["rank"] = checked_rank(options["rank"])
        if "stages" in options:
            options["stages"] = checks.integer("stages", options["stages"], 1, _MOST_STAGES)
        self._options = options

    def _check_search(self) -> None:
        symbols = self.informant.truth.most_symbols()
        if (bits := symbols * self.constellation.bits_per_symbol) > nonlinear.MOST_ML_BITS:
            raise ValueError(
                f"ml would search 2^{bits} hypotheses for each symbol, and its limit is "
                f"2^{nonlinear.MOST_ML_BITS}: {symbols} {self.modulation} symbols reach into its "
                "window. Give it fewer users or less margin; a delayed user counts twice"
            )

    def process(self, u: ArrayLike, d: ArrayLike | None = None) -> np.ndarray:
        return self.trace(u, first=checks.MAX_SYMBOL_INDEX)[0]

    def trace(
        self, u: ArrayLike, d: ArrayLike | None = None, *, first: int = 0, interval: int = 1
    ) -> tuple[np.ndarray, np.ndarray]:
        """A detector that is not linear has taps of NaN."""
        rows, detector = self.window.flatten(np.asarray(u)), DETECTORS[self.algorithm]
        output, traced = np.zeros(len(rows), np.complex64), np.arange(first, len(rows), interval)
        taps = np.full((len(traced), self.window.taps), np.nan, complex)
        for part, channel in self.informant.next(len(rows)):
            if self.algorithm in _LINEAR:
                used = np.broadcast_to(detector(channel, **self._options), rows[part].shape)
                output[part] = np.einsum("kn,kn->k", used.conj(), rows[part])
                is_inside = (part.start <= traced) & (traced < part.stop)
                taps[is_inside] = used[traced[is_inside] - part.start]
            else:
                output[part] = detector(rows[part], channel, **self._options)
        return self._as_result(output), taps
