"""Recursive least squares in QR form.

The textbook recursion on R⁻¹ loses positive definiteness to rounding, and overflows in directions
that the input does not excite. Rotating each symbol into a float64 Cholesky factor does neither.
"""

import numpy as np
from numpy.typing import DTypeLike

from ... import checks
from ..kernels.jit import helper, kernel
from ..kernels.records import new_record
from ..kernels.snapshots import Snapshots, is_snapshot_due, take_snapshot
from ..kernels.structs import Struct
from ..kernels.symbols import is_usable, read_symbol, reference
from ..kernels.vectors import element, inner, set_element, squared
from . import entries
from .base import AdaptiveFilter, Signature
from .counters import Counters

# A pivot this far below the input's norm holds only rounding error, so it stops being forgotten.
_WEAKEST_PIVOT = 1e-5


class State(Struct):
    scalars: Counters
    taps: np.ndarray
    chips: np.ndarray
    factor: np.ndarray  # [U | z], with U upper triangular and U·h* = z; the last row is scratch


@helper
def _rotate_in(factor: np.ndarray, forgetting: float, weakest: float) -> None:
    """Givens rotations absorb the last row, [uᵀ | d], into the rows above it."""
    length, root = len(factor) - 1, np.sqrt(forgetting)
    row = factor[length]
    for i in range(length):
        keep = root if factor[i, i].real > weakest else 1.0
        pivot = keep * factor[i, i].real
        inverse_norm = 1 / np.sqrt(pivot * pivot + squared(row[i]))
        cosine, sine = pivot * inverse_norm, row[i] * inverse_norm
        for j in range(i, length + 1):
            upper = keep * factor[i, j]
            factor[i, j] = cosine * upper + sine.conjugate() * row[j]
            row[j] = cosine * row[j] - sine * upper


@helper
def _back_substitute(taps: np.ndarray, factor: np.ndarray) -> None:
    length = len(factor) - 1
    solution = factor[length]
    for i in range(length - 1, -1, -1):
        remainder = factor[i, length]
        for j in range(i + 1, length):
            remainder -= factor[i, j] * solution[j]
        solution[i] = remainder * (1 / factor[i, i].real)
        set_element(taps, i, solution[i].conjugate())


@kernel
def run(
    state: State, rows: np.ndarray, training: np.ndarray, output: np.ndarray, snapshots: Snapshots
) -> None:
    scalars, taps, chips, factor = state.scalars, state.taps, state.chips, state.factor
    length = len(factor) - 1
    for k in range(len(rows)):
        if is_snapshot_due(snapshots):
            take_snapshot(snapshots, state.taps)
        power = read_symbol(chips, rows, k)
        output[k] = inner(taps, chips) if power else 0
        wanted = reference(training, k, output[k], scalars.bits_per_symbol)
        if not (power and is_usable(wanted)):
            continue
        for j in range(length):
            factor[length, j] = element(chips, j)
        factor[length, length] = wanted
        _rotate_in(factor, scalars.forgetting, _WEAKEST_PIVOT * np.sqrt(power))
        _back_substitute(taps, factor)
        scalars.count += 1
        scalars.updates += 1


class Rls(AdaptiveFilter):
    """h = R̂⁻¹p̂ after every symbol, at O(N²) each.

    `forgetting` is γ. The estimates start at R̂ = δI and p̂ = δs, where δ is `regularization`, in
    units of input power, and s is the signature.
    """

    algorithm = "rls"
    _state: State
    _kernel = staticmethod(run)

    def __init__(
        self,
        signature: Signature,
        *,
        dtype: DTypeLike = np.complex64,
        widely_linear: bool = False,
        forgetting: float = 0.999,
        regularization: float = 1.0,
        modulation: str = "bpsk",
        antennas: int = 1,
        margin: int = 0,
    ) -> None:
        regularization = checks.number("regularization", regularization, 1e-20, 1e20)
        super().__init__(**checks.arguments(locals()))

    def _new_state(self) -> State:
        factor = np.eye(self._length + 1, dtype=complex)
        factor[:-1, -1] = self._placed_signature().conj()
        factor *= np.sqrt(self._options["regularization"])
        return State(new_record(Counters), self._starting_taps(), self._starting_taps(), factor)

    def _entries(self) -> entries.Entries:
        return super()._entries() | {"factor": entries.array(self._state.factor[:-1])}
