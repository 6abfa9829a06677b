"""A channel smoother: a penalised linear spline (P-spline), as smooth as the data allow.

The values h at the knots solve (A + λDᵀD) h = b, where A and b are the normal equations of the fit
and D takes second differences. λ maximises the restricted likelihood (REML). That makes this a
Wiener smoother which needs to be told neither the Doppler spread nor the noise. It looks both
ways, so unlike a loop that follows decisions, it cannot slip half a cycle in a fade.

The strongest direction among the taps has a λ of its own, since it alone carries flat fading and
the carrier's wander. All the others share one, and show the noise. A lone tap shows its own.
"""

import math

import numpy as np

from ..kernels.jit import helper, inlined
from ..kernels.vectors import (
    add_scaled,
    clear,
    energy,
    inner,
    set_scaled,
)

# Over the mean of A's diagonal. A step is 1.7 in bandwidth.
_LEAST_PENALTY, _PENALTY_STEP = 1e-4, 8.0
_MOST_PENALTIES = 14  # the last averages 90 knots
_POWER_ITERATIONS = 3  # a direction only slightly stronger than the next need not be found

# Each symbol's weight, A, and four arrays with a row for each knot. Their columns are the real
# values along the strongest direction, and then those of the rest.
Equations = tuple[np.ndarray, np.ndarray, np.ndarray]


def new_equations(symbols: int, knots: int, taps: int) -> Equations:
    """For `knots` at even steps from the first of the `symbols` to the last."""
    work = np.zeros((4, knots + 3, 2 + 2 * taps))
    return np.empty(symbols, np.complex64), np.zeros((knots, 2)), work


@inlined
def between_knots(place: float, symbols: int, knots: int) -> tuple[int, float]:
    """The knot before a symbol's `place`, and the share of the one after."""
    place *= (knots - 1) / (symbols - 1)
    knot = min(int(place), knots - 2)
    return knot, place - knot


@helper
def weigh(equations: Equations, symbols: np.ndarray, precisions: np.ndarray) -> None:
    """Set A and the weights w. A knot's b is then Σ conj(w)·z, over the triangle around it.

    A soft symbol counts in A with the unit energy of what was sent, as in the EM algorithm. With
    its own, a decision made from the same z would overstate a weak channel.
    """
    weights, gram, total = equations[0], equations[1], 1e-300
    for k in range(len(symbols)):
        total += precisions[k] * (symbols[k] != 0)
    scale = np.float32(1.5 * len(gram) / total)  # the triangles' squares add up to 2/3
    for k in range(len(symbols)):
        weight = scale * precisions[k]
        weights[k] = complex(weight * symbols[k].real, weight * symbols[k].imag)
        knot, share = between_knots(k, len(symbols), len(gram))
        weight *= symbols[k] != 0
        gram[knot, 0] += weight * (1 - share) ** 2
        gram[knot + 1, 0] += weight * share**2
        gram[knot + 1, 1] += weight * share * (1 - share)


@helper
def _factorise(factors: np.ndarray, gram: np.ndarray, penalty: float) -> float:
    """LDLᵀ of the pentadiagonal A + λDᵀD: 1/D, and L's two lower diagonals. Returns log det.

    A row of `gram` has A's diagonal, and the element that joins it to the row before.
    """
    last, logarithm, product = len(gram) - 1, 0.0, 1.0
    near_pivot = far_pivot = 1.0
    before = 0.0
    for j in range(len(gram)):
        # How many second differences have knot j first, in the middle, and last.
        first, middle, final = int(j < last - 1), int(0 < j < last), int(j > 1)
        far = penalty * final / far_pivot
        near = gram[j, 1] - 2 * penalty * (middle + final) - far * far_pivot * before
        near /= near_pivot
        pivot = gram[j, 0] + penalty * (first + 4 * middle + final)
        pivot = max(pivot - near * near * near_pivot - far * far * far_pivot, 1e-12)
        factors[j, 0], factors[j, 1], factors[j, 2] = 1 / pivot, near, far
        far_pivot, near_pivot, before, product = near_pivot, pivot, near, product * pivot
        if j % 16 == 15 or j == last:  # a logarithm for each would be most of the work
            logarithm, product = logarithm + math.log(product), 1.0
    return logarithm


@helper
def _forward(solved: np.ndarray, factors: np.ndarray, sums: np.ndarray) -> tuple[float, float]:
    """Solves L y = b. Returns bᴴh, the energy explained, along and across.

    `solved` has two rows of zeros before the knots', and one after for the sums.
    """
    totals = solved[-1]
    totals[:] = 0
    for j in range(len(sums)):
        inverse, near, far = factors[j, 0], factors[j, 1], factors[j, 2]
        given, earlier, previous, row = sums[j], solved[j], solved[j + 1], solved[j + 2]
        for column in range(len(row)):
            row[column] = given[column] - near * previous[column] - far * earlier[column]
        for column in range(len(row)):
            totals[column] += inverse * row[column] * row[column]
    across = 0.0
    for column in range(2, len(totals)):
        across += totals[column]
    return totals[0] + totals[1], across


