"""The linear detectors. Each gives taps h for every entry of a `KnownChannel`, and y = hᴴu.

In the equations, the columns of S are the responses, and the wanted one is s = S·e₁.
"""

import numpy as np

from .knowledge import KnownChannel, outer_sum

# A direction that is 160 dB down is rounding error: one that the others already span.
_DEPENDENT = 1e-8


def rake(channel: KnownChannel) -> np.ndarray:
    """h ∝ s: maximal-ratio combining of every path at every antenna. It ignores all others."""
    return _scaled(channel.response, channel)


def decorrelator(channel: KnownChannel) -> np.ndarray:
    """hᴴ ∝ e₁ᴴ·S⁺, which nulls every other symbol, whatever its power. It ignores jammers.

    Where the others span the wanted response, as in an overload, the pseudo-inverse gives the least
    interference that it can.
    """
    columns = _unit(channel.responses).swapaxes(1, 2)
    return _scaled(np.linalg.pinv(columns, _DEPENDENT)[:, 0].conj(), channel)


def mmse(channel: KnownChannel, rank: int | None = None) -> np.ndarray:
    """h = R⁻¹s, where R = E[u·uᴴ].

    With a `rank` D, it is the best h in span{s, Rs, …, R^(D−1)·s}: the multistage Wiener filter.
    """
    sources, noise = channel.sources, channel.loading
    if rank is None:
        # (SSᴴ + noise·I)⁻¹·S = S·(SᴴS + noise·I)⁻¹, which is usually the smaller inverse.
        gram = sources.conj() @ sources.swapaxes(1, 2) + noise * np.eye(sources.shape[1])
        return _combined(np.linalg.inv(gram)[:, :, 0], sources)
    basis = _krylov_basis(sources, min(rank, *sources.shape[1:]))
    reduced = sources @ basis.conj().swapaxes(1, 2)
    covariance = outer_sum(reduced) + noise * np.eye(basis.shape[1])
    return _combined(np.linalg.solve(covariance, reduced[:, 0, :, None])[:, :, 0], basis)


def _krylov_basis(sources: np.ndarray, rank: int) -> np.ndarray:
    """Orthonormal rows, which are 0 once the space has run out. White noise does not change it."""
    basis = _unit(sources[:, :1])
    for _ in range(rank - 1):
        new = _unit(_combined(_correlations(sources, basis[:, -1]), sources))
        for _ in range(2):  # the second pass removes what rounding left of the first
            new = new - _combined(_correlations(basis, new), basis)
        is_new = np.linalg.norm(new, axis=1, keepdims=True) > _DEPENDENT
        basis = np.concatenate([basis, (is_new * _unit(new))[:, None]], 1)
    return basis


def _scaled(taps: np.ndarray, channel: KnownChannel) -> np.ndarray:
    """By the gain that gives the least E|d − y|², as the MMSE filter has. No decision depends on
    it, but mean square errors can then be compared, and a deep fade gives no huge output."""
    gains = _correlations(channel.sources, taps)
    power = np.sum(np.abs(gains) ** 2, 1) + channel.noise_power * np.sum(np.abs(taps) ** 2, 1)
    return taps * (gains[:, 0].conj() / np.maximum(power, 1e-300))[:, None]


def _correlations(rows: np.ndarray, vector: np.ndarray) -> np.ndarray:
    return np.einsum("kmn,kn->km", rows.conj(), vector)


def _combined(weights: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return np.einsum("km,kmn->kn", weights, rows)


def _unit(rows: np.ndarray) -> np.ndarray:
    return rows / np.maximum(np.linalg.norm(rows, axis=-1, keepdims=True), 1e-150)
