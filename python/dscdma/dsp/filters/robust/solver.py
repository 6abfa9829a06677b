"""The Krylov solve: a loaded Wiener filter for a blend of the two memories."""

from typing import NamedTuple

import numpy as np

from ...kernels.jit import helper, inlined
from ...kernels.krylov import Descent, descend, new_descent
from ...kernels.matrices import add_outer_products, mirror, multiply, trace, zero_matrix
from ...kernels.vectors import aligned_copy, clear, energy, inner, set_scaled
from .. import entries
from .changes import MOST_WATCHED
from .guard import Guard, blind_loading, is_blind
from .memories import Memories, blend_correlation, blend_covariance, inverse_symbols
from .options import LOADING, SIGNATURE_PRIOR, WARM_START, Options

# Loading is this multiple of noise · √(N / symbols), the spread of the noise's eigenvalues. More
# would converge sooner on a lone user, and leave weak interferers less deeply nulled.
_LOADING = 1.2
# Below this fraction of its trace, a float32 covariance is rounding error.
_ROUNDING = 1e-7
# The solve stops when at most this fraction of the error power is left to gain. Less costs time.
_TOLERANCE = 0.02


class Solver(NamedTuple):
    signature: np.ndarray  # s, of unit norm or zero, as a stack of one
    matrix: np.ndarray  # the loaded R
    descent: Descent
    solution: np.ndarray


def new(signature: np.ndarray, rank: int, length: int) -> Solver:
    planes = len(signature)
    return Solver(
        aligned_copy(signature[None]),
        zero_matrix(length, planes),
        new_descent(max(rank, 2), length, planes),
        aligned_copy(signature),
    )


def saved(solver: Solver, length: int) -> entries.Entries:
    return {"directions": entries.vectors(solver.descent.directions[:MOST_WATCHED], length)}


@inlined
def _load(solver: Solver, loading: float, power: float, options: Options) -> None:
    spared = 0.0 if options.without & SIGNATURE_PRIOR else loading
    add_outer_products(solver.matrix, 1.0, -spared, solver.signature)
    for j in range(options.length):
        solver.matrix[0, j, j] += loading + _ROUNDING * power
    mirror(solver.matrix)


@inlined
def _descend(solver: Solver, start: np.ndarray, floor: float, fewest: int, options: Options) -> int:
    """The last filter is the first direction, so the Krylov space is built on its residual."""
    descent, matrix, taps = solver.descent, solver.matrix, solver.solution
    clear(taps)
    used = 0
    if not options.without & WARM_START and descend(descent, 0, start, matrix, 0.0, taps):
        used = 1
    while used < len(descent.directions):
        if used >= fewest and energy(descent.residual) <= _TOLERANCE * floor * floor * energy(taps):
            break
        if not descend(descent, used, descent.residual, matrix, 0.0, taps):
            break
        used += 1
    return used


@helper
def solve(
    solver: Solver,
    start: np.ndarray,
    memories: Memories,
    share: float,
    guard: Guard,
    measured_noise: float,
    caution: float,
    fewest: int,
    options: Options,
) -> int:
    """Solve (R + δ(I − ssᴴ))h = p from `start` into `solution`; return the dimensions used.

    R and p give `share` of their weight to the recent memory; while blind, p is the anchor. The
    loading δ spares the signature s, so that a filter with few symbols to go on leans towards it,
    whatever the input's gain. `caution` scales δ. At least `fewest` dimensions are used, if there
    are that many.
    """
    matrix, descent, length = solver.matrix, solver.descent, options.length
    blend_covariance(matrix[:1], memories, share)
    power = trace(matrix)
    noise = min(measured_noise, power / length) if measured_noise else power / length
    loading = caution * _LOADING * noise * np.sqrt(length * inverse_symbols(memories, share))
    if is_blind(guard):
        set_scaled(descent.residual, 1.0, guard.anchor)
        matched = 0.0
        if not guard.scalars.is_anchored:
            mirror(matrix)
            multiply(descent.images[0], matrix, guard.anchor)
            matched = inner(guard.anchor, descent.images[0]).real
        loading = max(loading, blind_loading(guard, matched, power / length, measured_noise))
    else:
        blend_correlation(descent.residual, memories, share)
    if options.without & LOADING:
        loading = 0.0
    _load(solver, loading, power, options)
    floor = min(caution, 1.0) * noise + loading + _ROUNDING * power
    return _descend(solver, start, floor, fewest, options)
