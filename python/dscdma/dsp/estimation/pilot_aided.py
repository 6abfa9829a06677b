"""Pilot-aided reception around any filter. It is the same for all, so comparisons stay fair.

A filter's nulls need a long memory, but the wanted user's phase needs a short one that looks both
ways. So the phase is taken out of the filter's hands. For each block of symbols:

1. The filter as it stands is applied to the block, and to the symbols before it. Their gain is
   smoothed, which shows how the channel turns, and gives tentative decisions.
2. The chips are turned back, so that the filter sees a steady phase. It learns from the known
   symbols and the sure decisions. One that has inverted, or follows another user, earns no sure
   decisions, so the pilots teach it, again and again, until it is right.
3. The gain of what the filter gave out is smoothed, and the block before leaves without its phase.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..filters.base import AdaptiveFilter
from .flat_fading import Estimate, FlatFadingEstimator, knot_spacing

_SHORTEST_BLOCK = 64  # symbols. Shorter ones cost more time, and make no fewer errors.
# What is smoothed before a block: enough knots to judge how smooth the gain is, and enough symbols
# to retrain a filter on their pilots.
_PAST_KNOTS, _SHORTEST_PAST = 12, 384
_SURE = 0.8  # of a soft decision: nine in ten such are right
# Noise of so many times its median is a newcomer. Decisions from the filter as it stood are then
# worse than its own, which follow it symbol by symbol.
_DISTURBED = 3.0
# A filter has lost its user if its output agrees less with the pilots than at 0 dB SINR, and yet is
# louder than the noise that a fade leaves. Retraining in a fade would only teach it that noise.
_LOST_CORRELATION, _LOST_POWER = 0.6, 0.1

# As `AdaptiveFilter.process`, with d of NaN where nothing is to be learnt.
Process = Callable[[np.ndarray, np.ndarray | None], np.ndarray]


class Coherent(NamedTuple):
    """Soft symbols. Each is hᴴu / phase, so the taps h·phase give it."""

    soft: np.ndarray
    phases: np.ndarray


def _phasors(values: np.ndarray) -> np.ndarray:
    """1 for a value of 0."""
    return np.divide(values, np.abs(values), out=np.ones_like(values), where=values != 0)


class PilotAided:
    """`process` runs the `adaptive` filter, once on each row. The output lags by one to two blocks,
    and does not depend on how the input is cut. A filter that `is_frozen` is never retrained.

    With `scores_known`, the phase of a known symbol is found without it, or any of its block. That
    takes longer, and lets those symbols show a true error rate.
    """

    def __init__(
        self, adaptive: AdaptiveFilter, process: Process, pilots: int, scores_known: bool = False
    ) -> None:
        self.adaptive, self._process, self._scores_known = adaptive, process, scores_known
        self.is_frozen = False
        self._block = max(knot_spacing(pilots), _SHORTEST_BLOCK)
        self._past = max(_PAST_KNOTS * knot_spacing(pilots), _SHORTEST_PAST)
        longest = self._past + self._block
        self._estimator = FlatFadingEstimator(longest, pilots, adaptive.constellation)
        self._forget()

    def _forget(self) -> None:
        self._rows = np.zeros((0, self.adaptive.window.taps), self.adaptive.dtype)
        self._known, self._outputs, self._turns = np.zeros((3, 0), np.complex64)
        self._filtered = self._given = 0  # rows

    def push(self, rows: np.ndarray, known: np.ndarray) -> Coherent:
        """`known` has the pilots and any training symbols, and 0 for the data."""
        known = np.where(np.abs(known) < np.inf, known, 0).astype(np.complex64)
        self._rows, self._known = (
            np.vstack([self._rows, self._as_own(rows)]),
            np.append(self._known, known),
        )
        blank = np.zeros_like(known)
        self._outputs, self._turns = np.append(self._outputs, blank), np.append(self._turns, blank)
        ends = range(self._filtered + self._block, len(self._rows) + 1, self._block)
        result = _joined([self._advance(end) for end in ends])
        old = max(self._filtered - self._past, 0)
        self._rows, self._known = self._rows[old:], self._known[old:]
        self._outputs, self._turns = self._outputs[old:], self._turns[old:]
        self._filtered, self._given = self._filtered - old, self._given - old
        return result

    def finish(self) -> Coherent:
        """All that is held back. What comes next is a new stream, but for the filter."""
        end = len(self._rows)
        parts = [self._advance(end)] if end > self._filtered else []
        parts.append(self._release(slice(max(end - self._past, 0), end), end))
        self._forget()
        return _joined(parts)

    def _advance(self, end: int) -> Coherent:
        first, has_taps = self._filtered, self.adaptive.has_taps
        block, window = slice(first, end), slice(max(first - self._past, 0), end)
        if has_taps:
            wanted, result = self._look_ahead(window), self._release(window, first)
        else:  # it can only follow its own decisions between the pilots
            self._turns[block], wanted = 1, np.where(self._known[block], self._known[block], np.nan)
        soft = self._process(self._steady(block), self._as_own(wanted))
        self._outputs[block], self._filtered = soft * self._turns[block], end
        return result if has_taps else self._release(window, first)

    def _look_ahead(self, window: slice) -> np.ndarray | None:
        """Set the block's tentative outputs and turns. Returns what the filter is to learn from."""
        block, past = slice(self._filtered, window.stop), self._filtered - window.start
        tentative, known = self._applied(window), self._known[window]
        self._outputs[block] = tentative[past:]
        estimate = self._estimator.estimate(tentative, known)
        if past == self._past and self._is_lost(tentative, estimate.gains, known):
            self._turns[block] = self._turns[self._filtered - 1]
            pilots = window.start + np.flatnonzero(known[:past])
            if not self.is_frozen:
                self.adaptive.train(self._steady(pilots), self._as_own(self._known[pilots]))
            return np.where(known[past:], known[past:], np.nan)
        self._turns[block] = self._channel_turns(estimate.gains, window)
        return self._references(estimate, len(known) - past)

    def _is_lost(self, outputs: np.ndarray, gains: np.ndarray, known: np.ndarray) -> bool:
        pilots = np.flatnonzero(known)
        heard, expected = outputs[pilots], gains[pilots] * known[pilots]
        energy, agreement = np.vdot(heard, heard).real, float(np.vdot(expected, heard).real)
        most = math.sqrt(float(energy) * float(np.vdot(expected, expected).real))
        return energy > _LOST_POWER * len(pilots) and agreement < _LOST_CORRELATION * most

    def _steady(self, rows: slice | np.ndarray) -> np.ndarray:
        """The chips, without the channel's phase."""
        with np.errstate(invalid="ignore", over="ignore"):  # the filter skips such rows
            return self._rows[rows] * self._as_own(self._turns[rows].conj())[:, None]

    def _as_own(self, values: Any) -> Any:
        """A real filter takes nothing complex."""
        return values if values is None or self._rows.dtype.kind == "c" else values.real

    def _applied(self, window: slice) -> np.ndarray:
        outputs = self.adaptive.apply(self._rows[window]).astype(np.complex64, copy=False)
        return np.where(np.abs(outputs) < 1e15, outputs, 0)  # a filter may have diverged

    def _channel_turns(self, gains: np.ndarray, window: slice) -> np.ndarray:
        """They go on from the last. Any phase that the filter has of its own is left for it to
        mend: if the chips followed that too, they would chase each other round."""
        past = self._filtered - window.start
        if self.adaptive.widely_linear:  # its output is real, and so shows no phase
            return np.ones_like(gains[past:])
        own = np.vdot(self._turns[window][:past], gains[:past])
        return _phasors(gains[past:] * (own.conjugate() / abs(own) if own else 1))

    def _references(self, estimate: Estimate, count: int) -> np.ndarray | None:
        """What the filter is to learn from, or None for its own decisions."""
        symbols, noises = estimate.symbols[-count:], estimate.noises
        usual = np.partition(noises, len(noises) // 2)[len(noises) // 2]
        is_known = self._known[self._filtered :][:count].all()
        if noises[-count:].max() > _DISTURBED * usual and not is_known:
            return None
        decisions = self.adaptive.constellation.decide(symbols)
        return np.where(np.abs(symbols) > _SURE, decisions, np.nan)

    def _release(self, window: slice, end: int) -> Coherent:
        """The rows before `end`, by the outputs of the `window`."""
        outputs, known = self._outputs[window], self._known[window]
        due, self._given = slice(self._given - window.start, end - window.start), end
        phases = _phasors(self._estimator.estimate(outputs, known).gains[due])
        if self._scores_known:
            others = known.copy()
            others[due] = 0
            unbiased = _phasors(self._estimator.estimate(outputs, others).gains[due])
            phases = np.where(known[due], unbiased, phases)
        return Coherent(outputs[due] * phases.conj(), phases)


def _joined(parts: list[Coherent]) -> Coherent:
    nothing = Coherent(*np.zeros((2, 0), np.complex64))
    return Coherent(*map(np.concatenate, zip(nothing, *parts)))
