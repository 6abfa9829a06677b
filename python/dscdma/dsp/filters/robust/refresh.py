"""When the filter is solved anew, how, and when its recent window replaces the old one."""

import numpy as np

from ...kernels.jit import helper, inlined
from ...kernels.vectors import energy, inner, set_scaled, set_sum, squared
from . import channel_estimate, combination, cusum, gain_loop, levels, lock, onset, solver, windows
from .options import (
    CHANNEL_TRACKING,
    PATH_PRIOR,
    SHORT_WINDOW,
    WHITENED_TEST,
    WINDOW_SHORTENING,
)
from .state import State

# A refresh is due when one part in so many of the statistics is new. A filter on K symbols is N/K
# off the best, so it is then at most a twelfth worse than one solved at every symbol.
_GROWTH = 12
# The recent window's least share after a change. More nulls a newcomer sooner, and the rest worse.
_SHARE_AFTER_CHANGE = 0.3
# A p that is not the wanted user's exact response lets the filter cancel that user, unless it is
# loaded with this many times the user's power. It covers an error of two thirds of p's energy.
ROBUSTNESS = 2.0
# Ages of the recent window, in filter lengths. Lower ones follow faster interferers, more noisily.
_FULLY_MIXED = 2.0  # where least squares is within 3 dB; without a change, the mix is 1 no sooner
_RIPE, _FIRST_RIPE = 2.5, 5.0  # where it may be rolled over; the first after a change waits longer
_WHITENING = 8  # from here on, R predicts the power along its directions to about an eighth
_STALE_MIX = 0.7  # the old window is out of date. With less, chance shortens a steady window.
# A step of over 3 dB, on which both measures agree this well: a join or a leave moves only one.
_GAIN_STEP, _GAIN_ERROR = 0.35, 0.2
_INNOVATION_TOLERANCE = 0.1  # of the size that noise gives it
# Of the SINR: to win back less is not worth a third solve. From a quarter of the memory on it
# would be made most of the time, and must win as much as each solve may leave.
_LEAST_MISFIT, _LEAST_LASTING_MISFIT = 0.005, 0.02
_OFF_PATH = 0.8  # the part of p's noise that lies outside the paths, with 31 chips


@inlined
def share_in_use(state: State) -> float:
    """The recent window's weight in the present filter."""
    share = windows.recent_share(state.windows, state.scalars)
    return share + state.combination.scalars.mix * (1 - share)


@inlined
def is_due(state: State) -> bool:
    """Young statistics change quickly, so they are solved more often."""
    options, elapsed = state.scalars, state.levels.elapsed
    if elapsed < options.shortest_interval:
        return elapsed >= options.refresh
    if elapsed >= options.refresh or channel_estimate.block_is_full(state.channel):
        return True
    return elapsed * _GROWTH * share_in_use(state) >= state.windows.scalars.age


@helper
def _roll_over(state: State, share: float, least_share: float) -> None:
    windows.roll_over(state.windows, share, least_share, state.scalars)
    combination.restart(state.combination, state.gain_loop.space.basis[0])
    channel_estimate.start_block(state.channel, state.windows, 0.0)


@helper
def restart(state: State, share: float) -> None:
    """After a change, what was recent becomes old."""
    windows.catch_up(state.windows, state.scalars)
    _roll_over(state, share, _SHARE_AFTER_CHANGE)
    cusum.rearm(state.cusum)
    levels.note_change(state.levels)
    onset.prolong(state.onset)
    lock.end_dwell(state.lock)


@helper
def set_up(state: State, share: float, is_heavy: bool, robustness: float) -> float:
    """With more `robustness` as far as the old p was only assumed."""
    assumed = state.windows.scalars.mismatch * (1 - share)
    robustness += ROBUSTNESS * state.lock.scalars.wanted_power * assumed
    return solver.set_up(
        state.solver,
        state.windows,
        share,
        state.onset,
        state.levels,
        is_heavy,
        robustness,
        state.scalars,
    )


@helper
def solve_both(state: State) -> None:
    """The long-window filter's directions also serve a CUSUM test."""
    options, weights, both = state.scalars, state.windows.scalars, state.combination
    krylov = state.solver
    windows.catch_up(state.windows, options)
    if weights.age:
        floor = set_up(state, 1.0, np.bool_(True), 0.0)
        solver.solve(krylov, both.short_taps, krylov.target, floor, np.int64(0), options)
    share = windows.recent_share(state.windows, options)
    floor = set_up(state, share, np.bool_(False), 0.0)
    # The whitened test needs an R that is well known, and holds nothing from before a change.
    is_true = state.cusum.scalars.steady > _WHITENING * options.length and not weights.least_share
    wanted = cusum.MOST_DIRECTIONS if is_true and not options.without & WHITENED_TEST else 0
    used = solver.solve(krylov, both.long_taps, krylov.target, floor, wanted, options)
    # Just after a stale window is dropped, much of each direction's power is only loading.
    enough = min(_WHITENING * options.length, windows.epoch(options) / 2)
    watched = min(used, wanted) if windows.symbols(state.windows, share) > enough else 0
    cusum.watch(state.cusum, krylov.descent.directions[:watched])
    combination.mix_into(state.taps, both)
    gain_loop.rebase(state.gain_loop, state.taps, options)


