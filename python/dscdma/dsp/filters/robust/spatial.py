"""The covariance C between the antennas, which gives the metric B = C ⊗ I that the solver works in.

A white jammer fills a whole window's dimensions of R, so it takes that many symbols to learn. But
it is one dimension of C, which every chip helps to estimate. Loading with B in place of I nulls it
from the first symbol, and B⁻¹ preconditions the solve. With one antenna, B = I.

A *branch* is an antenna, or its real or imaginary part if the filter is widely linear.
"""

import numpy as np

from ...kernels.cholesky import factorise, substitute
from ...kernels.jit import helper, inlined
from ...kernels.structs import Struct
from ...kernels.vectors import clear, element, energy, set_element, set_scaled

_ROUNDING = 1e-6  # of C's trace, on its diagonal: it keeps a noiseless C from being singular
# Of that trace. A weaker antenna counts as an average one, or what little it hears would set the
# scale of B, and the noise level would swing with it.
_DEAD = 1e-3


class Spatial(Struct):
    places: np.ndarray  # of each branch's samples among the taps
    covariance: np.ndarray  # C, scaled so that the harmonic mean of its eigenvalues is 1
    factor: np.ndarray  # L, lower triangular, with C = LLᴴ
    inverse: np.ndarray


def new(places: np.ndarray) -> Spatial:
    matrices = (np.eye(len(places), dtype=complex) for _ in range(3))
    return Spatial(np.ascontiguousarray(places, np.uint32), *matrices)


@helper
def estimate(spatial: Spatial, matrix: np.ndarray) -> float:
    """Take C from the packed matrix R, and return its trace."""
    places, covariance, factor = spatial.places, spatial.covariance, spatial.factor
    inverse, branches = spatial.inverse, len(places)
    if branches == 1:
        return 1.0
    total = 1e-30
    for m in range(branches):
        for n in range(m + 1):
            lower = upper = 0.0
            for t in range(places.shape[1]):
                lower += matrix[0, places[n, t], places[m, t]]
                upper += matrix[0, places[m, t], places[n, t]]
            imaginary = (lower - upper) * (len(matrix) - 1)
            covariance[m, n] = complex(lower + upper, imaginary)
            covariance[n, m] = complex(lower + upper, -imaginary)
        total += abs(covariance[m, m].real)
    for m in range(branches):
        is_dead = covariance[m, m].real < _DEAD * total
        covariance[m, m] += total / branches if is_dead else _ROUNDING * total
        for n in range(m + 1):
            factor[m, n] = covariance[m, n]
    factorise(factor, _ROUNDING * total)
    inverse[:], scale = 0, 0.0
    for m in range(branches):  # each row is given a column, which is its conjugate
        inverse[m, m] = 1
        substitute(inverse[m], factor)
        scale += inverse[m, m].real / branches
    for m in range(branches):
        for n in range(branches):
            inverse[m, n] = inverse[m, n].conjugate() * (1 / scale)
            covariance[m, n] *= scale
            factor[m, n] *= np.sqrt(scale)
    return scale * total


@helper
def _mix(product: np.ndarray, places: np.ndarray, weights: np.ndarray, vector: np.ndarray) -> float:
    """product = (weights ⊗ I)·vector. Returns vectorᴴ·product."""
    clear(product)
    form = 0.0
    for m in range(len(places)):
        for t in range(places.shape[1]):
            total = 0j
            for n in range(len(places)):
                total += weights[m, n] * element(vector, places[n, t])
            set_element(product, places[m, t], total)
            form += (element(vector, places[m, t]).conjugate() * total).real
    return form


@inlined
def precondition(product: np.ndarray, spatial: Spatial, residual: np.ndarray) -> float:
    """product = B⁻¹r. Returns rᴴB⁻¹r."""
    if len(spatial.places) > 1:
        return _mix(product, spatial.places, spatial.inverse, residual)
    set_scaled(product, 1.0, residual)
    return energy(residual)


@inlined
def size(spatial: Spatial, taps: np.ndarray, scratch: np.ndarray) -> float:
    """hᴴBh, which stands for ‖h‖² throughout."""
    if len(spatial.places) > 1:
        return _mix(scratch, spatial.places, spatial.covariance, taps)
    return energy(taps)


@helper
def add_loading(matrix: np.ndarray, spatial: Spatial, loading: float, rounding: float) -> None:
    """R ← R + loading·B + rounding·I"""
    places = spatial.places
    for m in range(len(places)):
        for n in range(len(places)):
            entry = spatial.covariance[m, n]
            packed = loading * (entry.real + entry.imag) + rounding * (m == n)
            for t in range(places.shape[1]):
                matrix[0, places[n, t], places[m, t]] += packed
