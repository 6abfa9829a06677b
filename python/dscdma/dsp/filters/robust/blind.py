"""The safe form on a filter's own decisions: the minimum-output-energy (MOE) detector.

It minimises hᴴRh while it holds its response to the wanted user, so it needs no decisions, and a
stronger user cannot capture it. It takes over for a short spell after each change, and whenever it
contradicts a filter that is in doubt. The spell's symbols are then decided again, with hindsight.
"""

import numpy as np

from ...kernels.jit import helper, inlined
from ...kernels.projections import ring_slot
from ...kernels.slicer import decide, strip_data
from ...kernels.vectors import add_scaled, clear, inner, set_scaled, squared
from . import channel_estimate, combination, gain_loop, levels, lock, solver, windows
from .refresh import ROBUSTNESS, refresh, restart, set_up, share_in_use, solve_both
from .state import State

_BLIND_SHARE = 0.1  # more, and the filter would cancel the wanted user's own recent symbols
_POWER_ITERATIONS = 3  # the loading depends on the output power, and the power on the loading
# The correlation of the decisions with the blind output is near 0 if they follow another user, and
# above this while the blind filter's SINR is over −7 dB.
_AGREEMENT = 0.4


@inlined
def _past_output(state: State, taps: np.ndarray, age: int) -> complex:
    space = state.gain_loop.space
    return inner(taps, space.past_chips[ring_slot(space, state.scalars.count - 1 - age)])


@helper
def _carrier_phase(state: State, taps: np.ndarray, count: int, near: complex) -> complex:
    """Viterbi and Viterbi's estimate from the last symbols. Of its ambiguities, the nearest."""
    bits, phasor = state.scalars.bits_per_symbol, 0j
    for age in range(count):
        phasor += strip_data(near.conjugate() * _past_output(state, taps, age), bits)
    angle = np.arctan2(phasor.imag, phasor.real) / 2**bits
    return near * complex(np.cos(angle), np.sin(angle))


@helper
def begin_spell(state: State) -> None:
    """Hold on to the old window's p, or at the start of a stream to the signature."""
    loop = state.gain_loop
    if not state.scalars.count:
        windows.assume_old_response(state.windows, 1.0, state.lock.constraint)
    gain_loop.set_gain(loop, gain_loop.phase(loop))
    size = solver.size(state.solver, loop.space.basis[0])
    lock.begin_spell(state.lock, state.levels.output_power / (size + 1e-36))


@inlined
def observe(state: State, output: complex) -> None:
    size = solver.size(state.solver, state.gain_loop.space.basis[0])
    lock.observe_blind(state.lock, squared(output) / (size + 1e-36) + 1e-30)


@helper
def solve(state: State) -> None:
    windows.catch_up(state.windows, state.scalars)
    taps, response = state.combination.long_taps, state.windows.old_correlation
    power, has_old = state.lock.scalars.wanted_power, state.windows.scalars.old_weight > 0
    share = _BLIND_SHARE if has_old else 1.0
    floor = set_up(state, share, np.bool_(False), ROBUSTNESS * power * share)
    solver.solve(state.solver, taps, response, floor, np.int64(0), state.scalars)
    # The signature alone does not give the output's scale.
    size = (
        inner(taps, response).real if has_old else np.sqrt(power * solver.size(state.solver, taps))
    )
    set_scaled(state.taps, 1 / size if size > 1e-18 else 1.0, taps)
    gain_loop.rebase(state.gain_loop, state.taps, state.scalars)


