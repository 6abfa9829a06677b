"""The detectors that decide on the other symbols in the window, and subtract them.

They work on the matched filters' outputs z = Sᴴu = G·b + noise. The columns of S are the responses,
G = SᴴS, and b holds the symbols, with the wanted one first. The soft output is the wanted one's z,
less what the others' decisions put into it.
"""

import numpy as np

from .knowledge import KnownChannel, outer_sum

MOST_ML_BITS = 20  # a million hypotheses for each symbol, which take milliseconds
_HYPOTHESES_AT_ONCE = 1 << 18  # over several symbols: they fit in the cache


def sic(u: np.ndarray, channel: KnownChannel) -> np.ndarray:
    """Successive interference cancellation: decide on the strongest symbol, subtract it, and go on
    until it is the wanted one's turn. Among equally strong ones, the largest |z| goes first."""
    z, gram = _matched(u, channel.responses, channel.responses)
    energies = np.einsum("kmm->km", gram).real
    # Equal powers differ by rounding, which must not set the order.
    levels = np.round(np.log(np.maximum(energies, 1e-300)), 5)
    order = np.lexsort((-np.abs(z), -levels))
    each, decided, is_open = np.arange(len(z)), np.zeros(z.shape, complex), np.ones(len(z), bool)
    for turn in order.T:
        is_open &= turn != 0
        rest = z[each, turn] - np.sum(gram[each, turn] * decided, 1)
        decided[each, turn] = is_open * channel.constellation.decide(rest)
    return _soft(z, gram, decided, channel.loading)


def pic(u: np.ndarray, channel: KnownChannel, stages: int = 1) -> np.ndarray:
    """Parallel interference cancellation. It starts from the rake's decisions. In each of the
    `stages`, every symbol is decided anew without what the last stage took the others to be."""
    z, gram = _matched(u, channel.responses, channel.responses)
    decided = channel.constellation.decide(z)
    for _ in range(stages - 1):
        crosstalk = np.einsum("kij,kj->ki", gram, decided) - np.einsum("kii,ki->ki", gram, decided)
        decided = channel.constellation.decide(z - crosstalk)
    return _soft(z, gram, decided, channel.loading)


def ml(u: np.ndarray, channel: KnownChannel) -> np.ndarray:
    """Joint maximum likelihood: the b that maximises 2·Re(bᴴz) − bᴴGb, by trying every one.

    Jammers count as Gaussian noise, so the filters are matched to the responses after whitening.
    """
    filters, noise = channel.responses, channel.loading
    if channel.jamming.size:
        covariance = outer_sum(channel.jamming) / noise + np.eye(u.shape[1])
        filters = np.linalg.solve(covariance, filters.swapaxes(1, 2)).swapaxes(1, 2)
    z, gram = _matched(u, filters, channel.responses)
    # b = signs·axes, with a sign for each bit.
    bits = channel.constellation.bits_per_symbol
    axes = np.kron(np.eye(z.shape[1]), np.array([[1], [1j]])[:bits]) / np.sqrt(bits)
    step = max(_HYPOTHESES_AT_ONCE >> len(axes), 1)
    parts = (slice(first, first + step) for first in range(0, len(z), step))
    signs = [
        _best_signs((z[k] @ axes.T.conj()).real, (axes.conj() @ gram[k] @ axes.T).real)
        for k in parts
    ]
    return _soft(z, gram, np.concatenate(signs) @ axes, noise)


def _best_signs(z: np.ndarray, gram: np.ndarray) -> np.ndarray:
    """The ±1s that maximise 2·xᵀz − xᵀGx. With x cut in two, the scores of all are one table."""
    half = z.shape[1] // 2
    first, second = slice(half), slice(half, None)
    rows, columns = _all_signs(half), _all_signs(z.shape[1] - half)

    def alone(signs: np.ndarray, part: slice) -> np.ndarray:
        return 2 * z[:, part] @ signs.T - np.sum(signs @ gram[:, part, part] * signs, 2)

    scores = -2 * rows @ gram[:, first, second] @ columns.T
    scores += alone(rows, first)[:, :, None]
    scores += alone(columns, second)[:, None, :]
    row, column = np.divmod(scores.reshape(len(z), -1).argmax(1), len(columns))
    return np.concatenate([rows[row], columns[column]], 1)


def _all_signs(count: int) -> np.ndarray:
    return 1.0 - 2 * (np.arange(2**count)[:, None] >> np.arange(count) & 1)


def _matched(
    u: np.ndarray, filters: np.ndarray, responses: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """z and G, each with an entry for every row of `u`."""
    z, gram = (filters.conj() @ u[:, :, None])[:, :, 0], filters.conj() @ responses.swapaxes(1, 2)
    return z, np.broadcast_to(gram, (len(u), *gram.shape[1:]))


def _soft(z: np.ndarray, gram: np.ndarray, decided: np.ndarray, noise: float) -> np.ndarray:
    """Scaled as the MMSE estimate for a lone user would be."""
    alone = z[:, 0] - np.sum(gram[:, 0, 1:] * decided[:, 1:], 1)
    return alone / (gram[:, 0, 0].real + noise)
