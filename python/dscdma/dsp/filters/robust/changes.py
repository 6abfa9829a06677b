"""Cumulative-sum tests for a change in the channel.

A user who joins raises the error. One who leaves does not, being nulled already, so the input's
energy is watched too: as it is, and whitened, where a strong user cannot hide a weak one's leaving.
"""

from typing import Any

import numpy as np

from ...kernels.jit import inlined
from ...kernels.vectors import inner, squared

SETTLING = 24  # symbols needed to learn the new levels
_LONGEST_AVERAGE = 200  # symbols
# Error, in units of its mean power: tuned to a fourfold rise. One outlier cannot raise the alarm.
_ERROR_DRIFT, _ERROR_CAP, _ERROR_LIMIT = 2.0, 24.0, 36.0
_NEGLIGIBLE = 3e-4  # of the output power: errors this small are no reason to start again
# Logarithm of the energy, in standard deviations.
_LEVEL_DRIFT, _LEVEL_CAP, _LEVEL_LIMIT = 0.7, 5.0, 14.0
_LEAST_LEVEL_VARIANCE = 4e-3  # or long codes would alarm on a few percent of drifting gain
# Whitened energy in each real dimension: the log-likelihood ratio for a fall to 0.35.
_VACANCY_OFFSET, _VACANCY_SLOPE, _VACANCY_LIMIT = 0.52, 0.93, 40.0
MOST_WATCHED = 12
_JUMP = 7.0  # in the logarithm of the energy: 30 dB


@inlined
def level_has_jumped(scalars: Any, level: float) -> bool:
    """An impulse or a step in gain, so large that one symbol of it would swamp the statistics."""
    excess = abs(level - scalars.level_mean) - _JUMP
    return scalars.steady > 0 and excess > 0 and excess * excess > 9 * scalars.level_variance


@inlined
def error_has_risen(scalars: Any, squared_error: float) -> bool:
    if scalars.steady < SETTLING:
        return False
    ratio = squared_error / (scalars.error_power + _NEGLIGIBLE * scalars.output_power + 1e-30)
    scalars.error_alarm = max(scalars.error_alarm + min(ratio, _ERROR_CAP) - _ERROR_DRIFT, 0.0)
    return scalars.error_alarm > _ERROR_LIMIT


@inlined
def level_has_moved(scalars: Any, level: float) -> bool:
    deviation = level - scalars.level_mean
    if scalars.steady >= SETTLING:
        spread = np.sqrt(scalars.level_variance + _LEAST_LEVEL_VARIANCE)
        score = min(max(deviation / spread, -_LEVEL_CAP), _LEVEL_CAP)
        scalars.rise_alarm = max(scalars.rise_alarm + score - _LEVEL_DRIFT, 0.0)
        scalars.fall_alarm = max(scalars.fall_alarm - score - _LEVEL_DRIFT, 0.0)
        deviation = score * spread
    rate = 1 / min(scalars.steady + 1, _LONGEST_AVERAGE)
    scalars.level_mean += rate * deviation
    scalars.level_variance = (1 - rate) * (scalars.level_variance + rate * deviation * deviation)
    return max(scalars.rise_alarm, scalars.fall_alarm) > _LEVEL_LIMIT


@inlined
def directions_have_emptied(scalars: Any, directions: np.ndarray, chips: np.ndarray) -> bool:
    """Each R-conjugate direction has unit power for as long as R is true."""
    for j in range(1, min(scalars.watched, len(directions))):
        evidence = _VACANCY_OFFSET - _VACANCY_SLOPE * squared(inner(directions[j], chips))
        scalars.vacancy_alarm += len(chips) * evidence
    scalars.vacancy_alarm = max(scalars.vacancy_alarm, 0.0)
    return scalars.vacancy_alarm > _VACANCY_LIMIT


@inlined
def rearm(scalars: Any) -> None:
    scalars.steady = scalars.watched = 0
    scalars.vacancy_alarm = scalars.error_alarm = scalars.rise_alarm = scalars.fall_alarm = 0.0