@helper
def _backward(solved: np.ndarray, factors: np.ndarray) -> None:
    """Solves DLᵀ h = y in place."""
    count = len(factors)
    for j in range(count - 1, -1, -1):
        row = solved[j + 2]
        for column in range(len(row)):
            row[column] *= factors[j, 0]
        for ahead in range(1, min(3, count - j)):
            factor, later = factors[j + ahead, ahead], solved[j + 2 + ahead]
            for column in range(len(row)):
                row[column] -= factor * later[column]


@helper
def _strongest_direction(direction: np.ndarray, spare: np.ndarray, taps: np.ndarray) -> None:
    """By power iteration, from the largest knot."""
    largest = 0
    for j in range(len(taps)):
        largest = j if energy(taps[j]) > energy(taps[largest]) else largest
    scale = 1 / (np.sqrt(energy(taps[largest])) + 1e-30)
    set_scaled(direction, scale, taps[largest])
    for _ in range(_POWER_ITERATIONS):
        clear(spare)
        for j in range(len(taps)):
            add_scaled(spare, inner(taps[j], direction) * scale * scale, taps[j])
        set_scaled(direction, 1 / (np.sqrt(energy(spare)) + 1e-30), spare)


@helper
def _choose_penalties(
    scores: np.ndarray, solved: np.ndarray, factors: np.ndarray, gram: np.ndarray, sums: np.ndarray
) -> tuple[int, int]:
    """As powers of the step, along and across. A score is minus the log-likelihood."""
    freedom, misfits, complexities = len(gram) - 2, scores[:, 0], scores[:, 1]
    _factorise(factors, gram, _LEAST_PENALTY**2)  # next to none, so this explains all that can be
    most_along, most_across = _forward(solved, factors, sums)
    others = sums.shape[1] // 2 - 2  # directions
    # At λ = knots⁴ the spline is a straight line.
    count = int(math.log(len(gram) ** 4 / _LEAST_PENALTY) / math.log(_PENALTY_STEP))
    across_choice, least, noise = 0, 1e300, 1.0
    for choice in range(min(count, _MOST_PENALTIES)):
        penalty = _LEAST_PENALTY * _PENALTY_STEP**choice
        complexities[choice] = _factorise(factors, gram, penalty) - freedom * math.log(penalty)
        along, across = _forward(solved, factors, sums)
        misfits[choice] = most_along - along
        misfit = max(most_across - across if others else misfits[choice], 0.0)
        misfit += 1e-14 * most_along + 1e-300
        score = freedom * math.log(misfit) + complexities[choice]
        if score < least:
            across_choice, least, noise = choice, score, misfit / (freedom * max(others, 1))
    along_choice, least = 0, 1e300
    for choice in range(min(count, _MOST_PENALTIES)):
        score = misfits[choice] / noise + complexities[choice]
        if score < least:
            along_choice, least = choice, score
    return along_choice, across_choice


@helper
def solve(taps: np.ndarray, equations: Equations, vectors: np.ndarray) -> float:
    """`taps` holds b for each knot, as a planar vector, and is given h. `vectors` are two spares.

    Returns the knots over which the strongest direction was averaged, roughly.
    """
    _, gram, work = equations
    count, size, direction = len(taps), work.shape[2] // 2 - 1, vectors[0]
    sums, solved, factors = work[0, :count], work[1], work[2, :count]
    _strongest_direction(direction, vectors[1], taps)
    for j in range(count):
        along = inner(direction, taps[j])
        add_scaled(taps[j], -along, direction)
        sums[j, 0], sums[j, 1] = along.real, along.imag
        for tap in range(size):
            sums[j, 2 + tap], sums[j, 2 + size + tap] = taps[j, 0, tap], taps[j, 1, tap]

    along_choice, across_choice = _choose_penalties(work[3], solved, factors, gram, sums)
    for is_along in range(2):
        choice = along_choice if is_along else across_choice
        _factorise(factors, gram, _LEAST_PENALTY * _PENALTY_STEP**choice)
        _forward(solved, factors, sums)
        _backward(solved, factors)
        for j in range(count):
            row = solved[j + 2]
            if is_along:
                add_scaled(taps[j], complex(row[0], row[1]), direction)
                continue
            for tap in range(size):
                taps[j, 0, tap], taps[j, 1, tap] = row[2 + tap], row[2 + size + tap]
    return 2.8 * (_LEAST_PENALTY * _PENALTY_STEP ** min(along_choice, across_choice)) ** 0.25
