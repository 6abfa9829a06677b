"""The robust variant, symbol by symbol: what happens when, and which parts take part."""

import numpy as np

from ...kernels.jit import helper, inlined, kernel
from ...kernels.projections import expand, subspace_output
from ...kernels.statistics import next_slot
from ...kernels.symbols import is_usable, read_symbol, reference
from ...kernels.vectors import energy, inner, set_scaled, squared
from . import changes, guard, levels, memories, pair, solver, tracking
from .options import CHANGE_DETECTION, DROPPING, GUARD, PROJECTIONS, VACANCY_TEST
from .state import State

# The dropping filter's loading, against the usual. It can afford to lean on the signature while the
# keeping filter covers for it. At the start, with nothing to drop, it tries almost none instead.
_CAUTIOUS, _BOLD = 1.6, 0.005
_START = 512  # symbols
# The recent memory's least share after a change. More nulls a newcomer sooner, and the rest worse.
_SHARE_AFTER_CHANGE = 0.3
_BLIND_SHARE = 0.1  # more, and the filter would cancel the wanted user's own recent symbols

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


@inlined
def _solve(state: State, start: np.ndarray, share: float, caution: float, fewest: int) -> int:
    noise, options = state.levels.noise, state.scalars
    return solver.solve(
        state.solver, start, state.memories, share, state.guard, noise, caution, fewest, options
    )


@inlined
def _solve_both(state: State) -> int:
    """Returns the Krylov dimensions that the keeping filter used."""
    options, weights, blind = state.scalars, state.memories.scalars, guard.is_blind(state.guard)
    if not blind:
        is_starting = not weights.old_weight and weights.age < _START
        _solve(state, state.pair.dropping, 1.0, _BOLD if is_starting else _CAUTIOUS, np.int64(0))
        pair.accept_dropping(state.pair, state.solver.solution)
    # The vacancy test needs an R that is well known, and holds nothing from before a change.
    is_true = state.changes.steady > 8 * options.length and not weights.least_share
    watched = changes.MOST_WATCHED if is_true and not options.without & VACANCY_TEST else 0
    share = memories.recent_share(state.memories, options)
    used = _solve(state, state.pair.keeping, share, 1.0, watched)
    pair.accept_keeping(state.pair, state.solver.solution)
    if blind:
        pair.accept_dropping(state.pair, state.solver.solution)
    changes.watch(state.changes, min(used, watched))
    return used


@helper
def _refresh(state: State) -> None:
    """Measure the levels, solve for both filters, and hand their mix to the projections."""
    options, taps, blind = state.scalars, state.taps, guard.is_blind(state.guard)
    if levels.error_exceeds(state.levels, 0.9) and not blind:
        # Whatever it was following, it was not the wanted user.
        tracking.set_spin(state.tracking, state.tracking.scalars.spin / 2)
    sizes = energy(state.pair.keeping), energy(state.pair.dropping)
    levels.measure(state.levels, state.changes.steady, *sizes)
    used = _solve_both(state)
    pair.mix_into(taps, state.pair, not (blind or options.without & DROPPING))
    if blind:
        # A learnt anchor gives the scale. Otherwise the noise level is all of the output's power.
        size = (
            inner(taps, state.guard.anchor).real
            if state.guard.scalars.is_anchored
            else np.sqrt(state.levels.noise * energy(taps))
        )
        set_scaled(taps, 1 / size if size > 0 else 1.0, taps)
        levels.note_output_power(state.levels, 1.0)
    else:
        response = abs(inner(taps, state.memories.recent.correlation))
        levels.note_output_power(state.levels, response / state.memories.scalars.age)
    if state.changes.steady < changes.SETTLING:
        tracking.set_gain(state.tracking, tracking.phase(state.tracking))
    tracking.rebase(
        state.tracking, taps, state.solver.descent.directions[:used], state.levels, options
    )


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
    verdict = guard.judge(state.guard, state.tracking, state.changes.steady, is_guarding)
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
def _learn(state: State, chips: np.ndarray, wanted: complex, squared_error: float) -> None:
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
    if tracking.follow(state.tracking, wanted, may_project, state.levels, options):
        options.updates += 1
    memories.learn(state.memories, turned, options)
    changes.count_symbol(state.changes)
    options.count += 1


@inlined
def _is_due(state: State) -> bool:
    """Young statistics change quickly, so they are solved more often."""
    options, weights = state.scalars, state.memories.scalars
    young = weights.age if weights.least_share or not weights.old_weight else options.count
    return state.levels.elapsed >= min(max(young // 12, options.shortest_interval), options.refresh)


@inlined
def _is_beyond_repair(state: State) -> bool:
    """Far worse than no filter, long after any change: garbage has wound up its gain or levels."""
    is_late = state.changes.steady > 4 * changes.SETTLING and state.levels.elapsed >= 8
    return is_late and levels.error_exceeds(state.levels, 10.0) and not guard.is_blind(state.guard)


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

        squared_error, directions = squared(wanted - output[k]), state.solver.descent.directions
        change = changes.detect(
            state.changes, state.levels, directions, chips, power, squared_error
        )
        if change and not (guard.is_blind(state.guard) or options.without & CHANGE_DETECTION):
            _start_afresh(state, is_guarding and change == changes.ARRIVAL)
            expand(state.taps, space)
            return CHANGED, k

        _learn(state, chips, wanted, squared_error)
        is_due, is_judged = _is_due(state), guard.observe(state.guard, output[k])
        if is_due or is_judged:
            memories.catch_up(state.memories, options)
        if is_due and _is_beyond_repair(state):
            return RUINED, k
        if is_due:
            _refresh(state)
        if is_judged:
            _judge_stretch(state, is_guarding)
        if is_due and state.memories.scalars.age >= memories.epoch(options):
            _retire(state, 1.0, 0.0)
    expand(state.taps, space)
    return FINISHED, len(rows)
