"""When the filter is solved anew, how, and when its memories are renewed."""

import numpy as np

from ...kernels.jit import helper, inlined
from ...kernels.vectors import energy, inner, set_scaled
from . import changes, echoes, guard, levels, memories, pair, solver, tracking
from .options import (
    DROPPING,
    EARLY_RENEWAL,
    ECHOES,
    VACANCY_TEST,
)
from .state import State

# The dropping filter's loading, against the usual. It can afford to lean on the signature while the
# keeping filter covers for it. At the start, with nothing to drop, it tries almost none instead.
_CAUTIOUS, _BOLD = 1.6, 0.005
_START = 512  # symbols
# While interferers move, their leakage is measured as noise, and full loading would add to it.
_HURRIED = 0.3
# Ages of the recent memory, in filter lengths. Lower ones follow faster interferers, more noisily.
_FULLY_MIXED = 2.0  # unless there was a change, the mix rises to 1 no sooner
_STALE = 2.5  # from here on, a dropping filter that leads ends the old memory
_FIRST_RENEWAL = 5.0  # gives the first recent memory something to be compared with
_FOLLOWING_INTERVAL = 2  # symbols: a newcomer with moving echoes soon slips out of its nulls
_LEAD = 0.03  # in error powers, to begin hurrying. With less, chance shortens a steady memory.
_MOST_ERROR = 0.15  # above this error power, wrong decisions would mislead so short a memory


@inlined
def is_due(state: State) -> bool:
    """Young statistics change quickly, so they are solved more often."""
    options, weights, is_blind = state.scalars, state.memories.scalars, guard.is_blind(state.guard)
    if echoes.are_moving(state.echoes) and echoes.block_is_full(state.echoes) and not is_blind:
        return True
    if guard.is_following(state.guard):
        return state.levels.elapsed >= min(_FOLLOWING_INTERVAL, options.refresh)
    if weights.is_hurried:
        interval = (weights.age + int(weights.old_weight)) // 20
    else:
        is_young = weights.least_share > 0 or not weights.old_weight
        interval = (weights.age if is_young else options.count) // 12
    return state.levels.elapsed >= min(max(interval, options.shortest_interval), options.refresh)


@inlined
def share_in_use(state: State) -> float:
    """The recent memory's weight in the present filter."""
    share = memories.recent_share(state.memories, state.scalars)
    return share + state.pair.scalars.mix * (1 - share)


@helper
def retire(state: State, share: float, least_share: float) -> None:
    memories.retire(state.memories, share, least_share, guard.is_blind(state.guard), state.scalars)
    pair.restart(state.pair, state.tracking.space.basis[0])
    echoes.start_block(state.echoes, state.memories, 0.0, not guard.is_blind(state.guard))


@helper
def _pose(state: State, share: float, caution: float) -> float:
    noise, options = state.levels.noise, state.scalars
    return solver.pose(state.solver, state.memories, share, state.guard, noise, caution, options)


@inlined
def _follow_echoes(state: State) -> bool:
    """End a block. If the echoes move, the memories and the anchor go with them."""
    if guard.is_wary(state.guard):
        echoes.rest(state.echoes)
    has_surprise = echoes.end_block(state.echoes, state.memories)
    if has_surprise and echoes.are_moving(state.echoes):
        memories.move_response(state.memories, state.echoes.expected, state.scalars)
        if state.guard.scalars.is_anchored and state.changes.steady >= changes.SETTLING:
            guard.follow(state.guard, state.echoes.expected, state.tracking)
    return has_surprise


@inlined
def _solve_dropping(state: State) -> None:
    weights = state.memories.scalars
    caution = _BOLD if not weights.old_weight and weights.age < _START else _CAUTIOUS
    floor = _pose(state, 1.0, _HURRIED if weights.is_hurried else caution)
    solver.solve(state.solver, state.pair.dropping, floor, np.int64(0), state.scalars)
    pair.accept_dropping(state.pair, state.solver.solution)


