"""Nulls jammers across several antennas, and gives one stream.

A beam is one antenna, less what short filters on the others predict of it: a sidelobe canceller
(Howells and Applebaum), whose taps also bridge unequal cables. It would cancel a strong user just
as it does a jammer. So there are beams with several loadings, and a detector chooses among them.

That detector needs neither code nor carrier. Up to their sign, a user's samples match those one
symbol later. Noise matches at no delay, and a tone at any.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..filters.window import checked_antennas
from ..kernels.jit import kernel
from .samples import usable
from .waveform import Waveform

_REACH = 8  # samples each way: a cable may be half of that late, and the filter still interpolate
_TAPS = 2 * _REACH + 1
_BLOCK_CHIPS, _FEWEST_PERIODS = 8192, 16  # in a block: enough for the detector to see a crowd
_ROWS_A_TAP = 48  # to fit on, which adds 2 % to the noise
_LOADINGS = 10.0 ** -np.arange(1, 7)  # of the strongest antenna's power, down to float32's limit
_WORTH_NULLING, _WORTH_CHANGING = 2.0, 1.1  # ratios of power
_SEEN, _SURE = 2.5, 4.0  # standard errors of a score, to keep a beam and to take another
_TRUSTED_BLOCKS = 32  # after users were seen in a beam: a satellite's score comes and goes
_CLEARLY_BETTER = 3.0  # ratio of scores, to leave an antenna: that may break a packet
_LONG_CODE, _STEADY_PERIODS = 256, 8  # chips, and delays to try: a satellite's bit has 10 or 20
_MOSTLY_USERS = 0.08  # a score over N, where one user has a third of the power


class _Score(NamedTuple):
    """About 2N/3 times the sum of the squares of the users' shares of the power."""

    value: float
    error: float


@kernel
def _add_filtered(output: np.ndarray, samples: np.ndarray, taps: np.ndarray) -> None:
    for k in range(len(taps)):
        tap, later = taps[k], samples[k:]
        for n in range(len(output) if tap else 0):
            output[n] += tap * later[n]


def _reference_of(weights: np.ndarray) -> int:
    """The antenna that a beam takes unfiltered."""
    return int((np.count_nonzero(weights, axis=1) == 1).argmax())