@inlined
def _track_channel(state: State) -> None:
    options, channel = state.scalars, state.channel
    symbols = windows.symbols(state.windows, share_in_use(state))
    is_regular = channel.scalars.is_expected and not state.windows.scalars.irregular
    if not is_regular or options.without & CHANNEL_TRACKING:
        channel_estimate.take_for_static(channel, symbols)
        return
    channel_estimate.find_innovation(channel, state.windows)
    floor = set_up(state, windows.recent_share(state.windows, options), np.bool_(True), 0.0)
    tolerance = _INNOVATION_TOLERANCE * options.length / channel.scalars.block
    solver.whiten(state.solver, channel.innovation, floor, tolerance)
    whitened = state.solver.solution
    if channel_estimate.end_block(channel, whitened, state.levels, symbols, options.length):
        windows.move_response(state.windows, channel.response)


@inlined
def _remove_misfit(state: State) -> None:
    """Take out of the filter the noise of p that lies off the wanted user's paths.

    If the response has the covariance A before any symbol is seen, its Bayesian estimate from K
    symbols gives h = R⁻¹p − MSE·z, where z = (R + K·A)⁻¹p. Should zᴴp be more than noise explains,
    the response does lie off those paths, and z counts for less.
    """
    options, krylov, share = state.scalars, state.solver, share_in_use(state)
    symbols = min(windows.symbols(state.windows, share), 2 * state.channel.scalars.memory)
    windows.blend_correlation(krylov.target, state.windows, share)
    error = 1 - inner(state.taps, krylov.target).real
    least = _LEAST_MISFIT if 2 * symbols < windows.epoch(options) else _LEAST_LASTING_MISFIT
    if error * options.length < least * symbols or not energy(krylov.priors.start[0]):
        return
    floor = set_up(state, share, state.combination.scalars.mix > 0.5, 0.0)
    solver.block_paths(krylov, symbols)
    solver.solve(krylov, state.misfit, krylov.target, floor, np.int64(0), options)
    misfit = inner(state.misfit, krylov.target).real
    if 0 < misfit < 1:
        expected = _OFF_PATH * options.length / (symbols + options.length)
        weight = min(error / (1 - misfit), 1.0) * min(expected / misfit, 1.0)
        set_sum(state.taps, 1.0, state.taps, -weight, state.misfit)
        gain_loop.rebase(state.gain_loop, state.taps, options)


@inlined
def _follow_gain_step(state: State) -> None:
    """If the input and the wanted user have changed by the same factor, the radio's gain has
    stepped. The old window is then still true, once it is scaled to match. A newcomer's leakage
    rises with the input too, but leaves the output under 0 dB SINR."""
    both, heard = state.combination, state.levels
    step = np.sqrt(windows.power_ratio(state.windows))
    expected = step * heard.wanted_power * inner(both.long_taps, state.windows.old_correlation).real
    is_clean = 2 * squared(heard.long_cross) > heard.long_power * heard.wanted_power
    agrees = abs(heard.long_cross - expected) < _GAIN_ERROR * expected
    if is_clean and agrees and abs(np.log(step)) > _GAIN_STEP:
        windows.scale_old(state.windows, step)
        set_scaled(state.taps, 1 / step, both.long_taps)
        combination.restart(both, state.taps)
        channel_estimate.take_for_static(state.channel, state.channel.scalars.memory)


@inlined
def _most_mix(state: State) -> float:
    """On a few symbols the short-window filter nulls nobody, and can lead only by chance."""
    options, weights = state.scalars, state.windows.scalars
    if options.without & SHORT_WINDOW:
        return 0.0
    if weights.old_weight and not weights.least_share:
        return min(weights.age / (_FULLY_MIXED * options.length), 1.0)
    return 1.0 if weights.age >= onset.DURATION or not weights.old_weight else 0.0


@helper
def refresh(state: State) -> None:
    """Measure the levels, solve for the filter, and hand it to the gain loop."""
    both, weights, steady = state.combination, state.windows.scalars, state.cusum.scalars.steady
    windows.catch_up(state.windows, state.scalars)
    sizes = solver.size(state.solver, both.long_taps), solver.size(state.solver, both.short_taps)
    levels.measure(state.levels, steady, sizes[0], sizes[1])
    combination.fit_mix(both, state.levels, weights.age, _most_mix(state))
    if weights.least_share and weights.old_weight:
        _follow_gain_step(state)
    levels.start_interval(state.levels)
    if channel_estimate.block_is_full(state.channel):
        _track_channel(state)
        channel_estimate.start_block(state.channel, state.windows, share_in_use(state))
    if steady < cusum.SETTLING:
        gain_loop.set_gain(state.gain_loop, gain_loop.phase(state.gain_loop))
    solve_both(state)
    response = abs(inner(state.taps, state.windows.recent.correlation))
    levels.note_output_power(state.levels, response / weights.age)
    if not (weights.irregular or state.scalars.without & PATH_PRIOR):
        _remove_misfit(state)


@helper
def roll_over_if_due(state: State) -> None:
    """The recent window replaces the old one after an epoch, or sooner if that has gone stale.
    Once it is as long as the old one it joins it, so that there is a shorter one to compare."""
    options, weights = state.scalars, state.windows.scalars
    ripe = _RIPE if weights.old_weight and not weights.least_share else _FIRST_RIPE
    # A weak user needs more symbols for the same loss, and for a trustworthy mix.
    is_ripe = weights.age * levels.signal_share(state.levels) ** 3 >= ripe * options.length
    is_ripe = is_ripe and not options.without & WINDOW_SHORTENING
    is_stale = is_ripe and state.combination.scalars.mix > _STALE_MIX
    if is_stale or weights.age >= windows.epoch(options):
        _roll_over(state, 1.0, 0.0)
    elif is_ripe and weights.age >= weights.old_weight:
        _roll_over(state, windows.recent_share(state.windows, options), 0.0)
