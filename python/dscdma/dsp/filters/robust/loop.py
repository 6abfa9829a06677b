"""The robust variant, symbol by symbol: what happens when, and which parts take part."""

import numpy as np

from ...kernels.jit import helper, inlined, kernel
from ...kernels.projections import expand, subspace_output
from ...kernels.statistics import next_slot
from ...kernels.symbols import is_usable, read_symbol, reference
from ...kernels.vectors import energy, inner, set_scaled, squared
from . import changes, echoes, guard, levels, memories, pair, solver, tracking
from .options import (
    CHANGE_DETECTION,
    DROPPING,
    EARLY_RENEWAL,
    ECHOES,
    GUARD,
    PROJECTIONS,
    VACANCY_TEST,
)
from .state import State

# The dropping filter's loading, against the usual. It can afford to lean on the signature while the
# keeping filter covers for it. At the start, with nothing to drop, it tries almost none instead.
_CAUTIOUS, _BOLD = 1.6, 0.005
_START = 512  # symbols
# While interferers move, their leakage is measured as noise, and full loading would add to it.
_HURRIED = 0.3
# The recent memory's least share after a change. More nulls a newcomer sooner, and the rest worse.
_SHARE_AFTER_CHANGE = 0.3
_BLIND_SHARE = 0.1  # more, and the filter would cancel the wanted user's own recent symbols
# Ages of the recent memory, in filter lengths. Lower ones follow faster interferers, more noisily.
_FULLY_MIXED = 2.0  # unless there was a change, the mix rises to 1 no sooner
_STALE, _STALE_AFTER_CHANGE = 2.5, 8.0  # from here on, a mix above ½ ends the old memory
_FIRST_RENEWAL = 5.0  # gives the first recent memory something to be compared with
_MOST_ERROR = 0.15  # above this error power, wrong decisions would mislead so short a memory

# Why `run` returned
FINISHED, CHANGED, RUINED = range(3)


@inlined
def _share_in_use(state: State) -> float:
    """The recent memory's weight in the present filter."""
    share = memories.recent_share(state.memories, state.scalars)
    return share + state.pair.scalars.mix * (1 - share)


@helper
def _retire(state: State, share: float, least_share: float) -> None:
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
def _refresh(state: State) -> None:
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
def _renew(state: State) -> None:
    """The recent memory replaces the old one after an epoch, or sooner if that has gone stale."""
    options, weights = state.scalars, state.memories.scalars
    lengths = weights.age / options.length
    may_hurry = state.levels.error_power < _MOST_ERROR and not (
        guard.is_blind(state.guard) or options.without & EARLY_RENEWAL
    )
    is_first = may_hurry and not weights.old_weight and lengths >= _FIRST_RENEWAL
    is_stale = may_hurry and weights.old_weight > 0 and state.pair.scalars.mix > 0.5
    is_stale = is_stale and lengths > (_STALE_AFTER_CHANGE if weights.least_share else _STALE)
    if is_first or is_stale or weights.age >= memories.epoch(options):
        _retire(state, 1.0, 0.0)
    if is_stale:
        memories.hurry(state.memories)


@helper
def _go_blind(state: State, is_sudden: bool) -> None:
    watch = state.guard.scalars
    _retire(state, _share_in_use(state), _BLIND_SHARE)
    if is_sudden and watch.is_anchored and state.changes.steady >= guard.PROBATION:
        # Nothing is spoilt yet, and a p from the very symbols behind R cancels the least signal.
        guard.move_anchor(state.guard, state.memories.old_correlation)
    guard.go_blind(state.guard)
    tracking.set_gain(state.tracking, watch.safe_phase)
    tracking.set_spin(state.tracking, watch.safe_spin)


@helper
def _regain_sight(state: State) -> None:
    if guard.is_out_of_patience(state.guard) or not state.guard.scalars.is_anchored:
        memories.forget_old(state.memories)
        levels.forget_noise(state.levels)
    guard.regain_sight(state.guard, state.tracking)
    # What was learnt just before going blind may have been somebody else.
    memories.replace_old_correlation(state.memories, state.guard.anchor)
    pair.accept_dropping(state.pair, state.pair.keeping)
    changes.rearm(state.changes)
    echoes.start_block(state.echoes, state.memories, 0.0, np.bool_(False))


@inlined
def _stay_blind(state: State) -> None:
    if memories.old_is_far_louder(state.memories):
        memories.forget_old(state.memories)
    _retire(state, memories.recent_share(state.memories, state.scalars), _BLIND_SHARE)
    guard.stay_blind(state.guard)
    if guard.is_out_of_patience(state.guard):
        tracking.set_spin(state.tracking, 0.0)


