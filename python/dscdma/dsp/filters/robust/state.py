"""Everything the robust variant remembers, and its defaults."""

from typing import Any, NamedTuple

import numpy as np

from ...kernels.krylov import Descent, new_descent
from ...kernels.matrices import zero_matrix
from ...kernels.projections import Subspace, new_subspace
from ...kernels.statistics import Statistics, new_statistics
from ...kernels.vectors import aligned_zeros
from ..base import COUNTERS

# The filter itself, then the leading R-conjugate Krylov directions.
PROJECTED_DIMENSIONS = 4
SHORTEST_INTERVAL = 4  # symbols between refreshes

# Parts that the ablation study switches off, as bits of the scalar `without`.
LOADING = 1
SIGNATURE_PRIOR = 2
WARM_START = 4
CHANGE_DETECTION = 8
KEEPING = 16
DROPPING = 32
PROJECTIONS = 64
GUARD = 128
KRYLOV_PROJECTIONS = 256
VACANCY_TEST = 512

_SCALARS = [
    *COUNTERS,
    # Options
    ("refresh", np.int64),
    ("step", float),
    ("error_bound", float),
    ("forgetting", float),
    ("length", np.int64),
    ("without", np.int64),
    ("shortest_interval", np.int64),
    # The two memories
    ("age", np.int64),  # symbols in the recent statistics
    ("old_weight", float),  # symbols that the old statistics stand for
    ("least_share", float),  # of the recent statistics in the blend
    ("mix", float),  # 0 uses the filter that keeps the old statistics, 1 the one that drops them
    ("mix_evidence", float),
    ("mix_precision", float),
    # Since the last refresh
    ("elapsed", np.int64),
    ("error_sum", float),
    ("keeping_power", float),
    ("dropping_power", float),
    ("wanted_power", float),
    ("keeping_cross", complex),
    ("dropping_cross", complex),
    # Measured levels
    ("noise", float),  # error power for a unit-norm filter; 0 until measured
    ("error_power", float),
    ("output_power", float),
    ("spin", float),  # of the wanted user's phase, in radians a symbol
    # Change detection
    ("is_ruined", np.int64),  # set for the caller, who then starts the filter anew
    ("steady", np.int64),  # symbols since the last change
    ("error_alarm", float),
    ("rise_alarm", float),
    ("fall_alarm", float),
    ("vacancy_alarm", float),
    ("watched", np.int64),  # Krylov directions that the vacancy test uses
    ("level_mean", float),
    ("level_variance", float),
    # The guard on decisions
    ("blind_stretches", np.int64),  # 0 while decisions or training are trusted
    ("is_anchored", np.int64),  # 0 while the anchor is only the signature
    ("anchor_level", float),  # the wanted user's power that the filter could use, as of the anchor
    ("stretch", np.int64),
    ("stretch_magnitude", float),
    ("stretch_power", float),
    ("stretch_square", complex),
    ("phase_evidence", complex),
    ("safe_phase", complex),
    ("safe_spin", float),
]


class State(NamedTuple):
    scalars: np.ndarray
    taps: np.ndarray
    signature: np.ndarray  # unit norm or zero, as a stack of one
    recent: Statistics  # sums since the last change or the start of this epoch
    old_covariance: np.ndarray  # means from before that
    old_correlation: np.ndarray
    keeping: np.ndarray  # the filter for both memories together
    dropping: np.ndarray  # the filter for the recent one alone
    anchor: np.ndarray  # the wanted user's response, when it was last certain
    space: Subspace
    loaded: np.ndarray  # the matrix being solved
    descent: Descent


def defaults(dimensions: int) -> dict[str, Any]:
    return {
        "rank": 64,
        "projections": 2,
        "order": 1,
        "step": 0.1,
        "error_bound": 0.0,
        "refresh": 64,
        "forgetting": 1 - 1 / max(1000, 32 * dimensions),
    }


def new_state(
    taps: np.ndarray, rank: int, weights: np.ndarray, order: int, length: int, planes: int
) -> State:
    def vector(value: np.ndarray | float = 0.0) -> np.ndarray:
        planar = aligned_zeros(*taps.shape)
        planar[:] = value
        return planar

    signature = taps / (np.linalg.norm(taps) or 1)
    scalars = aligned_zeros(1, dtype=_SCALARS)
    scalars["length"], scalars["safe_phase"] = length, 1
    scalars["shortest_interval"] = SHORTEST_INTERVAL
    space = new_subspace(PROJECTED_DIMENSIONS, weights, order, length, planes)
    space.basis[0], space.reduced_taps[0] = taps, 1
    return State(
        scalars=scalars,
        taps=taps,
        signature=vector(signature)[None],
        recent=new_statistics(length, planes, is_multiplied=False),
        old_covariance=zero_matrix(length, 1),
        old_correlation=vector(),
        keeping=vector(taps),
        dropping=vector(taps),
        anchor=vector(signature),
        space=space,
        loaded=zero_matrix(length, planes),
        descent=new_descent(max(rank, 2), length, planes),
    )
