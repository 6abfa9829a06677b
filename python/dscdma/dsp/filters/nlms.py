"""Normalised least mean squares."""

import numpy as np
from numpy.typing import DTypeLike

from ..kernels.jit import kernel
from ..kernels.records import new_record
from ..kernels.snapshots import Snapshots, is_snapshot_due, take_snapshot
from ..kernels.structs import Struct
from ..kernels.symbols import is_usable, read_symbol, reference
from ..kernels.vectors import add_scaled, inner, set_scaled
from .base import AdaptiveFilter, Signature
from .counters import Counters

_DIVERGED = 1e8  # an output far above any usable d, and far enough under overflow for one more step


class Scalars(Counters):
    is_plain: bool  # not normalised
    restarts: int


class State(Struct):
    scalars: Scalars
    taps: np.ndarray
    chips: np.ndarray
    signature: np.ndarray


@kernel
def run(
    state: State, rows: np.ndarray, training: np.ndarray, output: np.ndarray, snapshots: Snapshots
) -> None:
    scalars, taps, chips = state.scalars, state.taps, state.chips
    for k in range(len(rows)):
        if is_snapshot_due(snapshots):
            take_snapshot(snapshots, state.taps)
        power = read_symbol(chips, rows, k)
        output[k] = inner(taps, chips) if power else 0
        if scalars.is_plain and not abs(output[k]) < _DIVERGED:
            set_scaled(taps, 1.0, state.signature)
            output[k] = inner(taps, chips)
            scalars.restarts += 1
        wanted = reference(training, k, output[k], scalars.bits_per_symbol)
        if power and is_usable(wanted):
            step = scalars.step if scalars.is_plain else scalars.step / power
            add_scaled(taps, (wanted - output[k]).conjugate() * step, chips)
            scalars.count += 1
            scalars.updates += 1


class Nlms(AdaptiveFilter):
    """h ← h + μ·u·(d − hᴴu)* / ‖u‖², from the signature. `step` is μ, from 0 to 2.

    The default adds μ/(2 − μ) to the error power: 0.1 dB.
    """

    algorithm = "nlms"
    _state: State
    _kernel = staticmethod(run)

    def __init__(
        self,
        signature: Signature,
        *,
        dtype: DTypeLike = np.complex64,
        widely_linear: bool = False,
        step: float = 0.05,
        modulation: str = "bpsk",
        antennas: int = 1,
        margin: int = 0,
    ) -> None:
        super().__init__(signature, dtype, widely_linear, modulation, antennas, margin, step=step)

    def _new_state(self) -> State:
        return State(new_record(Scalars), *(self._starting_taps() for _ in range(3)))
