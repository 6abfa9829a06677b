"""The Krylov solve: a loaded Wiener filter, by preconditioned conjugate gradients."""

import numpy as np

from ...kernels.jit import helper, inlined
from ...kernels.krylov import Descent, descend, new_descent
from ...kernels.matrices import mirror, trace, zero_matrix
from ...kernels.structs import Struct
from ...kernels.vectors import aligned_zeros, clear, padded_width, set_scaled, set_sum
from . import priors, spatial
from .levels import Levels, signal_share
from .onset import Onset, add_to
from .options import LOADING, SIGNATURE_PRIOR, WARM_START, Options
from .priors import Priors
from .spatial import Spatial
from .windows import Windows, blend_correlation, blend_covariance, symbols

# With x = N/K, heavy loading is this multiple of σ̂²√x, the spread of the noise's eigenvalues. More
# would converge sooner on a lone user, and leave weak interferers less deeply nulled.
_HEAVY_LOADING = 1.7
# Light loading is this multiple of σ̂²x, as ridge regression asks. Until K is a few times N, σ̂² may
# be mostly leakage, the more so the lower the signal's share m of the output. The safe filter must
# not rely on that, so σ̂² is divided by 1 + (3x/m)³ first. Beyond x = 0.6, too little would be
# left to clear the warm start of directions that no symbol has met.
_LIGHT_LOADING, _DISTRUST, _FEW = 2.5, 3.0, 0.6
# Below this fraction of its trace, a float32 covariance is rounding error.
_ROUNDING = 1e-7
# The solve stops when at most this fraction of the error power is left to gain. Less costs time.
_TOLERANCE = 0.02
_START = 32  # symbols, after which one ideal symbol no longer matters


class Solver(Struct):
    matrix: np.ndarray  # the loaded R
    target: np.ndarray  # p
    descent: Descent
    solution: np.ndarray
    scratch: np.ndarray
    spatial: Spatial
    priors: Priors


def new(start: np.ndarray, signature: np.ndarray, places: np.ndarray, rank: int) -> Solver:
    length, planes = places.size, len(start)
    target, solution, scratch = (aligned_zeros(planes, padded_width(length)) for _ in range(3))
    return Solver(
        zero_matrix(length, planes),
        target,
        new_descent(max(rank, 2), length, planes),  # the warm start takes one direction
        solution,
        scratch,
        spatial.new(places),
        priors.new(start, signature, places),
    )


@helper
def size(solver: Solver, taps: np.ndarray) -> float:
    """‖h‖², in the metric of the antennas' covariance."""
    return spatial.size(solver.spatial, taps, solver.scratch)


@helper
def set_up(
    solver: Solver,
    windows: Windows,
    share: float,
    onset: Onset,
    levels: Levels,
    is_heavy: bool,
    robustness: float,
    options: Options,
) -> float:
    """Set up (R + δ(I − ssᴴ) + κI)h = p, and return a floor under its matrix's eigenvalues.

    R and p give `share` of their weight to the recent window. The loading δ spares the signature s,
    so that a filter with few symbols to go on leans towards it, whatever the input's gain. The
    `robustness` κ keeps it from cancelling the wanted user if p is not quite that user's response.
    """
    matrix, weights = solver.matrix, windows.scalars
    blend_covariance(matrix[:1], windows, share)
    blend_correlation(solver.target, windows, share)
    add_to(matrix, solver.target, onset)
    power = trace(matrix)
    noise = power / (spatial.estimate(solver.spatial, matrix) * solver.spatial.places.shape[1])
    has_prior = not options.without & SIGNATURE_PRIOR
    if has_prior and 0 < options.count < _START and not (weights.old_weight or robustness):
        priors.add_ideal_symbol(matrix, solver.target, solver.priors, noise, options.count)
    noise, x = min(levels.noise or noise, noise), options.length / symbols(windows, share)
    # With fewer symbols than taps, most of what a filter fits is noise, and the rest needs care.
    care = max(x, 1.0)
    if not is_heavy:
        x = min(x, _FEW)
        noise /= 1 + (_DISTRUST * x / (signal_share(levels) or 1.0)) ** 3
    loading = noise * (_HEAVY_LOADING * np.sqrt(x) if is_heavy else _LIGHT_LOADING * x)
    if options.without & LOADING:
        loading = 0.0
    if has_prior:
        priors.spare_signature(matrix, solver.priors, solver.spatial, loading)
    spatial.add_loading(matrix, solver.spatial, loading + robustness, _ROUNDING * power)
    return (noise + loading + robustness) / care + _ROUNDING * power


@inlined
def block_paths(solver: Solver, count: float) -> None:
    """Add the paths that the wanted user may take to R, as `count` interferers as strong as p."""
    power = count * spatial.precondition(solver.scratch, solver.spatial, solver.target)
    set_sum(solver.matrix[:1], 1.0, solver.matrix[:1], power, solver.priors.paths)


@helper
def _descend(solver: Solver, used: int, fewest: int, scale: float, least: float) -> int:
    """Go on until ‖residual‖² is at most `scale`·‖solution‖² + `least`."""
    descent, taps, towards = solver.descent, solver.solution, solver.scratch
    while used < len(descent.directions):
        enough = scale * size(solver, taps) + least if used >= fewest else -1.0
        if spatial.precondition(towards, solver.spatial, descent.residual) <= enough:
            break
        if not descend(descent, used, towards, solver.matrix, 0.0, taps):
            break
        used += 1
    return used


@inlined
def _begin(solver: Solver, target: np.ndarray) -> None:
    mirror(solver.matrix)
    clear(solver.solution)
    set_scaled(solver.descent.residual, 1.0, target)


@inlined
def whiten(solver: Solver, vector: np.ndarray, floor: float, tolerance: float) -> None:
    """`solution` = the matrix's inverse times `vector`, with their product within `tolerance`."""
    _begin(solver, vector)
    _descend(solver, np.int64(0), np.int64(0), 0.0, tolerance * floor)


@helper
def solve(
    solver: Solver,
    taps: np.ndarray,
    target: np.ndarray,
    floor: float,
    fewest: int,
    options: Options,
) -> int:
    """Solve for `taps` in `fewest` dimensions or more; return how many.

    The last filter, `taps`, is the first direction, so the Krylov space is built on its residual.
    """
    _begin(solver, target)
    is_warm = not options.without & WARM_START and descend(
        solver.descent, np.int64(0), taps, solver.matrix, 0.0, solver.solution
    )
    used = _descend(solver, np.int64(is_warm), fewest, _TOLERANCE * floor * floor, 0.0)
    set_scaled(taps, 1.0, solver.solution)
    return used
