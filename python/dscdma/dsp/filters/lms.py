"""Plain least mean squares, on the normalised filter's kernel."""

import warnings

import numpy as np
from numpy.typing import DTypeLike

from ... import checks
from ..kernels.snapshots import Snapshots
from .base import Signature
from .nlms import Nlms, State


class Lms(Nlms):
    """h ← h + μ·u·(d − hᴴu)*, from the signature. `step` is μ.

    It is stable only for μ under about 2 / E‖u‖², so the default suits a total power of up to some
    hundred times a unit user's. If it diverges, it warns, and starts again from the signature.
    """

    algorithm = "lms"

    def __init__(
        self,
        signature: Signature,
        *,
        dtype: DTypeLike = np.complex64,
        widely_linear: bool = False,
        step: float = 0.005,
        modulation: str = "bpsk",
        antennas: int = 1,
        margin: int = 0,
    ) -> None:
        super().__init__(**checks.arguments(locals()))

    def _new_state(self) -> State:
        state = super()._new_state()
        state.scalars.is_plain = True
        return state

    def _run(
        self, rows: np.ndarray, training: np.ndarray, output: np.ndarray, snapshots: Snapshots
    ) -> None:
        before = self._state.scalars.restarts
        super()._run(rows, training, output, snapshots)
        if self._state.scalars.restarts > before:
            warnings.warn(
                f"LMS with step {self._options['step']:g} diverged, and started again. The step "
                "must be well under 2 over the energy of a symbol's chips",
                stacklevel=1,
            )