def _beam(window: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Zero at the ends, where the filters do not reach, unless it is one antenna as it is."""
    if np.count_nonzero(weights) == 1:
        return window[_reference_of(weights)]
    output = np.zeros(window.shape[1], np.complex64)
    for samples, taps in zip(window, weights):
        _add_filtered(output[_REACH:-_REACH], samples, taps)
    return output


class Beamformer:
    """Takes a column for each antenna, and gives back as many samples: with no jammer, the first
    antenna's own. It holds back up to three blocks. The cut of the stream changes nothing.

    Of the `waveform`, only the length of a symbol counts.
    """

    def __init__(self, waveform: Waveform, antennas: int) -> None:
        self.antennas, self._length = checked_antennas(antennas), waveform.length
        self._exact, self._period = waveform.period, round(waveform.period)
        self._block = self._period * max(_BLOCK_CHIPS // self._length, _FEWEST_PERIODS)
        self._plain = np.zeros((self.antennas, self.antennas, _TAPS), np.complex64)
        self._plain[:, :, _REACH] = np.eye(self.antennas)
        self.nulled = 0  # samples so far
        self._start()
        _add_filtered(*[usable(np.zeros(0))] * 3)  # compile now, so that no stream waits for it

    def _start(self) -> None:
        self._kept = np.zeros((self.antennas, 0), np.complex64)
        self._given, self._weights = 0, self._plain[0]
        self._trusted, self._trusted_power = 0, 0.0  # blocks to come, while the power stays so

    @property
    def is_nulling(self) -> bool:
        return np.count_nonzero(self._weights) > 1

    def push(self, samples: np.ndarray) -> np.ndarray:
        columns = usable(samples).reshape(len(samples), self.antennas).T
        self._kept = np.ascontiguousarray(np.concatenate([self._kept, columns], axis=1))
        parts = [self._kept[0, :0]]
        while self._kept.shape[1] >= 3 * self._block:
            parts.append(self._next_block())
            if self._given > self._block:
                self._kept, self._given = self._kept[:, self._block :], self._block
        return np.concatenate(parts)

    def finish(self) -> np.ndarray:
        """What is still held. The stream ends here, and the next starts anew."""
        parts = [self._kept[0, :0]]
        while self._given < self._kept.shape[1]:
            parts.append(self._next_block())
        self._start()
        return np.concatenate(parts)

    def _next_block(self) -> np.ndarray:
        """Fitted on itself, and judged with its neighbours, which show the rest of a packet."""
        window, first = self._kept[:, : 3 * self._block], self._given
        if window.shape[1] > max(3 * self._period, 4 * self._weights.size):
            start = max(min(first, window.shape[1] - self._block), 0)
            self._choose(window, slice(start, start + self._block))
        self._given += self._block
        lead = min(first, _REACH)
        output = _beam(window[:, first - lead : self._given + _REACH], self._weights)
        output = output[lead : lead + self._block]
        self.nulled += self.is_nulling * len(output)
        return output

    def _choose(self, window: np.ndarray, block: slice) -> None:
        def score(weights: np.ndarray) -> _Score:
            return self._score(_beam(window, weights), block)

        if (held := score(self._weights)).value > _MOSTLY_USERS * self._length:
            return
        covariance = _covariance(window[:, block])
        reference = _reference_of(self._weights)
        if not _power(covariance, self._plain[reference]):  # that antenna is dead
            reference = int(covariance.diagonal().real.argmax()) // _TAPS
        cancellers = _cancellers(covariance, reference)
        beams, power = [*self._plain, *cancellers], _power(covariance, self._weights)
        is_same = 1 / _WORTH_NULLING < self._trusted_power / (power or np.inf) < _WORTH_NULLING
        self._trusted = max(self._trusted - 1, 0) * is_same
        if held.value > _SURE * held.error:
            self._trusted, self._trusted_power = _TRUSTED_BLOCKS, power
        is_seen = self._trusted > 0 or held.value > _SEEN * held.error
        if cancellers and not (is_seen or self.is_nulling):  # one antenna's may all miss the user
            others = (number for number in range(self.antennas) if number != reference)
            beams += [beam for number in others for beam in _cancellers(covariance, number)]
        best, is_nulling = 0.0, self.is_nulling
        for weights in [beam for beam in beams if not np.array_equal(beam, self._weights)]:
            is_akin = is_nulling and _reference_of(weights) == reference
            least = held.value * (1 if is_akin else _CLEARLY_BETTER) + held.error
            if (new := score(weights)).value > max(_SURE * new.error, least, best):
                best, self._weights = new.value, weights
        if not (best or is_seen):  # nothing is detected, so power has to decide
            deepest = cancellers[-1] if cancellers else self._plain[reference]
            gain = power / (_power(covariance, deepest) or 1e-300)
            if not cancellers or not 0 < gain < _WORTH_CHANGING:
                self._weights = deepest

    def _score(self, samples: np.ndarray, block: slice) -> _Score:
        """Of the block, or of the whole window if that is surer."""
        period, samples = self._period, samples - samples.mean()
        count = (len(samples) - 3 * period // 2) // period
        early = samples[: count * period].reshape(count, period).conj()
        same, *others = (
            np.abs(np.einsum("kn,kn->k", early, later.reshape(count, period))).astype(float) ** 2
            for later in (samples[round(s * period) :][: early.size] for s in (1, 0.6, 1.4))
        )
        chance, scores = np.mean(others, axis=0) + 1e-100, []
        for part in (slice(None), slice(block.start // period, block.stop // period - 1)):
            total = chance[part].sum() or np.inf
            # Each product is exponentially distributed, so its square gives its variance. A sum
            # of few has a long tail, for which the error is widened.
            error = np.linalg.norm(chance[part]) / total or np.inf
            error *= 1 + 3 / np.sqrt(len(chance[part]) or 1)
            scores.append(_Score((same[part] - chance[part]).sum() / total, float(error)))
        if self._length >= _LONG_CODE and (total := count * chance.sum()):
            # Satellites are too weak for that. But their sign seldom changes, so products add up.
            delays = np.arange(1, min(_STEADY_PERIODS, count) + 1)
            matched, unmatched = (
                np.mean([abs(complex(np.vdot(samples[:-n], samples[n:]))) ** 2 for n in lags])
                for lags in np.rint([delays * self._exact, (delays - 0.4) * self._exact]).astype(
                    int
                )
            )
            floor = max(unmatched, chance.sum())
            scores.append(_Score((matched - floor) / total, floor / total / len(delays) ** 0.5))
        return max(scores, key=lambda score: score.value / score.error)


def _covariance(block: np.ndarray) -> np.ndarray:
    """Of all taps on all antennas, without DC."""
    step = max(block.shape[1] // (_ROWS_A_TAP * _TAPS * len(block)), 1)
    rows = sliding_window_view(block, _TAPS, axis=1)[:, ::step].swapaxes(0, 1)
    rows = rows.reshape(len(rows), -1) - rows[0].ravel()  # exactly 0 for a constant
    rows -= rows.mean(0)
    return (rows.conj().T @ rows).astype(complex)


def _power(covariance: np.ndarray, weights: np.ndarray) -> float:
    return float(np.vdot(weights, covariance @ weights.ravel()).real)


def _cancellers(covariance: np.ndarray, reference: int) -> list[np.ndarray]:
    """Each leaves much less of that antenna than the one before. The last leaves the least."""
    own = reference * _TAPS + _REACH
    others = np.flatnonzero(np.arange(len(covariance)) // _TAPS != reference)
    powers, vectors = np.linalg.eigh(covariance[np.ix_(others, others)])
    shared = vectors.conj().T @ covariance[others, own]
    beams, whole = list[np.ndarray](), covariance[own, own].real
    least = 0.0
    for loading in _LOADINGS[::-1] * covariance.diagonal().real.max() + 1e-300:
        weights = np.zeros(len(covariance), np.complex64)
        weights[own], weights[others] = 1, -vectors @ (shared / (np.abs(powers) + loading))
        if least <= (power := _power(covariance, weights)) < whole / _WORTH_NULLING:
            beams.insert(0, weights.reshape(-1, _TAPS))
            least = _WORTH_NULLING * power
    return beams
