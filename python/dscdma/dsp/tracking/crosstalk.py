"""Notices loops that follow another user through the codes' cross-correlation.

After lost samples, or when the wanted user leaves, a stronger one's crosstalk looks to the lock
detector like the user itself. But most of that user lies outside the code, where a generalised
sidelobe canceller can see it and take it away. If no BPSK signal is left then, the lock is false.
"""

import numpy as np

_TESTED = 64  # symbols: enough to cancel a few dozen users, and to see a user at about 6 dB
_EVERY = 256  # symbols, so that testing takes a small part of the tracker's time
# Powers are over that of the signal followed. Beside a part outside the code of power e, the
# canceller keeps (L / (L + e))² of a user, for the loading L. That is 0.36 for a user whose echoes
# match its own power, and about 0.1 or less for another user, who is mostly outside the code.
_LOADING, _LEAST_POWER = 1.5, 0.25
_FEWEST_KEPT = 32  # symbols of any lock, or a false one could be found again at every symbol
_SURE = 3  # standard errors
_USUAL_POWER = 0.9  # of one symbol in true lock, once limited to 1


class CrosstalkTest:
    """For one lock. Its symbols are numbered from `start`, and tested at fixed places."""

    def __init__(self, code: np.ndarray, start: int) -> None:
        self._code = code.astype(np.complex64)
        self.passed = start  # the last test's symbols do not count yet: a loss may lie among them
        self._due, self._earliest = start + _EVERY, start + _FEWEST_KEPT

    def loss(self, rows: np.ndarray, snrs: np.ndarray, first: int, is_last: bool) -> int | None:
        """The symbol at which the user was lost, if it was.

        `rows` are chips from the symbol `first` on, which is at most `passed`, and `snrs` are what
        the loops measured. If they are the last of the lock, their end is tested too.
        """
        end = first + len(rows)
        last = [end] if is_last and end - self.passed >= _TESTED else []
        for due in [*range(self._due, end + 1, _EVERY), *last]:
            present = self._present(rows[self.passed - first : due - first], snrs[due - first - 1])
            if present is not None:
                return max(self.passed + present, self._earliest)
            self.passed, self._due = due - _TESTED, due + _EVERY
        return None

    def _present(self, rows: np.ndarray, snr: float) -> int | None:
        """None if the last rows hold the user, and otherwise how many of the first do."""
        tested = rows[-_TESTED:]
        despread = tested @ self._code.conj()
        outside = (tested - np.outer(despread, self._code)).astype(complex)
        gram = outside @ outside.conj().T
        loading = _TESTED * _LOADING + 1e-12 * gram.trace().real
        gram.flat[:: _TESTED + 1] += loading
        weights = np.linalg.solve(gram, despread)
        if loading**2 * abs(weights @ weights) > _TESTED * _LEAST_POWER:
            return None  # even the plain fit leaves enough, which spares the costly inverse
        # Each output leaves its own symbol out of the fit, which would otherwise cancel some of it.
        left = weights / np.linalg.inv(gram).diagonal()
        signal, power = abs(np.mean(left**2)), np.mean(np.abs(left) ** 2)
        # A fade leaves little as well. But then little was cancelled, and the loops hear no more.
        cancelled, heard = np.mean(np.abs(despread) ** 2) - power, snr * (power - signal) / 2
        error = np.std(left**2) / np.sqrt(2 * _TESTED)
        if not signal + _SURE * error < min(_LEAST_POWER, max(cancelled, _LEAST_POWER * heard)):
            return None
        # The same filter gives little after the loss, and the user or more before it.
        taps = self._code.conj() - outside.conj().T @ weights
        level = (np.minimum(np.abs(left) ** 2, 1).mean() + _USUAL_POWER) / 2
        return int(np.cumsum(np.r_[0, np.minimum(np.abs(rows @ taps) ** 2, 1) - level]).argmax())
