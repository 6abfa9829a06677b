"""The conjugate gradient reduced-rank filter, as the paper's section V runs it."""

import numpy as np
from numpy.typing import DTypeLike

from ... import checks
from ..kernels.jit import helper, kernel
from ..kernels.krylov import Descent, descend, new_descent
from ..kernels.matrices import mirror, multiply, trace
from ..kernels.records import new_record
from ..kernels.snapshots import Snapshots, is_snapshot_due, take_snapshot
from ..kernels.statistics import Statistics, fold, keep, new_statistics, next_slot
from ..kernels.structs import Struct
from ..kernels.symbols import is_usable, length_of, read_symbol, reference
from ..kernels.vectors import energy, inner, set_scaled, set_sum
from . import entries
from .base import AdaptiveFilter, Signature, checked_rank, checked_toeplitz
from .counters import Counters


class State(Struct):
    scalars: Counters
    taps: np.ndarray
    signature: np.ndarray
    statistics: Statistics
    descent: Descent


@helper
def _solve(state: State) -> None:
    """D steps of CG on R̂h = p̂, from the signature."""
    covariance, residual = state.statistics.covariance, state.descent.residual
    set_scaled(state.taps, 1.0, state.signature)
    mirror(covariance)
    multiply(residual, covariance, state.signature)
    set_sum(residual, 1.0, state.statistics.correlation, -1.0, residual)
    # Below these, curvature and residual are float32 rounding error.
    flat, solved = 1e-7 * trace(covariance), 1e-12 * energy(residual)
    if len(state.statistics.lags):
        # A Toeplitz estimate from few samples has false eigenvalues near 0, where CG would leap.
        flat = max(flat, 0.5 * trace(covariance) / (state.scalars.count + 1))
    for j in range(len(state.descent.directions)):
        if energy(residual) <= solved:
            break
        if not descend(state.descent, j, residual, covariance, flat, state.taps):
            break


@kernel
def run(
    state: State, rows: np.ndarray, training: np.ndarray, output: np.ndarray, snapshots: Snapshots
) -> None:
    scalars, statistics = state.scalars, state.statistics
    for k in range(len(rows)):
        if is_snapshot_due(snapshots):
            take_snapshot(snapshots, state.taps)
        chips = statistics.batch[next_slot(statistics)]
        power = read_symbol(chips, rows, k)
        output[k] = inner(state.taps, chips) if power else 0
        wanted = reference(training, k, output[k], scalars.bits_per_symbol)
        if not (power and is_usable(wanted)):
            continue
        due = (scalars.count - 1) % scalars.refresh == 0  # k ≡ 1 mod m
        if keep(statistics, wanted) or due:
            fold(statistics, scalars.forgetting, length_of(rows, chips))
        if due:
            _solve(state)
            scalars.updates += 1
        scalars.count += 1


class Cgrrf(AdaptiveFilter):
    """Every m symbols, h becomes D conjugate gradient steps from the signature towards R̂⁻¹p̂.

    `rank` is D, `refresh` is m in symbols, and `forgetting` is γ. `toeplitz` estimates only the
    first column of R̂, which is right when each row of `u` is a delay line, newest sample first.
    """

    algorithm = "cgrrf"
    _state: State
    _kernel = staticmethod(run)

    def __init__(
        self,
        signature: Signature,
        *,
        dtype: DTypeLike = np.complex64,
        widely_linear: bool = False,
        rank: int = 5,
        refresh: int = 10,
        forgetting: float = 0.999,
        toeplitz: bool = False,
        modulation: str = "bpsk",
        antennas: int = 1,
        margin: int = 0,
    ) -> None:
        rank, toeplitz = checked_rank(rank), checked_toeplitz(toeplitz, widely_linear)
        super().__init__(**checks.arguments(locals()))

    def _new_state(self) -> State:
        return State(
            new_record(Counters),
            self._starting_taps(),
            self._starting_taps(),
            new_statistics(self._length, self._planes, self._options["toeplitz"]),
            new_descent(min(self._options["rank"], self._length), self._length, self._planes),
        )

    def _entries(self) -> entries.Entries:
        statistics = entries.statistics(self._state.statistics, self._length)
        return super()._entries() | entries.within("statistics", statistics)
