"""Keeps decision-directed operation on the wanted user, and the right way up.

Wrong decisions teach a filter to follow whoever caused them. So while decisions are in doubt, the
filter is blind: it minimises its output power while holding its response to the anchor, which needs
no decisions at all.
"""

from typing import Any

import numpy as np

from ...kernels.jit import helper, inlined
from ...kernels.matrices import trace
from ...kernels.projections import Subspace
from ...kernels.vectors import (
    energy,
    inner,
    set_scaled,
    set_sum,
    squared,
)
from .changes import rearm
from .memory import recent_share, retire, share_in_use
from .state import State

STRETCH = 32  # symbols judged at a time
# Openness is (E|y|)² / E y²: 0.64 for noise, 0.8 at 6 dB SINR and 0.91 at 10 dB.
_CLOSED, _AJAR, _OPEN, _WIDE_OPEN = 0.68, 0.74, 0.8, 0.92
_CAPTURED, _CERTAIN = 0.6, 0.8  # response ratios
_PROBATION = 128  # symbols of steady decisions before they may move the anchor
_SPIN_NOISE = 6e-5  # a squared spin below this many error powers is only the loop's own noise
_BLIND_SHARE = 0.1  # more, and the filter would cancel the wanted user's own recent symbols
_PATIENCE = 4  # blind stretches after which the old memory and the spin are out of date


@inlined
def phase_of(space: Subspace) -> complex:
    """The turn of the wanted user's phase that the projections have followed."""
    gain = space.reduced_taps[0]
    size = np.sqrt(gain.real * gain.real + gain.imag * gain.imag)
    return gain * (1 / size) if size > 1e-18 else np.complex64(1)


@inlined
def turn(value: complex, angle: float) -> complex:
    """value · e^(j·angle) for a small angle, keeping the magnitude exactly."""
    half = angle / 2
    return value * complex(1 - half * half, angle) * (1 / (1 + half * half))


@inlined
def observe(scalars: Any, output: complex) -> None:
    scalars.stretch += 1
    scalars.stretch_magnitude += abs(output.real)
    scalars.stretch_power += output.real * output.real
    scalars.stretch_square += output * output


@inlined
def _new_stretch(scalars: Any) -> None:
    scalars.stretch = 0
    scalars.stretch_magnitude = scalars.stretch_power = 0.0
    scalars.stretch_square = 0j


@inlined
def _response_ratio(state: State) -> float:
    """The filter's response to the anchor, over its response to whoever it follows now."""
    scalars, space = state.scalars[0], state.space
    response = inner(space.basis[0], state.anchor).real * np.sqrt(squared(space.reduced_taps[0]))
    return (
        response * scalars.stretch / scalars.stretch_magnitude if scalars.stretch_magnitude else 1.0
    )


@helper
def go_blind(state: State, is_sudden: bool) -> None:
    scalars = state.scalars[0]
    retire(state, share_in_use(scalars), _BLIND_SHARE)
    if is_sudden and scalars.is_anchored and scalars.steady >= _PROBATION:
        # Nothing is spoilt yet, and a p from the very symbols behind R cancels the least signal.
        set_scaled(state.anchor, 1.0, state.old_correlation)
    scalars.blind_stretches, scalars.phase_evidence = 1, 0j
    scalars.spin = scalars.safe_spin
    scalars.safe_phase = turn(scalars.safe_phase, scalars.spin * scalars.stretch)
    state.space.reduced_taps.fill(0)
    state.space.reduced_taps[0] = scalars.safe_phase
    _new_stretch(scalars)


@helper
def regain_sight(state: State) -> None:
    scalars = state.scalars[0]
    # The wanted user may be stronger or weaker than when the anchor was taken.
    ratio = _response_ratio(state)
    if 1e-12 < ratio < 1e12 and not (scalars.is_anchored and _CERTAIN < ratio < 1 / _CAPTURED):
        set_scaled(state.anchor, 1 / ratio, state.anchor)
        scalars.anchor_level /= ratio * ratio
    if scalars.blind_stretches > _PATIENCE or not scalars.is_anchored:
        scalars.old_weight = scalars.noise = 0.0
    # What was learnt just before going blind may have been somebody else.
    set_scaled(state.old_correlation, 1.0, state.anchor)
    set_scaled(state.dropping, 1.0, state.keeping)
    scalars.blind_stretches = 0
    rearm(scalars)


@inlined
def _find_phase(scalars: Any, space: Subspace) -> None:
    """Squaring strips the data. Of the two phases left, take the one nearer the safe one."""
    turned_by = phase_of(space) * scalars.safe_phase.conjugate()
    square = scalars.stretch_square * turned_by * turned_by
    size = np.sqrt(squared(square)) + scalars.stretch_power + 1e-300
    scalars.phase_evidence = 0.75 * scalars.phase_evidence + square * (1 / size)
    offset = np.arctan2(scalars.phase_evidence.imag, scalars.phase_evidence.real) / 2
    space.reduced_taps[0] = scalars.safe_phase * complex(np.cos(offset), np.sin(offset))


@helper
def judge_stretch(state: State, trained: bool) -> None:
    """At the end of a stretch: go blind, stop being blind, or note what is now certain."""
    scalars = state.scalars[0]
    openness = scalars.stretch_magnitude**2 / (scalars.stretch * scalars.stretch_power + 1e-300)
    ratio = _response_ratio(state)
    # The signature lacks the echoes, so less is expected of it.
    is_captured = ratio < (_CAPTURED if scalars.is_anchored else _CAPTURED / 2)
    if not (trained or scalars.blind_stretches) and (openness < _CLOSED or is_captured):
        go_blind(state, False)
        return
    # A wide-open eye holds one user only, and one that the anchor did not rule out is ours.
    is_ours = (ratio > _CERTAIN and openness > _OPEN) or openness > _WIDE_OPEN
    scalars.safe_phase = turn(scalars.safe_phase, scalars.safe_spin * scalars.stretch)
    if scalars.blind_stretches:
        _find_phase(scalars, state.space)
        # An anchor goes stale, so after one try even middling decisions are the better guide.
        if openness > (_OPEN if scalars.blind_stretches == 1 else _AJAR):
            regain_sight(state)
        else:
            # An old memory of something far louder would take too long to fade.
            if 10 * trace(state.recent.covariance) < scalars.age * trace(state.old_covariance):
                scalars.old_weight = 0.0
            retire(state, recent_share(scalars), _BLIND_SHARE)
            scalars.blind_stretches += 1
            if scalars.blind_stretches > _PATIENCE:
                scalars.spin = scalars.safe_spin = 0.0
    elif scalars.age and (trained or (scalars.steady >= _PROBATION and is_ours)):
        share, recent = share_in_use(scalars), state.recent.correlation
        set_sum(state.anchor, share / scalars.age, recent, 1 - share, state.old_correlation)
        scalars.is_anchored = 1
        scalars.anchor_level = scalars.output_power / (energy(state.space.basis[0]) + 1e-36)
        is_spinning = scalars.spin**2 > _SPIN_NOISE * scalars.error_power
        scalars.safe_phase = phase_of(state.space)
        scalars.safe_spin = scalars.spin if is_spinning else 0.0
    _new_stretch(scalars)
