"""Finds two faults of a user's class that give false figures and no error.

Both show when new instances hear the same symbols again. They must then give the same outputs, and
changing d[k] alone must leave y[k] as it was.
"""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from .base import AdaptiveFilter
from .isolation import seeded

PEEKS = (
    "uses d[k] before it gives y[k], so its error rate would be falsely low. Compute the output "
    "first, and adapt afterwards"
)
_ROUNDING = 1e-5  # of the output: threads may add up in another order


class Replay:
    """`new_filter` makes an instance. Without `d`, it is never trained."""

    def __init__(
        self, new_filter: Callable[[], AdaptiveFilter], u: np.ndarray, d: np.ndarray | None
    ) -> None:
        self._new_filter, self._u, self._d = new_filter, u, d
        self._first = self._outputs(len(u), d)
        tolerance = _ROUNDING * np.abs(self._first).mean()
        self._is_same = partial(np.allclose, rtol=_ROUNDING, atol=tolerance)

    def _outputs(self, count: int, d: np.ndarray | None) -> np.ndarray:
        with seeded(0):
            return self._new_filter().process(self._u[:count], None if d is None else d[:count])

    def repeats(self, count: int) -> bool:
        """Over so many symbols."""
        return self._is_same(self._outputs(count, self._d), self._first[:count])

    def peeks(self, symbols: Iterable[int]) -> bool:
        """At any of these."""
        for k in symbols if self._d is not None else ():
            other = np.array(self._d)
            other[k] *= -1
            if not self._is_same(self._outputs(k + 1, other)[k], self._first[k]):
                return self.repeats(k + 1)
        return False
