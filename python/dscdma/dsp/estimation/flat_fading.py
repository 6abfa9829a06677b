"""The gain g of one filter's output y[k] = g[k]·b[k] + noise, from pilots and then from decisions.

It is expectation-maximisation (EM) around the smoother. The first fit has only the known symbols.
Each later one also has the soft decisions E[b | y] that the fit before it gives. A symbol counts by
the noise around it, so a burst or a newcomer does not bend the gain.
"""

from typing import NamedTuple

import numpy as np

from ..constellation import Constellation
from ..kernels.jit import helper, kernel
from ..kernels.slicer import decide
from ..kernels.structs import Struct
from ..kernels.vectors import aligned_zeros, element, padded_width, squared
from .smoother import between_knots, new_equations, solve, weigh
from .soft_symbols import soft_symbol

_FITS = 3  # the pilots' own, and two with decisions
_SHORTEST_SPACING = 16  # symbols between knots: a twentieth of a cycle at a Doppler of 3e-3
_NOISE_MEMORY = 16  # symbols each way, which give the noise to a fifth
_OUTLIER = 4.0  # a residual of more than so many noise powers is its own measure of the noise
_LEAST_NOISE = 1e-9  # of the output's power: it keeps the weights of a noiseless signal finite
_TRUST_MEMORY = 16  # known symbols: one that is wrong by chance then costs only an eighth
_SIGNIFICANT = 3.0  # standard errors: a smaller carrier offset is left to the smoother


class Estimate(NamedTuple):
    """For each symbol."""

    gains: np.ndarray
    noises: np.ndarray  # E|y − g·b|²
    symbols: np.ndarray  # known, or soft decisions


class _Work(Struct):
    gains: np.ndarray
    symbols: np.ndarray
    turned: np.ndarray  # y at unit power, without the carrier offset
    noises: np.ndarray
    precisions: np.ndarray
    knots: np.ndarray
    spares: np.ndarray
    weights: np.ndarray
    gram: np.ndarray
    solver: np.ndarray


def knot_spacing(pilots: int) -> int:
    """In symbols. The smoother wants two known symbols between its knots."""
    return max(2 * pilots, _SHORTEST_SPACING)


@helper
def _carrier(outputs: np.ndarray, known: np.ndarray, lag: int, power: float) -> float:
    """In radians a symbol, from the turns between known symbols that are `lag` apart. None counts
    for more than the mean `power`."""
    total, spread = 0j, 0.0
    for k in range(lag, len(outputs)):
        if known[k] != 0 and known[k - lag] != 0:
            turn = np.complex128(outputs[k] * known[k].conjugate())
            turn *= known[k - lag] * outputs[k - lag].conjugate()
            turn *= 1 / max(np.sqrt(squared(turn)), power)
            total, spread = total + turn, spread + turn.imag**2
    is_significant = total.imag**2 > _SIGNIFICANT**2 * spread
    return np.arctan2(total.imag, total.real) / lag if is_significant else 0.0


@helper
def _fit(work: _Work, count: int, knot_count: int) -> None:
    knots, weights = work.knots[:knot_count], work.weights[:count]
    equations = weights, work.gram[:knot_count], work.solver
    work.gram[:], work.solver[:], knots[:] = 0, 0, 0
    weigh(equations, work.symbols[:count], work.precisions[:count])
    for k in range(count):
        knot, share = between_knots(k, count, knot_count)
        value = weights[k].conjugate() * work.turned[k]
        for at, part in ((knot, (1 - share) * value), (knot + 1, share * value)):
            knots[at, 0, 0] += part.real
            knots[at, 1, 0] += part.imag
    solve(knots, equations, work.spares)
    for k in range(count):
        knot, share = between_knots(k, count, knot_count)
        work.gains[k] = (1 - share) * element(knots[knot], 0) + share * element(knots[knot + 1], 0)


