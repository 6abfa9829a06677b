"""The parallel subgradient projection of the paper's Table I, step 2."""

from typing import NamedTuple

import numpy as np

from .jit import helper, inlined
from .vectors import (
    add_scaled,
    aligned_zeros,
    clear,
    element,
    energy,
    inner,
    padded_width,
    set_element,
    set_scaled,
    squared,
)


class Subspace(NamedTuple):
    """A filter h = S·h̃, with the last q + r − 1 symbols in a ring indexed by symbol count."""

    basis: np.ndarray  # S
    reduced_taps: np.ndarray  # h̃
    weights: np.ndarray  # w, newest first
    past_chips: np.ndarray  # u
    past_reduced: np.ndarray  # ũ = Sᴴu
    past_wanted: np.ndarray  # d
    errors: np.ndarray  # d − h̃ᴴũ, newest first
    gradient: np.ndarray  # a
    move: np.ndarray  # f̃


def new_subspace(rank: int, weights: np.ndarray, order: int, length: int, planes: int) -> Subspace:
    depth = len(weights) + order - 1
    ring = 1 << depth.bit_length()
    full, reduced = (planes, padded_width(length)), (planes, padded_width(rank))
    return Subspace(
        basis=aligned_zeros(rank, *full),
        reduced_taps=aligned_zeros(*reduced),
        weights=np.array(weights, np.float32),
        past_chips=aligned_zeros(ring, *full),
        past_reduced=aligned_zeros(ring, *reduced),
        past_wanted=np.zeros(ring, np.complex64),
        errors=np.zeros(depth, np.complex64),
        gradient=aligned_zeros(*reduced),
        move=aligned_zeros(*reduced),
    )


@inlined
def ring_slot(space: Subspace, count: int) -> int:
    return count & (len(space.past_wanted) - 1)


@inlined
def reduce(reduced: np.ndarray, basis: np.ndarray, chips: np.ndarray) -> None:
    """ũ = Sᴴu"""
    for j in range(len(basis)):
        set_element(reduced, j, inner(basis[j], chips))


@inlined
def subspace_output(space: Subspace, count: int, chips: np.ndarray) -> complex:
    """Store symbol number `count`, and return y = h̃ᴴSᴴu (Table I, step 1)."""
    slot = ring_slot(space, count)
    set_scaled(space.past_chips[slot], 1.0, chips)
    reduce(space.past_reduced[slot], space.basis, chips)
    return inner(space.reduced_taps, space.past_reduced[slot])


@helper
def reduce_past(space: Subspace, count: int) -> None:
    """After a change of basis, recompute ũ for the symbols that the next update uses."""
    for age in range(len(space.errors) - 1):
        slot = ring_slot(space, count - age)
        reduce(space.past_reduced[slot], space.basis, space.past_chips[slot])


@helper
def expand(taps: np.ndarray, space: Subspace) -> None:
    """h = S·h̃"""
    clear(taps)
    for j in range(len(space.basis)):
        add_scaled(taps, element(space.reduced_taps, j), space.basis[j])


@inlined
def project(
    space: Subspace, count: int, step: float, error_bound: float, floor: float, most_stretch: float
) -> bool:
    """h̃ ← h̃ + λ·M·f̃, where symbol number `count` is the newest. True if h̃ moved.

    The paper has `floor` = 0 and no `most_stretch`: they add to ‖ũ‖² and limit M, so that one weak
    symbol or two that contradict each other cannot throw the filter far.
    """
    errors, gradient, move = space.errors, space.gradient, space.move
    order = len(errors) - len(space.weights) + 1
    for age in range(len(errors)):
        slot = ring_slot(space, count - age)
        errors[age] = space.past_wanted[slot] - inner(space.reduced_taps, space.past_reduced[slot])
    clear(move)
    distances = 0.0  # Σ ℓ
    for i in range(len(space.weights)):
        misfit = 0.0  # ‖e‖²
        for age in range(i, i + order):
            misfit += squared(errors[age])
        if misfit <= error_bound:
            continue
        clear(gradient)
        for age in range(i, i + order):
            reduced = space.past_reduced[ring_slot(space, count - age)]
            add_scaled(gradient, errors[age].conjugate(), reduced)
        steepness = energy(gradient) + floor * misfit  # c
        if 1e-36 < steepness < np.inf:
            reach = space.weights[i] * (misfit - error_bound) / (2 * steepness)
            add_scaled(move, complex(reach), gradient)
            distances += reach * (misfit - error_bound) / 2
    size = energy(move)
    if not 1e-12 * distances < size < 1e24:
        return False
    add_scaled(space.reduced_taps, complex(step * min(distances / size, most_stretch)), move)
    return True
