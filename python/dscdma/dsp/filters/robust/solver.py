"""The Krylov solve: a loaded Wiener filter for a blend of the two memories."""

import numpy as np

from ...kernels.jit import helper
from ...kernels.krylov import descend
from ...kernels.matrices import add_outer_products, mirror, multiply, trace
from ...kernels.vectors import clear, energy, inner, set_scaled, set_sum
from .state import LOADING, SIGNATURE_PRIOR, WARM_START, State

# Loading is this multiple of noise · √(N / symbols), the spread of the noise's eigenvalues.
_LOADING = 1.2
# Blind, with only the signature to hold on to, less loading than this multiple of the output power
# would let the filter cancel the wanted user with its own echoes.
_BLIND_LOADING, _DOMINANT = 2.0, 4.0
# A learnt anchor is nearly right, so this much of the wanted power covers its error.
_ANCHORED_LOADING = 0.2
# Below this fraction of its trace, a float32 covariance is rounding error.
_ROUNDING = 1e-7
# The solve stops when what is left to gain is at most this fraction of the error power.
_TOLERANCE = 0.02


@helper
def solve(state: State, taps: np.ndarray, share: float, caution: float, fewest: int) -> int:
    """Move `taps` to the solution of (R + δ(I − ssᴴ))h = p; return the Krylov dimensions used.

    R and p give `share` of their weight to the recent memory. The loading δ spares the signature
    s, so that a filter with few symbols to go on leans towards it, whatever the input's gain.
    `caution` scales δ. The solve uses at least `fewest` dimensions, if there are that many.
    """
    scalars, matrix, descent = state.scalars[0], state.loaded, state.descent
    recent, old = share / scalars.age, 1 - share
    set_sum(matrix[:1], recent, state.recent.covariance, old, state.old_covariance)
    if scalars.blind_stretches:
        set_scaled(descent.residual, 1.0, state.anchor)
    else:
        set_sum(descent.residual, recent, state.recent.correlation, old, state.old_correlation)

    power = trace(matrix)
    noise = min(scalars.noise, power / scalars.length) if scalars.noise else power / scalars.length
    inverse_symbols = share * recent + old * old / max(scalars.old_weight, 1.0)
    loading = caution * _LOADING * noise * np.sqrt(scalars.length * inverse_symbols)
    if scalars.blind_stretches and scalars.is_anchored:
        loading = max(loading, _ANCHORED_LOADING * scalars.anchor_level)
    elif scalars.blind_stretches:
        mirror(matrix)
        multiply(descent.images[0], matrix, state.anchor)
        matched = inner(state.anchor, descent.images[0]).real
        # Far more than its share of the input is the wanted user, or else an unlucky interferer:
        # stretches take turns to assume each.
        is_wanted = matched * scalars.length > _DOMINANT * power and scalars.blind_stretches % 2
        level = matched if is_wanted else scalars.noise
        loading = max(loading, _BLIND_LOADING * level)
    if scalars.without & LOADING:
        loading = 0.0
    spared = 0.0 if scalars.without & SIGNATURE_PRIOR else loading
    add_outer_products(matrix, 1.0, -spared, state.signature)
    for j in range(scalars.length):
        matrix[0, j, j] += loading + _ROUNDING * power
    mirror(matrix)

    # The last filter is the first direction, so the Krylov space is built on its residual.
    start = descent.images[-1]
    set_scaled(start, 1.0, taps)
    clear(taps)
    used = 0
    if not scalars.without & WARM_START and descend(descent, 0, start, matrix, 0.0, taps):
        used = 1
    floor = min(caution, 1.0) * noise + loading + _ROUNDING * power
    while used < len(descent.directions):
        if used >= fewest and energy(descent.residual) <= _TOLERANCE * floor * floor * energy(taps):
            break
        if not descend(descent, used, descent.residual, matrix, 0.0, taps):
            break
        used += 1
    return used