@helper
def _judge_stretch(state: State, is_guarding: bool) -> None:
    if guard.is_blind(state.guard):
        tracking.set_gain(state.tracking, guard.find_phase(state.guard, state.tracking))
    steady, moving = state.changes.steady, echoes.are_moving(state.echoes)
    verdict = guard.judge(state.guard, state.tracking, steady, is_guarding, moving)
    if verdict == guard.GO_BLIND:
        _go_blind(state, np.bool_(False))
    elif verdict == guard.STAY_BLIND:
        _stay_blind(state)
    elif verdict == guard.CONFIRM and state.memories.scalars.age:
        share = _share_in_use(state)
        guard.confirm(state.guard, state.memories, share, state.tracking, state.levels)
    else:
        if verdict == guard.REGAIN_SIGHT:
            _regain_sight(state)
        guard.start_stretch(state.guard)


@helper
def _start_afresh(state: State, doubt_decisions: bool) -> None:
    """After a change, what was recent becomes old."""
    memories.catch_up(state.memories, state.scalars)
    if doubt_decisions:
        _go_blind(state, np.bool_(True))
    else:
        _retire(state, _share_in_use(state), _SHARE_AFTER_CHANGE)
    changes.rearm(state.changes)
    levels.start_interval(state.levels)


@inlined
def _learn(
    state: State, chips: np.ndarray, wanted: complex, output: complex, squared_error: float
) -> None:
    options, blind = state.scalars, guard.is_blind(state.guard)
    # The statistics are kept in a frame that turns with the wanted user's phase.
    turned = np.complex64(wanted * tracking.phase(state.tracking))
    keeping, dropping = inner(state.pair.keeping, chips), inner(state.pair.dropping, chips)
    known = np.complex64(0) if blind and not state.guard.scalars.is_anchored else turned
    levels.observe(state.levels, squared_error, keeping, dropping, known)
    age = state.memories.scalars.age
    pair.compare(state.pair, turned - keeping, turned - dropping, state.levels.error_power, age)
    is_settled = state.changes.steady >= changes.SETTLING
    may_project = is_settled and not (blind or options.without & PROJECTIONS)
    if tracking.follow(state.tracking, wanted, output, may_project, state.levels, options):
        options.updates += 1
    memories.learn(state.memories, turned, options)
    echoes.observe(state.echoes, wanted)
    changes.count_symbol(state.changes)
    options.count += 1


@inlined
def _is_due(state: State) -> bool:
    """Young statistics change quickly, so they are solved more often."""
    options, weights, is_blind = state.scalars, state.memories.scalars, guard.is_blind(state.guard)
    if echoes.are_moving(state.echoes) and echoes.block_is_full(state.echoes) and not is_blind:
        return True
    if weights.is_hurried:
        interval = (weights.age + int(weights.old_weight)) // 20
    else:
        is_young = weights.least_share > 0 or not weights.old_weight
        interval = (weights.age if is_young else options.count) // 12
    return state.levels.elapsed >= min(max(interval, options.shortest_interval), options.refresh)


@inlined
def _is_beyond_repair(state: State) -> bool:
    """Far worse than no filter, long after any change: garbage has wound up its gain or levels."""
    is_late = state.changes.steady > 4 * changes.SETTLING and state.levels.elapsed >= 8
    is_explained = guard.is_blind(state.guard) or state.changes.error_alarm > 0
    return is_late and not is_explained and levels.error_exceeds(state.levels, 10.0)


@kernel
def run(
    state: State, rows: np.ndarray, training: np.ndarray, output: np.ndarray
) -> tuple[int, int]:
    """Filter `rows` until they are FINISHED, the channel has CHANGED, or the filter is RUINED and
    must be reset. Returns which, and at which row."""
    options, recent, space = state.scalars, state.memories.recent, state.tracking.space
    is_guarding = not len(training) and not options.without & GUARD
    if len(training) and guard.is_blind(state.guard):
        _start_afresh(state, is_guarding)
        _regain_sight(state)
    for k in range(len(rows)):
        chips = recent.batch[next_slot(recent)]
        power = read_symbol(chips, rows, k)
        if not power:
            output[k] = 0
            continue
        output[k] = subspace_output(space, options.count, chips)
        if not is_usable(output[k]):
            output[k] = 0
            return RUINED, k
        wanted = reference(training, k, output[k])
        if not is_usable(wanted):
            continue
        if is_guarding and not options.count:
            guard.start_blind(state.guard)

        error, moving = squared(wanted - output[k]), echoes.are_moving(state.echoes)
        directions = state.solver.descent.directions
        change = changes.detect(
            state.changes, state.levels, directions, chips, power, error, moving
        )
        if change and not (guard.is_blind(state.guard) or options.without & CHANGE_DETECTION):
            _start_afresh(state, is_guarding and change == changes.ARRIVAL)
            expand(state.taps, space)
            return CHANGED, k

        tracking.note_training(state.tracking, len(training) > 0, state.levels)
        _learn(state, chips, wanted, output[k], error)
        is_due, is_judged = _is_due(state), guard.observe(state.guard, output[k], moving)
        if is_due or is_judged:
            memories.catch_up(state.memories, options)
        if is_due and _is_beyond_repair(state):
            return RUINED, k
        if is_due:
            _refresh(state)
        if is_judged:
            _judge_stretch(state, is_guarding)
        if is_due:
            _renew(state)
    expand(state.taps, space)
    return FINISHED, len(rows)
