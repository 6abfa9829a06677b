"""What a detector is told: the true channel in the window of each symbol.

    u = d·response + Σ bᵢ·interferers[i] + jamming + noise

Each symbol that reaches into the window counts as a user of its own. So a late user is two
interferers, and the echo of the wanted user's previous symbol is one.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..constellation import Constellation


def outer_sum(rows: np.ndarray) -> np.ndarray:
    """Σ r·rᴴ over the rows."""
    return rows.swapaxes(-1, -2) @ rows.conj()


@dataclass(frozen=True)
class KnownChannel:
    """For one symbol. For several, each array has a first axis with an entry for each symbol, or
    with a single entry that holds for them all. The arrays are real in a real scenario."""

    responses: np.ndarray  # a row for each symbol in the window, the wanted one first
    jamming: np.ndarray  # rows whose `outer_sum` is the jammers' covariance
    noise_power: float  # E|n|² of one chip: σ² if it is real, and 2σ² if it is complex
    constellation: Constellation

    @property
    def response(self) -> np.ndarray:
        """The chips that a wanted symbol of +1 puts into the window."""
        return self.responses[..., 0, :]

    @property
    def interferers(self) -> np.ndarray:
        return self.responses[..., 1:, :]

    @property
    def covariance(self) -> np.ndarray:
        """Of all but the wanted symbol, noise included."""
        noise = self.noise_power * np.eye(self.responses.shape[-1])
        return outer_sum(self.interferers) + outer_sum(self.jamming) + noise

    @property
    def sources(self) -> np.ndarray:
        """The rows of `responses` and of `jamming`."""
        return np.concatenate([self.responses, self.jamming], -2)

    @property
    def loading(self) -> float:
        """The noise power, but enough to keep a covariance invertible where there is no noise."""
        strongest = np.max(np.sum(np.abs(self.sources) ** 2, -1))
        return max(self.noise_power, 1e-11 * strongest, 1e-30)

    def at(self, symbol: int) -> "KnownChannel":
        """A copy for one of several symbols, counted from their first."""
        entry = symbol if len(self.responses) > 1 else 0
        return replace(
            self, responses=self.responses[entry].copy(), jamming=self.jamming[entry].copy()
        )


class Truth(Protocol):
    """The channel of a whole run, as one window sees it."""

    def known(self, start: int, count: int) -> Iterator[tuple[slice, KnownChannel]]:
        """For `count` symbols from `start`, in parts. A slice counts from `start`."""

    def most_symbols(self) -> int:
        """That are ever in the window at once."""
