"""Two memories, and the filters that keep or drop the older one.

After a join the old statistics still hold the other users' nulls; after a leave they hold a null
that only costs noise. Rather than guess which happened, both filters are computed, and their errors
on symbols that neither has seen decide the mix.
"""

from typing import Any

from ...kernels.jit import helper, inlined
from ...kernels.vectors import clear, set_scaled, set_sum, squared
from .state import DROPPING, KEEPING, State

# After a change, a newcomer weighs at least this much at once, however long the old memory is.
SHARE_AFTER_CHANGE = 0.3
_LONGEST_COMPARISON = 150.0  # symbols


@inlined
def epoch(scalars: Any) -> float:
    """Symbols after which the recent memory replaces the old one."""
    return max(0.5 / max(1 - scalars.forgetting, 1e-6), 2.0)


@inlined
def recent_share(scalars: Any) -> float:
    if not scalars.old_weight or scalars.without & KEEPING:
        return 1.0
    return max(scalars.age / (scalars.age + scalars.old_weight), scalars.least_share)


@inlined
def compare_filters(scalars: Any, keeping_error: complex, dropping_error: complex) -> None:
    """Add one symbol to the least-squares estimate of the mix."""
    difference = keeping_error - dropping_error
    # Without this weight, the large errors just after a join would outvote all that follows.
    least = min(squared(keeping_error), squared(dropping_error))
    weight = 1 / (8 * scalars.error_power + 2 * least + 1e-30)
    decay = 1 - 1 / min(8 + scalars.age / 2, _LONGEST_COMPARISON)
    evidence = (keeping_error * difference.conjugate()).real
    scalars.mix_evidence = decay * scalars.mix_evidence + weight * evidence
    scalars.mix_precision = decay * scalars.mix_precision + weight * squared(difference)


@inlined
def best_mix(scalars: Any) -> float:
    if scalars.without & DROPPING or scalars.blind_stretches:
        return 0.0
    return min(max(scalars.mix_evidence / (scalars.mix_precision + 1e-3), 0.0), 1.0)


@helper
def retire(state: State, share: float, least_share: float) -> None:
    """Empty the recent memory into the old one, where it gets `share` of the weight."""
    scalars, recent = state.scalars[0], state.recent
    if scalars.age:
        new, old = share / scalars.age, 1 - share
        set_sum(state.old_covariance, new, recent.covariance, old, state.old_covariance)
        if not scalars.blind_stretches:
            set_sum(state.old_correlation, new, recent.correlation, old, state.old_correlation)
        weight = 1 / (share * new + old * old / max(scalars.old_weight, 1.0))
        scalars.old_weight = min(weight, epoch(scalars))
    clear(recent.covariance)
    clear(recent.correlation)
    set_scaled(state.keeping, 1.0, state.space.basis[0])
    set_scaled(state.dropping, 1.0, state.space.basis[0])
    scalars.age, scalars.least_share = 0, least_share
    scalars.mix = scalars.mix_evidence = scalars.mix_precision = 0.0


@inlined
def share_in_use(scalars: Any) -> float:
    """The recent memory's weight in the present filter."""
    share = recent_share(scalars)
    return share + scalars.mix * (1 - share)
