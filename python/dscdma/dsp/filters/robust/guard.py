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
_CLOSED, _OPEN = 0.72, 0.82
_CAPTURED, _CERTAIN = 0.25, 0.75  # of the filter's usual response to the anchor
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


@helper
def go_blind(state: State) -> None:
    scalars = state.scalars[0]
    retire(state, share_in_use(scalars), _BLIND_SHARE)
    scalars.blind_stretches, scalars.phase_evidence = 1, 0j
    scalars.spin = scalars.safe_spin
    state.space.reduced_taps.fill(0)
    state.space.reduced_taps[0] = turn(scalars.safe_phase, scalars.spin * scalars.stretch)
    _new_stretch(scalars)


@helper
def regain_sight(state: State) -> None:
    scalars = state.scalars[0]
    if scalars.blind_stretches > _PATIENCE or not energy(state.old_correlation):
        scalars.old_weight = scalars.noise = 0.0
    scalars.blind_stretches = 0
    set_scaled(state.dropping, 1.0, state.keeping)
    rearm(scalars)


@helper
def judge_stretch(state: State, trained: bool) -> None:
    """At the end of a stretch: go blind, stop being blind, or note what is now certain."""
    scalars, taps = state.scalars[0], state.space.basis[0]
    openness = scalars.stretch_magnitude**2 / (scalars.stretch * scalars.stretch_power + 1e-300)
    affinity = inner(taps, state.anchor).real / np.sqrt(energy(taps) + 1e-36)
    if scalars.blind_stretches:
        # Squaring strips the data. Of the two phases it leaves, take the nearer to the safe one.
        square = (
            scalars.stretch_square * (phase_of(state.space) * scalars.safe_phase.conjugate()) ** 2
        )
        size = np.sqrt(squared(square)) + scalars.stretch_power + 1e-300
        scalars.phase_evidence = 0.75 * scalars.phase_evidence + square * (1 / size)
        if scalars.blind_stretches > 1 or not scalars.safe_spin:
            offset = np.arctan2(scalars.phase_evidence.imag, scalars.phase_evidence.real) / 2
            phase = scalars.safe_phase * complex(np.cos(offset), np.sin(offset))
            state.space.reduced_taps[0] = phase
        scalars.safe_phase = turn(scalars.safe_phase, scalars.spin * scalars.stretch)
        if openness > _OPEN:
            regain_sight(state)
        else:
            # An old memory of something far louder would take too long to fade.
            if 10 * trace(state.recent.covariance) < scalars.age * trace(state.old_covariance):
                scalars.old_weight = 0.0
            retire(state, recent_share(scalars), _BLIND_SHARE)
            scalars.blind_stretches += 1
            if scalars.blind_stretches > _PATIENCE:
                scalars.spin = scalars.safe_spin = 0.0
    elif not trained and (openness < _CLOSED or affinity < _CAPTURED * scalars.anchor_affinity):
        go_blind(state)
    elif openness > _OPEN and (trained or affinity > _CERTAIN * scalars.anchor_affinity):
        share = share_in_use(scalars)
        if scalars.age:
            recent = state.recent.correlation
            set_sum(state.anchor, share / scalars.age, recent, 1 - share, state.old_correlation)
        scalars.anchor_affinity = inner(taps, state.anchor).real / np.sqrt(energy(taps) + 1e-36)
    if not scalars.blind_stretches and openness > _OPEN:
        scalars.safe_phase, scalars.safe_spin = phase_of(state.space), scalars.spin
    _new_stretch(scalars)
