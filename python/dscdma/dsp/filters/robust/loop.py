"""One symbol of the robust variant, and the refresh that comes every few."""

from typing import Any

import numpy as np

from ...kernels.jit import helper, inlined, kernel
from ...kernels.projections import (
    Subspace,
    expand,
    project,
    reduce_past,
    ring_slot,
    subspace_output,
)
from ...kernels.statistics import fold, keep, next_slot
from ...kernels.symbols import is_usable, read_symbol, reference
from ...kernels.vectors import (
    clear,
    energy,
    inner,
    set_scaled,
    set_sum,
    squared,
)
from . import guard, levels, memory
from .changes import (
    MOST_WATCHED,
    SETTLING,
    directions_have_emptied,
    error_has_risen,
    level_has_jumped,
    level_has_moved,
    rearm,
)
from .solver import solve
from .state import CHANGE_DETECTION, GUARD, KRYLOV_PROJECTIONS, PROJECTIONS, VACANCY_TEST, State

_DIRECTION_WEIGHT = 0.25  # of a Krylov direction in the basis, against the filter's own
# The dropping filter's loading, against the usual. It can afford to lean on the signature while the
# keeping filter covers for it. At the start, with nothing to drop, it tries almost none instead.
_CAUTIOUS, _BOLD = 1.6, 0.005
_START = 512  # symbols
_WEAKEST_SYMBOL = 0.2  # of the output power: a weaker symbol makes no larger step
_MOST_SPIN = 0.3  # radians a symbol