@helper
def _solve_keeping(state: State, has_surprise: bool) -> None:
    """Its matrix also serves to judge the echoes' surprise, and its directions the vacancy test."""
    options, weights = state.scalars, state.memories.scalars
    share = memories.recent_share(state.memories, options)
    floor = _pose(state, share, _HURRIED if weights.is_hurried else 1.0)
    if has_surprise and echoes.is_worth_a_look(state.echoes, state.changes.steady):
        tolerance = echoes.tolerance(state.echoes, options.length)
        solver.whiten(state.solver, state.echoes.surprise, floor, tolerance)
        symbols = 1 / memories.inverse_symbols(state.memories, share)
        echoes.judge(state.echoes, state.solver.solution, symbols, options.length)
    # The vacancy test needs an R that is well known, and holds nothing from before a change.
    is_true = state.changes.steady > 8 * options.length and not weights.least_share
    watched = changes.MOST_WATCHED if is_true and not options.without & VACANCY_TEST else 0
    used = solver.solve(state.solver, state.pair.keeping, floor, watched, options)
    pair.accept_keeping(state.pair, state.solver.solution)
    changes.watch(state.changes, min(used, watched))


@inlined
def _refresh_blind(state: State) -> None:
    taps = state.taps
    _solve_keeping(state, np.bool_(False))
    pair.accept_dropping(state.pair, state.pair.keeping)
    pair.mix_into(taps, state.pair, 0.0)
    # A learnt anchor gives the scale. Otherwise the noise level is all of the output's power.
    size = (
        inner(taps, state.guard.anchor).real
        if state.guard.scalars.is_anchored
        else np.sqrt(state.levels.noise * energy(taps))
    )
    set_scaled(taps, 1 / size if size > 0 else 1.0, taps)
    levels.note_output_power(state.levels, 1.0)


@inlined
def _refresh_sighted(state: State) -> None:
    options, weights = state.scalars, state.memories.scalars
    ends_block = echoes.block_is_full(state.echoes) and not options.without & ECHOES
    has_surprise = ends_block and _follow_echoes(state)
    _solve_dropping(state)
    _solve_keeping(state, has_surprise)
    if ends_block:
        share = memories.recent_share(state.memories, options)
        echoes.start_block(state.echoes, state.memories, share, np.bool_(True))
    most_mix = 0.0 if options.without & DROPPING else 1.0
    if weights.old_weight and not weights.least_share:
        most_mix = min(weights.age / (_FULLY_MIXED * options.length), most_mix)
    pair.mix_into(state.taps, state.pair, most_mix)
    response = abs(inner(state.taps, state.memories.recent.correlation))
    levels.note_output_power(state.levels, response / weights.age)


@helper
def refresh(state: State) -> None:
    """Measure the levels, solve for the filter, and hand it to the projections."""
    is_explained = guard.is_blind(state.guard) or echoes.are_moving(state.echoes)
    if levels.error_exceeds(state.levels, 0.9) and not is_explained:
        # Whatever it was following, it was not the wanted user.
        tracking.set_spin(state.tracking, state.tracking.scalars.spin / 2)
    sizes = energy(state.pair.keeping), energy(state.pair.dropping)
    levels.measure(state.levels, state.changes.steady, *sizes)
    if guard.is_blind(state.guard):
        _refresh_blind(state)
    else:
        _refresh_sighted(state)
    if state.changes.steady < changes.SETTLING:
        tracking.set_gain(state.tracking, tracking.phase(state.tracking))
    tracking.rebase(state.tracking, state.taps, state.scalars)


@inlined
def renew(state: State) -> None:
    """The recent memory replaces the old one after an epoch, or sooner if that has gone stale."""
    options, weights = state.scalars, state.memories.scalars
    lengths = weights.age / options.length
    may_hurry = state.levels.error_power < _MOST_ERROR and not (
        guard.is_blind(state.guard) or options.without & EARLY_RENEWAL
    )
    is_first = may_hurry and not weights.old_weight and lengths >= _FIRST_RENEWAL
    is_stale = may_hurry and weights.old_weight > 0 and not weights.least_share and lengths > _STALE
    least_lead = 0.0 if weights.is_hurried else _LEAD
    is_stale = is_stale and pair.dropping_lead(state.pair, weights.age) > least_lead
    # One that was cut short, and has lasted after all, is made up to a whole epoch.
    is_short = 0 < weights.old_weight < memories.epoch(options) - 1 and not weights.least_share
    if is_first or is_stale or weights.age >= memories.epoch(options):
        retire(state, 1.0, 0.0)
    elif is_short and weights.age + weights.old_weight >= memories.epoch(options):
        retire(state, memories.recent_share(state.memories, options), 0.0)
    if is_stale:
        memories.hurry(state.memories)