@helper
def _measure_noise(work: _Work, count: int, floor: float) -> None:
    """`precisions` holds each symbol's squared residual, and is given the inverse of its noise."""
    residuals, noises, level = work.precisions, work.noises, 0.0
    for k in range(count):
        level += (residuals[k] - level) / min(k + 1, _NOISE_MEMORY)
        noises[k] = level
    for k in range(count - 1, -1, -1):
        level += (residuals[k] - level) / _NOISE_MEMORY
        # The harmonic mean of both directions is high only within a burst, not in its wake.
        both = 2 * noises[k] * level / (noises[k] + level + 1e-300)
        noises[k] = max(both, residuals[k] / _OUTLIER, floor)
        work.precisions[k] = (work.turned[k] != 0) / noises[k]


@helper
def _decide(work: _Work, known: np.ndarray, count: int, bits: int) -> None:
    """A true E[b | y] agrees with b as much as with itself. Decisions that follow another user are
    just as sure, but the known symbols do not bear them out, so they shrink."""
    for k in range(count):
        output, gain = work.turned[k], work.gains[k]
        symbol = known[k] if known[k] != 0 else decide(output * gain.conjugate(), bits)
        work.precisions[k] = squared(output - gain * symbol)
    _measure_noise(work, count, _LEAST_NOISE)
    earned, claimed = 0.0, 1e-9
    for k in range(count):
        soft = soft_symbol(work.turned[k] * work.gains[k].conjugate(), 2 / work.noises[k], bits)
        if known[k] != 0:
            earned += ((soft * known[k].conjugate()).real - earned) / _TRUST_MEMORY
            claimed += (squared(soft) - claimed) / _TRUST_MEMORY
            work.symbols[k] = known[k]
        else:
            work.symbols[k] = soft * np.float32(min(max(earned / (claimed + 1e-300), 0.0), 1.0))


@kernel
def _estimate(
    work: _Work, outputs: np.ndarray, known: np.ndarray, pilots: int, spacing: int, bits: int
) -> None:
    count, energy, heard = len(outputs), 0.0, 0
    for k in range(count):
        energy += squared(np.complex128(outputs[k]))
        heard += outputs[k] != 0 and known[k] != 0
    if heard < 2:
        for k in range(count):
            work.gains[k], work.noises[k], work.symbols[k] = 1, np.inf, known[k]
        return
    frequency, scale = _carrier(outputs, known, pilots, energy / count), np.sqrt(energy / count)
    advance, carrier = complex(np.cos(frequency), np.sin(frequency)), 1 / scale + 0j
    for k in range(count):
        work.turned[k] = outputs[k] * carrier.conjugate()
        work.symbols[k], work.precisions[k] = known[k], squared(work.turned[k])
        carrier *= advance
    _measure_noise(work, count, 0.25)  # with no gain yet, only what is loud can count for less
    for _ in range(_FITS):
        _fit(work, count, count // spacing + 3)
        _decide(work, known, count, bits)
    carrier = scale + 0j
    for k in range(count):
        work.gains[k] *= carrier
        work.noises[k] *= scale * scale
        carrier *= advance


class FlatFadingEstimator:
    """For up to `longest` symbols at a time, with a pilot in every `pilots`.

    It follows a carrier offset of up to half a cycle in `pilots` symbols.
    """

    def __init__(self, longest: int, pilots: int, constellation: Constellation) -> None:
        self._settings = pilots, knot_spacing(pilots), constellation.bits_per_symbol
        knots = longest // knot_spacing(pilots) + 3
        gains, symbols, turned = np.zeros((3, longest), np.complex64)
        noises, precisions = np.zeros((2, longest), np.float32)
        vectors = aligned_zeros(knots + 2, 2, padded_width(1))
        weights, gram, solver = new_equations(longest, knots, 1)
        self._work = _Work(
            *(gains, symbols, turned, noises, precisions),
            *(vectors[:knots], vectors[knots:], weights, gram, solver),
        )
        self.estimate(gains[:0], gains[:0])  # compile now, so that no stream waits for it

    def estimate(self, outputs: np.ndarray, known: np.ndarray) -> Estimate:
        """Both are finite and complex64. An output of 0 was not heard, and a symbol of 0 is not
        known. The next call overwrites the result."""
        work, count = self._work, len(outputs)
        if not count == len(known) <= len(work.gains):
            raise ValueError(f"{count} outputs and {len(known)} symbols do not fit the estimator")
        _estimate(work, outputs, known, *self._settings)
        return Estimate(work.gains[:count], work.noises[:count], work.symbols[:count])
