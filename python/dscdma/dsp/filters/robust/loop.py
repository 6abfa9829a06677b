"""The robust variant, symbol by symbol."""

import numpy as np

from ...kernels.jit import helper, inlined, kernel
from ...kernels.projections import expand, subspace_output
from ...kernels.snapshots import Snapshots, is_snapshot_due, take_snapshot
from ...kernels.statistics import next_slot
from ...kernels.symbols import is_usable, read_symbol, reference
from ...kernels.vectors import inner, squared
from . import blind, channel_estimate, cusum, gain_loop, levels, lock, onset, windows
from .options import BLIND_MODE, CHANGE_DETECTION, ONSET, PROJECTIONS, SHORTEST_INTERVAL
from .refresh import is_due, refresh, restart, roll_over_if_due, share_in_use, solve_both
from .state import State

# A decision on an outlier is right about three times in four, so the symbol's mean is half of it.
_OUTLIER_CONFIDENCE = 0.5

# Why `run` returned
FINISHED, CHANGED, DIVERGED = range(3)


@helper
def _solve(state: State) -> None:
    """Only the solve, between refreshes: outliers would mislead the levels and the mix."""
    if lock.is_blind(state.lock):
        blind.solve(state)
    elif state.windows.scalars.age or state.windows.scalars.old_weight:
        solve_both(state)


@inlined
def _learn(
    state: State, chips: np.ndarray, wanted: complex, output: complex, is_settled: bool
) -> None:
    options, both = state.scalars, state.combination
    # The statistics are kept in a frame that turns with the wanted user's phase.
    rotated = np.complex64(wanted * gain_loop.phase(state.gain_loop))
    if lock.is_blind(state.lock):
        blind.observe(state, output)
    else:
        long, short = inner(both.long_taps, chips), inner(both.short_taps, chips)
        levels.observe(state.levels, squared(wanted - output), long, short, rotated)
        lock.observe(state.lock, output, options.bits_per_symbol)
    may_project = is_settled and not options.without & PROJECTIONS
    if gain_loop.update(state.gain_loop, wanted, output, may_project, state.levels, options):
        options.updates += 1
    windows.learn(state.windows, rotated, options)
    channel_estimate.count_symbol(state.channel)
    cusum.count_symbol(state.cusum)
    options.count += 1


@helper
def _error_before_onset(state: State, chips: np.ndarray, training: np.ndarray, k: int) -> float:
    """The CUSUM tests must go on seeing a newcomer that the onset has already nulled."""
    output = inner(state.onset.taps_before, chips) * gain_loop.gain(state.gain_loop).conjugate()
    return squared(reference(training, k, output, state.scalars.bits_per_symbol) - output)


@kernel
def run(
    state: State, rows: np.ndarray, training: np.ndarray, output: np.ndarray, snapshots: Snapshots
) -> tuple[int, int]:
    """Filter `rows` until they are FINISHED, the channel has CHANGED, or the output has DIVERGED
    and the filter must be reset. Returns which, and at which row."""
    options, recent, space = state.scalars, state.windows.recent, state.gain_loop.space
    tests, is_trained = state.cusum, len(training) > 0
    may_go_blind = not (is_trained or options.without & BLIND_MODE)
    # An onset serves only the output, which `train` does not need.
    heeds_onsets = options.shortest_interval == SHORTEST_INTERVAL and not options.without & ONSET
    if is_trained and lock.is_blind(state.lock):
        blind.end_spell(state)
    for k in range(len(rows)):
        if is_snapshot_due(snapshots):
            expand(state.taps, space)
            take_snapshot(snapshots, state.taps)
        chips = recent.batch[next_slot(recent)]
        power = read_symbol(chips, rows, k)
        if not power:
            output[k] = 0
            continue
        output[k] = subspace_output(space, 1, options.count, chips)
        if not is_usable(output[k]):
            output[k] = 0
            return DIVERGED, k
        wanted = reference(training, k, output[k], options.bits_per_symbol)
        if not is_usable(wanted):
            continue
        if may_go_blind and not options.count:
            blind.begin_spell(state)

        has_expired, was_blind = onset.count_symbol(state.onset), lock.is_blind(state.lock)
        level, error = np.log(power), squared(wanted - output[k])
        # Until it has settled there are no levels to judge by, so an onset takes every symbol.
        is_settled = tests.scalars.steady >= cusum.SETTLING and not was_blind
        is_outlier = state.onset.scalars.outliers > 0
        if is_outlier:
            error = _error_before_onset(state, chips, training, k)
        varies = channel_estimate.is_varying(state.channel, options.count)
        if is_settled:
            is_outlier = cusum.is_outlier(tests, state.levels, level, error, len(chips), varies)
        is_held = heeds_onsets and is_outlier and not cusum.level_has_jumped(tests, level)
        if is_held:
            confidence = 1.0 if is_trained else _OUTLIER_CONFIDENCE
            rotated = confidence * wanted * gain_loop.phase(state.gain_loop)
            is_held = onset.hold(state.onset, chips, rotated, space.basis[0])
        has_changed = cusum.detect(tests, state.levels, chips, level, error, varies, is_settled)
        if has_changed and not (was_blind or options.without & CHANGE_DETECTION):
            restart(state, share_in_use(state))
            if may_go_blind:
                blind.begin_spell(state)
            if is_held:
                _solve(state)
            expand(state.taps, space)
            return CHANGED, k
        if is_held and is_settled:  # it may be only an impulse
            _solve(state)
            continue

        _learn(state, chips, wanted, output[k], is_settled)
        is_onset = heeds_onsets and tests.scalars.steady < onset.DURATION
        if was_blind:
            if is_onset or state.lock.scalars.blind % SHORTEST_INTERVAL == 0:
                blind.solve(state)
            if not lock.is_blind(state.lock):
                blind.end_spell(state)
        elif is_due(state):
            refresh(state)
            if min(state.lock.scalars.dwell, state.windows.scalars.age) >= lock.DWELL:
                blind.check_lock(state, may_go_blind)
            roll_over_if_due(state)
        elif is_onset or is_held or has_expired:
            _solve(state)
    expand(state.taps, space)
    return FINISHED, len(rows)
