"""The parallel subgradient projection of the paper's Table I, step 2."""

import numpy as np

from .jit import helper, inlined
from .simd import short_loop
from .structs import Struct
from .vectors import add_scaled, aligned_zeros, clear, inner, padded_width, set_scaled, squared

# Steps whose energies lie outside these would leave the range of float32.
_TINY, _HUGE = 1e-36, 1e24
_CANCELLED = 1e-12  # of Σℓ: a smaller ‖f̃‖² is rounding error, from projections that contradict


class Subspace(Struct):
    """A filter h = S·h̃, with the last q + r − 1 symbols in a ring indexed by symbol count.

    Vectors of length N are planar. Those of length D are too short to gain from SIMD. Inlined
    functions take D as `rank`, so that a caller who knows it to be 1 compiles no loops over it.
    Unsigned indices spare those loops numba's test for negative ones.
    """

    basis: np.ndarray  # S
    reduced_taps: np.ndarray  # h̃
    weights: np.ndarray  # w, newest first
    past_chips: np.ndarray  # u
    past_reduced: np.ndarray  # ũ = Sᴴu
    past_wanted: np.ndarray  # d
    errors: np.ndarray  # d − h̃ᴴũ, newest first
    gradient: np.ndarray  # a
    move: np.ndarray  # f̃


def new_subspace(
    rank: int, weights: np.ndarray, order: int, length: int, planes: int, kept: int = 0
) -> Subspace:
    """The ring holds `kept` symbols, if that is more than the projections need."""
    depth = len(weights) + order - 1
    ring = 1 << max(depth, kept).bit_length()
    full = (planes, padded_width(length))
    return Subspace(
        basis=aligned_zeros(rank, *full),
        reduced_taps=aligned_zeros(rank, dtype=np.complex64),
        weights=np.array(weights, np.float32),
        past_chips=aligned_zeros(ring, *full),
        past_reduced=aligned_zeros(ring, rank, dtype=np.complex64),
        past_wanted=aligned_zeros(ring, dtype=np.complex64),
        errors=aligned_zeros(depth, dtype=np.complex64),
        gradient=aligned_zeros(rank, dtype=np.complex64),
        move=aligned_zeros(rank, dtype=np.complex64),
    )


@inlined
def ring_slot(space: Subspace, count: int) -> int:
    return np.uintp(count & (len(space.past_wanted) - 1))


@inlined
def reduce(reduced: np.ndarray, basis: np.ndarray, chips: np.ndarray) -> None:
    """ũ = Sᴴu"""
    for j in range(np.uintp(len(basis))):
        reduced[j] = inner(basis[j], chips)


@inlined
def _reduced_output(space: Subspace, rank: int, slot: int) -> complex:
    """h̃ᴴũ"""
    output, taps, reduced = np.complex64(0), space.reduced_taps, space.past_reduced[slot]
    for j in range(np.uintp(rank)):
        short_loop()
        output += taps[j].conjugate() * reduced[j]
    return output


@inlined
def _times(factor: float, value: complex) -> complex:
    return complex(factor * value.real, factor * value.imag)


@inlined
def subspace_output(space: Subspace, rank: int, count: int, chips: np.ndarray) -> complex:
    """Store symbol number `count`, and return y = h̃ᴴSᴴu (Table I, step 1)."""
    slot = ring_slot(space, count)
    set_scaled(space.past_chips[slot], 1.0, chips)
    reduce(space.past_reduced[slot], space.basis[:rank], chips)
    return _reduced_output(space, rank, slot)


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
        add_scaled(taps, space.reduced_taps[j], space.basis[j])


@inlined
def project(
    space: Subspace,
    rank: int,
    count: int,
    step: float,
    error_bound: float,
    floor: float,
    most_stretch: float,
) -> bool:
    """h̃ ← h̃ + λ·M·f̃, where symbol number `count` is the newest. True if h̃ moved.

    The paper has `floor` = 0 and no `most_stretch`: they add to ‖ũ‖² and limit M, so that one weak
    symbol or two that contradict each other cannot throw the filter far.
    """
    errors, gradient, move, past = space.errors, space.gradient, space.move, space.past_reduced
    order, zero = len(errors) - len(space.weights) + 1, np.float32(0)
    for age in range(len(errors)):
        slot = ring_slot(space, count - age)
        errors[age] = space.past_wanted[slot] - _reduced_output(space, rank, slot)
    distances = zero  # Σ ℓ
    for i in range(len(space.weights)):
        misfit = zero  # ‖e‖²
        for age in range(order):
            short_loop()
            misfit += squared(errors[i + age])
        excess = misfit - np.float32(error_bound)
        if excess <= 0:
            continue
        steepness = np.float32(floor) * misfit  # c
        newest, error = ring_slot(space, count - i), errors[i].conjugate()
        for j in range(np.uintp(rank)):
            short_loop()
            component = past[newest, j] * error
            for age in range(order - 1):
                short_loop()
                older = i + 1 + age
                component += past[ring_slot(space, count - older), j] * errors[older].conjugate()
            gradient[j] = component
            steepness += squared(component)
        if _TINY < steepness < np.inf:
            reach = space.weights[i] * excess / (steepness + steepness)
            distances += reach * excess * np.float32(0.5)
            for j in range(np.uintp(rank)):
                short_loop()
                move[j] += _times(reach, gradient[j])
    if not distances:
        return False
    size = zero
    for j in range(np.uintp(rank)):
        short_loop()
        size += squared(move[j])
    moves = _CANCELLED * distances < size < _HUGE
    stretch = np.float32(step * min(distances / size, most_stretch))  # λ·M
    for j in range(np.uintp(rank)):
        short_loop()
        if moves:
            space.reduced_taps[j] += _times(stretch, move[j])
        move[j] = 0
    return moves
