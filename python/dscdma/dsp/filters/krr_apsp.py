"""The Krylov reduced-rank adaptive parallel subgradient projection filter, in both variants."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ... import checks
from ..codes import as_signature
from ..kernels.snapshots import Snapshots
from . import entries, paper
from .base import AdaptiveFilter, Signature, checked_rank, checked_toeplitz
from .robust import loop
from .robust import state as robust
from .robust.options import SHORTEST_INTERVAL, defaults
from .robust.saved import saved
from .window import Window

# Far above any use; they bound what a slip or a damaged file can allocate.
MAX_PROJECTIONS = 256
MAX_ORDER = 64


def checked_variant(variant: object) -> str:
    return checks.choice("variant", variant, ("robust", "paper"))


def _checked_weights(weights: ArrayLike | None, projections: int) -> list[float]:
    if weights is None:
        return [1 / projections] * projections
    values = checks.vector("weights", weights, MAX_PROJECTIONS)
    if len(values) != projections or values.imag.any() or (values.real <= 0).any():
        raise ValueError(f"weights must be {projections} positive numbers, one for each projection")
    return (values.real / values.real.sum()).tolist()


class KrrApsp(AdaptiveFilter):
    """KRR-APSP: parallel subgradient projections inside a Krylov subspace of R̂ and p̂.

    `signature` is a code name or any length-N vector: the starting filter. `variant` is "robust",
    which needs no tuning, or "paper", which is Table I of Yukawa, de Lamare and Yamada. An option
    left at None takes the variant's default.

    option       symbol  paper   in the robust variant
    rank         D       5       the most Krylov dimensions that a refresh may use
    projections  q       5       the same
    order        r       1       the same
    step         λ       0.02    the largest step; a steady user gets down to a tenth of it
    error_bound  ρ       0.1     a multiple of the measured error power
    refresh      m       10      the most symbols between refreshes
    forgetting   γ       0.999   sets a finite memory of at most 1 / (1 − γ) symbols
    weights      w       equal   the same: newest first, and scaled to sum to 1

    `modulation`, "bpsk" or "qpsk", is what the filter decides on when it has no training.
    `widely_linear`, for BPSK, filters real and imaginary parts separately, and gives a real output.
    `toeplitz`, for the paper variant, estimates only the first column of R̂ (section III-B), which
    is right when each row of `u` is a delay line, newest sample first.
    """

    algorithm = "krr_apsp"

    def __init__(
        self,
        signature: Signature,
        *,
        dtype: DTypeLike = np.complex64,
        variant: str = "robust",
        widely_linear: bool = False,
        rank: int | None = None,
        projections: int | None = None,
        order: int | None = None,
        step: float | None = None,
        error_bound: float | None = None,
        refresh: int | None = None,
        forgetting: float | None = None,
        weights: ArrayLike | None = None,
        toeplitz: bool = False,
        modulation: str = "bpsk",
        antennas: int = 1,
        margin: int = 0,
    ) -> None:
        variant = checked_variant(variant)
        self._is_robust = variant == "robust"
        if checked_toeplitz(toeplitz, widely_linear) and self._is_robust:
            raise ValueError(
                'toeplitz needs variant="paper": the robust variant estimates all of R'
            )
        window = Window.checked(len(as_signature(signature)), antennas, margin)
        dimensions = window.taps * (2 if widely_linear else 1)
        self._defaults = defaults(dimensions) if self._is_robust else paper.DEFAULTS
        if projections is None and weights is not None:
            projections = len(checks.vector("weights", weights, MAX_PROJECTIONS))
        given = locals()
        options = self._with_defaults(**{name: given[name] for name in paper.DEFAULTS})
        projections = checks.integer("projections", options["projections"], 1, MAX_PROJECTIONS)
        options |= {
            "variant": variant,
            "rank": checked_rank(options["rank"]),
            "projections": projections,
            "order": checks.integer("order", options["order"], 1, MAX_ORDER),
            "weights": _checked_weights(weights, projections),
            "toeplitz": bool(toeplitz),
        }
        super().__init__(signature, dtype, widely_linear, modulation, antennas, margin, **options)

    def configure(self, **options: float | None) -> None:
        """Change `step`, `error_bound`, `refresh` or `forgetting`; None restores the default."""
        super().configure(**self._with_defaults(**options))

    def train(self, u: np.ndarray, d: np.ndarray) -> None:
        if not self._is_robust:
            return super().train(u, d)
        # Frequent refreshes serve only the output, so a quarter of them will do.
        self._state.scalars.shortest_interval = 4 * SHORTEST_INTERVAL
        try:
            self.process(u, d)
        finally:
            self._state.scalars.shortest_interval = SHORTEST_INTERVAL

    def _with_defaults(self, **options: float | None) -> dict[str, Any]:
        return {k: self._defaults.get(k) if v is None else v for k, v in options.items()}

    def _new_state(self) -> robust.State | paper.State:
        options, taps, length = self._options, self._starting_taps(), self._length
        rank, weights = min(options["rank"], length), np.array(options["weights"])
        if self._is_robust:
            return robust.new_state(taps, *self._branches(), rank, weights, options["order"])
        return paper.new_state(taps, rank, weights, options["order"], length, options["toeplitz"])

    def _branches(self) -> tuple[np.ndarray, np.ndarray]:
        """What one antenna should see, and where each antenna's samples are among the taps.

        A widely linear filter takes real and imaginary parts for antennas of their own, unless the
        signature is complex, and so spans both.
        """
        signature, places = np.pad(self._signature, self.margin), np.arange(self._length)
        if not self._interleaved:
            return signature, places.reshape(self.antennas, -1)
        if signature.imag.any():
            return signature.view(float), places.reshape(self.antennas, -1)
        parts = places.reshape(self.antennas, -1, 2).transpose(0, 2, 1)
        return signature.real, parts.reshape(2 * self.antennas, -1)

    def _entries(self) -> entries.Entries:
        if self._is_robust:
            return super()._entries() | saved(self._state)
        return super()._entries() | paper.saved(self._state, self._length)

    def _run(
        self, rows: np.ndarray, training: np.ndarray, output: np.ndarray, snapshots: Snapshots
    ) -> None:
        if not self._is_robust:
            paper.run(self._state, rows, training, output, snapshots)
            return
        self.changes, done = [], 0
        while True:
            reason, row = loop.run(
                self._state, rows[done:], training[done:], output[done:], snapshots
            )
            if reason == loop.FINISHED:
                return
            self.changes.append(done + row)
            done += row + 1
            if reason == loop.DIVERGED:
                self.reset()
