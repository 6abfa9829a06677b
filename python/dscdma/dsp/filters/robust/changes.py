"""Cumulative-sum tests for a change in the channel.

A user who joins raises the error. One who leaves does not, being nulled already, so the input's
energy is watched too: as it is, and whitened, where a strong user cannot hide a weak one's leaving.

In each test, a larger drift ignores smaller changes, a lower cap ignores shorter ones, and a higher
limit gives fewer false alarms but later true ones.
"""

import numpy as np

from ...kernels.jit import inlined
from ...kernels.records import Record
from ...kernels.vectors import inner, squared
from .levels import Levels

SETTLING = 24  # symbols to learn the new levels, during which a second change goes unseen
_LONGEST_AVERAGE = 200  # symbols; a longer one takes slower fades for changes
# Error, in units of its mean power: tuned to a fourfold rise. One outlier cannot raise the alarm.
_ERROR_DRIFT, _ERROR_CAP, _ERROR_LIMIT = 2.0, 24.0, 36.0
_NEGLIGIBLE = 3e-4  # of the output power: errors this small are no reason to start again
# Logarithm of the energy, in standard deviations.
_LEVEL_DRIFT, _LEVEL_CAP, _LEVEL_LIMIT = 0.7, 5.0, 14.0
_LEAST_LEVEL_VARIANCE = 4e-3  # or long codes would alarm on a few percent of drifting gain
_MOVING_LEVEL_VARIANCE = 0.03  # moving echoes beat, and so swing the energy by themselves
# Whitened energy in each real dimension: the log-likelihood ratio for a fall to 0.35.
_VACANCY_OFFSET, _VACANCY_SLOPE, _VACANCY_LIMIT = 0.52, 0.93, 40.0
MOST_WATCHED = 12  # directions; each sees more leaves, for an inner product a symbol
_JUMP = 7.0  # in the logarithm of the energy: 30 dB

NONE, DEPARTURE, ARRIVAL = range(3)


class Changes(Record):
    steady: int  # symbols since the last change
    error_alarm: float
    rise_alarm: float
    fall_alarm: float
    vacancy_alarm: float
    watched: int  # Krylov directions that the vacancy test uses
    level_mean: float
    level_variance: float


@inlined
def _level_has_jumped(changes: Changes, level: float) -> bool:
    """An impulse or a step in gain, so large that one symbol of it would swamp the statistics."""
    excess = abs(level - changes.level_mean) - _JUMP
    return changes.steady > 0 and excess > 0 and excess * excess > 9 * changes.level_variance


@inlined
def _error_has_risen(changes: Changes, levels: Levels, squared_error: float) -> bool:
    if changes.steady < SETTLING:
        return False
    ratio = squared_error / (levels.error_power + _NEGLIGIBLE * levels.output_power + 1e-30)
    changes.error_alarm = max(changes.error_alarm + min(ratio, _ERROR_CAP) - _ERROR_DRIFT, 0.0)
    return changes.error_alarm > _ERROR_LIMIT


@inlined
def _level_has_moved(changes: Changes, level: float, echoes_move: bool) -> bool:
    deviation = level - changes.level_mean
    if changes.steady >= SETTLING:
        least = _MOVING_LEVEL_VARIANCE if echoes_move else _LEAST_LEVEL_VARIANCE
        spread = np.sqrt(changes.level_variance + least)
        score = min(max(deviation / spread, -_LEVEL_CAP), _LEVEL_CAP)
        changes.rise_alarm = max(changes.rise_alarm + score - _LEVEL_DRIFT, 0.0)
        changes.fall_alarm = max(changes.fall_alarm - score - _LEVEL_DRIFT, 0.0)
        deviation = score * spread
    rate = 1 / min(changes.steady + 1, _LONGEST_AVERAGE)
    changes.level_mean += rate * deviation
    changes.level_variance = (1 - rate) * (changes.level_variance + rate * deviation * deviation)
    return max(changes.rise_alarm, changes.fall_alarm) > _LEVEL_LIMIT


@inlined
def _directions_have_emptied(changes: Changes, directions: np.ndarray, chips: np.ndarray) -> bool:
    """Each R-conjugate direction has unit power for as long as R is true."""
    for j in range(1, min(changes.watched, len(directions))):
        evidence = _VACANCY_OFFSET - _VACANCY_SLOPE * squared(inner(directions[j], chips))
        changes.vacancy_alarm += len(chips) * evidence
    changes.vacancy_alarm = max(changes.vacancy_alarm, 0.0)
    return changes.vacancy_alarm > _VACANCY_LIMIT


@inlined
def detect(
    changes: Changes,
    levels: Levels,
    directions: np.ndarray,
    chips: np.ndarray,
    power: float,
    squared_error: float,
    echoes_move: bool,
) -> int:
    """What this symbol shows: NONE, a DEPARTURE, or an ARRIVAL, which may spoil decisions."""
    level = np.log(power)
    if _level_has_jumped(changes, level) or _error_has_risen(changes, levels, squared_error):
        return ARRIVAL
    if _level_has_moved(changes, level, echoes_move) or _directions_have_emptied(
        changes, directions, chips
    ):
        return ARRIVAL if changes.rise_alarm > changes.fall_alarm else DEPARTURE
    return NONE


@inlined
def count_symbol(changes: Changes) -> None:
    changes.steady += 1


@inlined
def watch(changes: Changes, directions: int) -> None:
    changes.watched = directions


@inlined
def rearm(changes: Changes) -> None:
    changes.steady = changes.watched = 0
    changes.vacancy_alarm = changes.error_alarm = changes.rise_alarm = changes.fall_alarm = 0.0