@helper
def end_spell(state: State) -> None:
    """The recent window holds just the spell's symbols. Give it the blind filter's decisions."""
    space, correlation = state.gain_loop.space, state.solver.target
    taps = space.basis[0]
    weights, bits = state.windows.scalars, state.scalars.bits_per_symbol
    count = min(weights.age, lock.SPELL)
    lock.end_spell(state.lock)
    if not count:
        return
    phase = _carrier_phase(state, taps, count, complex(gain_loop.phase(state.gain_loop)))
    gain_loop.set_gain(state.gain_loop, phase)
    combination.restart(state.combination, taps)
    clear(correlation)
    for age in range(count):
        chips = space.past_chips[ring_slot(space, state.scalars.count - 1 - age)]
        output = inner(taps, chips)
        wanted = np.complex64(decide(phase.conjugate() * output, bits) * phase)
        add_scaled(correlation, wanted.conjugate(), chips)
        levels.observe(state.levels, squared(wanted - output), output, output, wanted)
    windows.catch_up(state.windows, state.scalars)
    windows.replace_recent_correlation(state.windows, correlation)
    if not weights.old_weight:
        channel_estimate.take_for_static(state.channel, float(count))
    refresh(state)
    if weights.old_weight and windows.forget_old_if_far_louder(state.windows):
        channel_estimate.take_for_static(state.channel, float(count))
        solve_both(state)


@inlined
def _eye_opening(state: State, taps: np.ndarray) -> float:
    turn = _carrier_phase(state, taps, np.int64(lock.DWELL), 1 + 0j).conjugate()
    magnitudes = powers = 0.0
    for age in range(lock.DWELL):
        output = turn * _past_output(state, taps, age)
        magnitude, power = lock.on_axes(output, state.scalars.bits_per_symbol)
        magnitudes, powers = magnitudes + magnitude, powers + power
    return magnitudes * magnitudes / (lock.DWELL * powers + 1e-300)


@inlined
def _overrules(state: State, eye: float, power: float) -> bool:
    """Solve a blind filter on the recent window, and start again from it if the decisions follow
    somebody else, are turned, or have an eye that is plainly less open."""
    taps, constraint, status = state.lock.blind_taps, state.lock.constraint, state.lock.scalars
    # The wanted power lies between the noise and the power of whoever is followed now.
    power, response, output_power = np.sqrt(power * state.levels.noise), 0.0, 0.0
    set_scaled(taps, 1.0, constraint)
    for _ in range(_POWER_ITERATIONS):
        floor = set_up(state, 1.0, np.bool_(False), ROBUSTNESS * power)
        solver.solve(state.solver, taps, constraint, floor, np.int64(0), state.scalars)
        response, size = inner(taps, constraint).real, solver.size(state.solver, taps)
        output_power = max(response - ROBUSTNESS * power * size, 1e-30)
        power = output_power / (size + 1e-36)
    turn = gain_loop.phase(state.gain_loop) * status.flywheel_phase.conjugate()
    agreement = inner(taps, state.windows.recent.correlation) * turn / state.windows.scalars.age
    is_ours = squared(agreement) > _AGREEMENT**2 * output_power
    is_upright = agreement.real > (state.scalars.bits_per_symbol - 1) * abs(agreement.imag)
    is_worse = _eye_opening(state, taps) > max(eye + lock.SCATTER, lock.OPEN)
    if not response > 1e-30 or (is_ours and (is_upright or status.was_varying) and not is_worse):
        return False
    restart(state, 1.0)
    windows.assume_old_response(state.windows, np.sqrt(output_power) / response, constraint)
    channel_estimate.start_block(state.channel, state.windows, 0.0)
    gain_loop.set_gain(state.gain_loop, status.flywheel_phase)
    gain_loop.set_frequency(state.gain_loop, status.flywheel_frequency)
    lock.begin_spell(state.lock, power)
    solve(state)
    return True


@helper
def check_lock(state: State, may_go_blind: bool) -> None:
    """End a dwell."""
    loop, (eye, magnitude) = state.gain_loop, lock.end_dwell(state.lock)
    size = squared(gain_loop.gain(loop)) * solver.size(state.solver, loop.space.basis[0])
    power = magnitude * magnitude / (size + 1e-36)
    is_in_doubt = may_go_blind and lock.is_in_doubt(state.lock, loop, eye, magnitude, power)
    if is_in_doubt and _overrules(state, eye, power):
        return
    if lock.is_open(state.lock, eye) or not may_go_blind:
        response = state.solver.target
        windows.blend_correlation(response, state.windows, share_in_use(state))
        varies = channel_estimate.is_varying(state.channel, state.scalars.count)
        lock.confirm(state.lock, loop, response, eye, magnitude, power, varies, state.levels)
