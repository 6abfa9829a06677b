"""The projections, which follow the wanted user's gain and phase from symbol to symbol."""

from typing import NamedTuple

import numpy as np

from ...kernels.jit import helper, inlined
from ...kernels.projections import Subspace, new_subspace, project, reduce_past, ring_slot
from ...kernels.records import Record, new_record
from ...kernels.vectors import clear, set_scaled, squared
from .. import entries
from .levels import Levels
from .options import KRYLOV_PROJECTIONS, Options

# The filter itself, then the leading R-conjugate Krylov directions.
_DIMENSIONS = 4
_DIRECTION_WEIGHT = 0.25  # of a Krylov direction in the basis, against the filter's own
_WEAKEST_SYMBOL = 0.2  # of the output power: a weaker symbol makes no larger step
_MOST_SPIN = 0.3  # radians a symbol


class Motion(Record):
    spin: float  # of the wanted user's phase, in radians a symbol


class Tracking(NamedTuple):
    scalars: Motion
    space: Subspace  # its first basis vector is the filter of the last refresh


def new(taps: np.ndarray, weights: np.ndarray, order: int, length: int) -> Tracking:
    space = new_subspace(_DIMENSIONS, weights, order, length, len(taps))
    space.basis[0], space.reduced_taps[0] = taps, 1
    return Tracking(new_record(Motion), space)


def saved(tracking: Tracking, options: Options) -> entries.Entries:
    space = entries.subspace(tracking.space, options.length, lambda: options.count)
    return entries.numbers(tracking.scalars, Motion.__annotations__) | space


@inlined
def gain(tracking: Tracking) -> complex:
    return tracking.space.reduced_taps[0]


@inlined
def phase(tracking: Tracking) -> complex:
    """The turn of the wanted user's phase that the projections have followed."""
    value = gain(tracking)
    size = np.sqrt(value.real * value.real + value.imag * value.imag)
    return value * (1 / size) if size > 1e-18 else np.complex64(1)


@inlined
def turn(value: complex, angle: float) -> complex:
    """value · e^(j·angle) for a small angle, keeping the magnitude exactly."""
    half = angle / 2
    return value * complex(1 - half * half, angle) * (1 / (1 + half * half))


@inlined
def follow(
    tracking: Tracking, wanted: complex, may_project: bool, levels: Levels, options: Options
) -> bool:
    """Project, and let the turns of phase that this makes teach the spin. True if it projected."""
    scalars, space, before = tracking.scalars, tracking.space, gain(tracking)
    space.past_wanted[ring_slot(space, options.count)] = wanted
    bound, floor = options.error_bound * levels.error_power, _WEAKEST_SYMBOL * levels.output_power
    moved = may_project and project(space, options.count, options.step, bound, floor, 1.0)
    if moved:
        angle = (gain(tracking) * before.conjugate()).imag / (squared(before) + 0.1)
        scalars.spin = min(max(scalars.spin + options.step / 10 * angle, -_MOST_SPIN), _MOST_SPIN)
    if scalars.spin:
        space.reduced_taps[0] = turn(gain(tracking), scalars.spin)
    return moved


@inlined
def set_gain(tracking: Tracking, value: complex) -> None:
    tracking.space.reduced_taps.fill(0)
    tracking.space.reduced_taps[0] = value


@inlined
def set_spin(tracking: Tracking, spin: float) -> None:
    tracking.scalars.spin = spin


@helper
def rebase(
    tracking: Tracking, taps: np.ndarray, directions: np.ndarray, levels: Levels, options: Options
) -> None:
    """Go on from newly solved `taps`, with the same gain."""
    space = tracking.space
    set_scaled(space.basis[0], 1.0, taps)
    set_gain(tracking, gain(tracking))
    weight = 0.0 if options.without & KRYLOV_PROJECTIONS else _DIRECTION_WEIGHT
    for j in range(1, len(space.basis)):
        if j < len(directions):
            set_scaled(space.basis[j], weight * np.sqrt(levels.output_power), directions[j])
        else:
            clear(space.basis[j])
    reduce_past(space, options.count - 1)
