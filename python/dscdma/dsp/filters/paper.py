"""KRR-APSP exactly as the paper's Table I has it."""

import numpy as np

from ..kernels.jit import helper, kernel
from ..kernels.krylov import orthonormal_basis
from ..kernels.matrices import mirror
from ..kernels.projections import (
    Subspace,
    expand,
    new_subspace,
    project,
    reduce,
    reduce_past,
    ring_slot,
    subspace_output,
)
from ..kernels.records import new_record
from ..kernels.snapshots import Snapshots, is_snapshot_due, take_snapshot
from ..kernels.statistics import Statistics, fold, keep, new_statistics, next_slot
from ..kernels.structs import Struct
from ..kernels.symbols import is_usable, length_of, read_symbol, reference
from ..kernels.vectors import energy, inner
from . import entries
from .counters import Counters

# Those of the paper's dynamic CDMA experiment, in section V-C.
DEFAULTS = {
    "rank": 5,
    "projections": 5,
    "order": 1,
    "step": 0.02,
    "error_bound": 0.1,
    "refresh": 10,
    "forgetting": 0.999,
}


class Scalars(Counters):
    has_basis: bool


class State(Struct):
    scalars: Scalars
    taps: np.ndarray  # the signature, until there is a basis
    statistics: Statistics
    space: Subspace


def new_state(
    taps: np.ndarray, rank: int, weights: np.ndarray, order: int, length: int, toeplitz: bool
) -> State:
    statistics = new_statistics(length, len(taps), toeplitz)
    space = new_subspace(rank, weights, order, length, len(taps))
    return State(new_record(Scalars), taps, statistics, space)


def saved(state: State, length: int) -> entries.Entries:
    space = entries.subspace(state.space, length, lambda: state.scalars.count)
    return {
        **entries.numbers(state.scalars, ["has_basis"]),
        **entries.within("statistics", entries.statistics(state.statistics, length)),
        **entries.within("subspace", space),
    }


@helper
def _refresh_basis(state: State) -> None:
    """Step 3. h̃ is kept as it is, except that the first basis sets it to Sᴴs (section V-C)."""
    scalars, statistics, space = state.scalars, state.statistics, state.space
    mirror(statistics.covariance)
    orthonormal_basis(space.basis, statistics.covariance, statistics.correlation)
    reduce_past(space, scalars.count)
    if not scalars.has_basis and energy(space.basis[0]):
        reduce(space.reduced_taps, space.basis, state.taps)
        scalars.has_basis = True


@kernel
def run(
    state: State, rows: np.ndarray, training: np.ndarray, output: np.ndarray, snapshots: Snapshots
) -> None:
    scalars, statistics, space = state.scalars, state.statistics, state.space
    rank = len(space.basis)
    for k in range(len(rows)):
        if is_snapshot_due(snapshots):
            if scalars.has_basis:
                expand(state.taps, space)
            take_snapshot(snapshots, state.taps)
        chips = statistics.batch[next_slot(statistics)]
        if not read_symbol(chips, rows, k):
            output[k] = 0
            continue
        output[k] = subspace_output(space, rank, scalars.count, chips)
        if not scalars.has_basis:
            output[k] = inner(state.taps, chips)
        wanted = reference(training, k, output[k], scalars.bits_per_symbol)
        if not is_usable(wanted):
            continue
        space.past_wanted[ring_slot(space, scalars.count)] = wanted
        if project(space, rank, scalars.count, scalars.step, scalars.error_bound, 0.0, np.inf):
            scalars.updates += 1
        due = (scalars.count - 1) % scalars.refresh == 0  # k ≡ 1 mod m
        if keep(statistics, wanted) or due:
            fold(statistics, scalars.forgetting, length_of(rows, chips))
        if due:
            _refresh_basis(state)
        scalars.count += 1
    if scalars.has_basis:
        expand(state.taps, space)
