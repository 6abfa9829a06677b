"""What the signature says about the wanted user's response, before any symbol is seen."""

import numpy as np

from ...kernels.jit import helper
from ...kernels.matrices import add_outer_products, zero_matrix
from ...kernels.structs import Struct
from ...kernels.vectors import add_scaled, aligned_zeros, clear, energy, inner, squared, to_planar
from .spatial import Spatial

# The paths' expected power falls by these factors for each sample late, or early. A slower fall
# suits longer echoes, and removes less noise. Paths outside it are learnt as by least squares.
_LATE, _EARLY, _LAGS = 0.7, 0.1, np.arange(-2, 20)
# The odds against the user arriving exactly as the starting filter expects. Lower odds start sooner
# if it does, and later if it does not.
_ODDS = 3.0


class Priors(Struct):
    start: np.ndarray  # the starting filter, of unit norm or zero, as a stack of one
    signatures: np.ndarray  # s on each branch alone
    paths: np.ndarray  # the response's covariance, with a trace of 1 or 0
    spared: np.ndarray  # scratch


def new(start: np.ndarray, signature: np.ndarray, places: np.ndarray) -> Priors:
    """`start` is planar. `signature` fills the window of one branch, whose `places` are a row."""
    planes, length, width = len(start), places.size, len(signature)
    signature = signature / (np.linalg.norm(signature) or 1)
    padded = np.pad(signature, len(_LAGS))
    shifts = padded[len(_LAGS) - _LAGS[:, None] + np.arange(width)]
    powers = np.where(_LAGS < 0, _EARLY, _LATE) ** abs(_LAGS)
    block = (shifts.T * powers) @ shifts.conj() / (powers.sum() * len(places))
    signatures, paths = np.zeros((len(places), length), complex), zero_matrix(length, 1)
    for row, branch in zip(signatures, places):
        row[branch], paths[0][np.ix_(branch, branch)] = signature, (block.real + block.imag).T
    unit = aligned_zeros(1, *start.shape)
    unit[0] = start / (np.linalg.norm(start) or 1)
    return Priors(unit, to_planar(signatures, planes), paths, to_planar(signatures, planes))


@helper
def spare_signature(matrix: np.ndarray, priors: Priors, spatial: Spatial, loading: float) -> None:
    """R ← R − loading · C ⊗ ssᴴ, so that the loading does not act along s on any antenna."""
    for n in range(len(priors.spared)):
        clear(priors.spared[n])
        for m in range(n, len(priors.spared)):
            add_scaled(priors.spared[n], spatial.factor[m, n], priors.signatures[m])
    add_outer_products(matrix, 1.0, -loading, priors.spared)


@helper
def add_ideal_symbol(
    matrix: np.ndarray, target: np.ndarray, priors: Priors, power: float, count: int
) -> None:
    """Add the symbol u = s, d = 1 to `count` others, weighted by the chance that p is exactly s.

    `power` is the input's in one dimension. RLS starts with such a symbol, and is sure of it.
    """
    gain, variance = inner(priors.start[0], target), power / count
    exact = np.exp(-squared(gain - 1) / variance) / variance
    other = _ODDS / (variance + max(squared(gain), 1.0))
    weight = energy(priors.start[0]) * exact / (exact + other) / count
    add_outer_products(matrix, 1.0, weight, priors.start)
    add_scaled(target, complex(weight, 0.0), priors.start[0])