@inlined
def _is_due(scalars: Any) -> bool:
    """Young statistics change quickly, so they are solved more often."""
    young = scalars.age if scalars.least_share or not scalars.old_weight else scalars.count
    return scalars.elapsed >= min(max(young // 12, scalars.shortest_interval), scalars.refresh)


@inlined
def _is_beyond_repair(scalars: Any) -> bool:
    """Far worse than no filter, long after any change: garbage has wound up its gain or levels."""
    is_late = scalars.steady > 4 * SETTLING and scalars.elapsed >= 8
    return is_late and scalars.error_sum > 10 * scalars.wanted_power > 0


@helper
def _refresh(state: State) -> None:
    """Solve for both filters, and build the basis that the projections work in."""
    scalars, space, directions = state.scalars[0], state.space, state.descent.directions
    if scalars.error_sum > 0.9 * scalars.wanted_power > 0 and not scalars.blind_stretches:
        scalars.spin /= 2  # whatever it was following, it was not the wanted user
    levels.measure(scalars, energy(state.keeping), energy(state.dropping))
    if not scalars.blind_stretches:
        is_starting = not scalars.old_weight and scalars.age < _START
        solve(state, state.dropping, 1.0, _BOLD if is_starting else _CAUTIOUS, np.int64(0))
    # The vacancy test needs an R that is well known, and holds nothing from before a change.
    is_true = scalars.steady > 8 * scalars.length and not scalars.least_share
    watched = MOST_WATCHED if is_true and not scalars.without & VACANCY_TEST else 0
    used = solve(state, state.keeping, memory.recent_share(scalars), 1.0, watched)
    if scalars.blind_stretches:
        set_scaled(state.dropping, 1.0, state.keeping)
    scalars.watched = min(used, watched)
    scalars.mix = memory.best_mix(scalars)
    taps = space.basis[0]
    set_sum(taps, 1 - scalars.mix, state.keeping, scalars.mix, state.dropping)
    if scalars.blind_stretches:
        # A learnt anchor gives the scale. Otherwise the noise level is all of the output's power.
        size = (
            inner(taps, state.anchor).real
            if scalars.is_anchored
            else np.sqrt(scalars.noise * energy(taps))
        )
        set_scaled(taps, 1 / size if size > 0 else 1.0, taps)
        scalars.output_power = 1.0
    else:
        scalars.output_power = abs(inner(taps, state.recent.correlation)) / scalars.age
    gain = space.reduced_taps[0]
    if scalars.steady < SETTLING:
        gain = guard.phase_of(space)
    space.reduced_taps.fill(0)
    space.reduced_taps[0] = gain
    weight = 0.0 if scalars.without & KRYLOV_PROJECTIONS else _DIRECTION_WEIGHT
    for j in range(1, len(space.basis)):
        if j < used:
            set_scaled(space.basis[j], weight * np.sqrt(scalars.output_power), directions[j])
        else:
            clear(space.basis[j])
    reduce_past(space, scalars.count - 1)


@inlined
def _track(scalars: Any, space: Subspace) -> None:
    """Project, and let the turns of phase that this makes teach the spin."""
    before = space.reduced_taps[0]
    bound = scalars.error_bound * scalars.error_power
    settled = (
        scalars.steady >= SETTLING
        and not scalars.blind_stretches
        and not scalars.without & PROJECTIONS
    )
    if settled and project(
        space, scalars.count, scalars.step, bound, _WEAKEST_SYMBOL * scalars.output_power, 1.0
    ):
        scalars.updates += 1
        angle = (space.reduced_taps[0] * before.conjugate()).imag / (squared(before) + 0.1)
        scalars.spin = min(max(scalars.spin + scalars.step / 10 * angle, -_MOST_SPIN), _MOST_SPIN)
    if scalars.spin:
        space.reduced_taps[0] = guard.turn(space.reduced_taps[0], scalars.spin)


@helper
def _start_afresh(state: State, doubt_decisions: bool) -> None:
    """After a change, what was recent becomes old."""
    scalars = state.scalars[0]
    fold(state.recent, 1.0, scalars.length)
    if doubt_decisions:
        guard.go_blind(state, True)
    else:
        memory.retire(state, memory.share_in_use(scalars), memory.SHARE_AFTER_CHANGE)
    rearm(scalars)
    levels.start_interval(scalars)


@kernel
def run(state: State, rows: np.ndarray, training: np.ndarray, output: np.ndarray) -> int:
    """Filter `rows` up to the first detected change; return its index, or -1 if there is none."""
    scalars, recent, space = state.scalars[0], state.recent, state.space
    trained = len(training) > 0
    guarded = not trained and not scalars.without & GUARD
    if trained and scalars.blind_stretches:
        _start_afresh(state, guarded)
        guard.regain_sight(state)
    change = -1
    for k in range(len(rows)):
        chips = recent.batch[next_slot(recent)]
        power = read_symbol(chips, rows, k)
        if not power:
            output[k] = 0
            continue
        output[k] = subspace_output(space, scalars.count, chips)
        if not is_usable(output[k]):
            output[k], scalars.is_ruined = 0, 1
            return k
        wanted = reference(training, k, output[k])
        if not is_usable(wanted):
            continue
        if guarded and not scalars.count:
            scalars.blind_stretches = 1
        blind = scalars.blind_stretches > 0

        level, squared_error = np.log(power), squared(wanted - output[k])
        spoiled = level_has_jumped(scalars, level) or error_has_risen(scalars, squared_error)
        changed = spoiled or level_has_moved(scalars, level)
        changed = changed or directions_have_emptied(scalars, state.descent.directions, chips)
        if changed and not blind and not scalars.without & CHANGE_DETECTION:
            # A user who leaves spoils no decisions.
            _start_afresh(state, guarded and (spoiled or scalars.rise_alarm > scalars.fall_alarm))
            change = k
            break

        # The statistics are kept in a frame that turns with the wanted user's phase.
        turned = np.complex64(wanted * guard.phase_of(space))
        keeping, dropping = inner(state.keeping, chips), inner(state.dropping, chips)
        unknown = blind and not scalars.is_anchored
        scalars.error_sum += squared_error
        levels.observe(scalars, keeping, dropping, np.complex64(0) if unknown else turned)
        memory.compare_filters(scalars, turned - keeping, turned - dropping)
        guard.observe(scalars, output[k])

        space.past_wanted[ring_slot(space, scalars.count)] = wanted
        _track(scalars, space)
        scalars.count += 1
        scalars.steady += 1
        scalars.age += 1
        scalars.elapsed += 1

        due, judged = _is_due(scalars), scalars.stretch >= guard.STRETCH
        if keep(recent, turned) or due or judged:
            fold(recent, 1.0, scalars.length)
        if due and not blind and _is_beyond_repair(scalars):
            scalars.is_ruined = 1
            return k
        if due:
            _refresh(state)
        if judged:
            guard.judge_stretch(state, not guarded)
        if due and scalars.age >= memory.epoch(scalars):
            memory.retire(state, 1.0, 0.0)
    expand(state.taps, space)
    return change
