"""CUSUM tests for a change in the channel: S ← max(S + score − drift, 0), until S passes a limit.

A user who joins raises the error. One who leaves does not, being nulled already, so the input's
energy is watched too: as it is, and whitened, where a strong user cannot hide a weak one's leaving.

In each test, a larger drift ignores smaller changes, a lower cap ignores shorter ones, and a higher
limit gives fewer false alarms but later true ones.
"""

import numpy as np

from ...kernels.jit import inlined
from ...kernels.records import Record, new_record
from ...kernels.structs import Struct
from ...kernels.vectors import aligned_zeros, inner, set_scaled, squared
from .levels import Levels

SETTLING = 24  # symbols to learn the new levels, during which a second change goes unseen
_LONGEST_AVERAGE = 200  # symbols; a longer one takes slower fades for changes
# Error, in units of its mean power: tuned to a fourfold rise. One outlier cannot raise the alarm.
_ERROR_DRIFT, _ERROR_CAP, _ERROR_LIMIT = 2.0, 24.0, 36.0
_NEGLIGIBLE = 3e-4  # of the output power: errors this small are no reason to start again
# Logarithm of the energy, in standard deviations.
_LEVEL_DRIFT, _LEVEL_CAP, _LEVEL_LIMIT = 0.7, 5.0, 14.0
_LEAST_LEVEL_VARIANCE = 4e-3  # or long codes would alarm on a few percent of drifting gain
_VARYING_LEVEL_VARIANCE = 0.03  # varying paths beat, and so swing the energy by themselves
# Whitened energy in each real dimension: the log-likelihood ratio for a fall to 0.35.
_WHITENED_OFFSET, _WHITENED_SLOPE, _WHITENED_LIMIT = 0.52, 0.93, 40.0
MOST_DIRECTIONS = 12  # directions; each sees more leaves, for an inner product a symbol
_JUMP, _JUMP_DEVIATIONS = 7.0, 3.0  # in the logarithm of the energy: 30 dB beyond its usual spread
# One symbol is an outlier beyond these, which noise passes once in 10 000 symbols. Each costs a
# solve. The squared error is exponential if complex, and χ² with one degree of freedom if real.
_OUTLYING_COMPLEX_ERROR, _OUTLYING_REAL_ERROR, _OUTLYING_LEVEL = 9.2, 15.1, 3.7
# A young filter errs more on the patterns that it has seen least, and must learn from those. So
# the error's mark is raised: twofold at this many symbols after a change.
_YOUTH = 128


class Sums(Record):
    steady: int  # symbols since the last change
    error_sum: float
    rise_sum: float
    fall_sum: float
    whitened_sum: float
    watched: int  # directions of the Krylov space that the whitened test uses
    level_mean: float
    level_variance: float


class Cusum(Struct):
    scalars: Sums
    directions: np.ndarray  # R-conjugate, each of unit power for as long as R is true


def new(shape: tuple[int, ...]) -> Cusum:
    return Cusum(new_record(Sums), aligned_zeros(MOST_DIRECTIONS, *shape))


@inlined
def level_has_jumped(cusum: Cusum, level: float) -> bool:
    """An impulse or a step in gain, so large that one symbol of it would swamp the statistics."""
    sums = cusum.scalars
    excess = abs(level - sums.level_mean) - _JUMP
    is_beyond = excess * excess > _JUMP_DEVIATIONS**2 * sums.level_variance
    return sums.steady > 0 and excess > 0 and is_beyond


@inlined
def _usual_error(levels: Levels) -> float:
    return levels.error_power + _NEGLIGIBLE * levels.output_power + 1e-30


@inlined
def _usual_variance(sums: Sums, varies: bool) -> float:
    return sums.level_variance + (_VARYING_LEVEL_VARIANCE if varies else _LEAST_LEVEL_VARIANCE)


@inlined
def is_outlier(
    cusum: Cusum, levels: Levels, level: float, squared_error: float, planes: int, varies: bool
) -> bool:
    """Whether this symbol alone looks like an arrival."""
    sums, most = cusum.scalars, _OUTLYING_COMPLEX_ERROR if planes == 2 else _OUTLYING_REAL_ERROR
    rise = max(level - sums.level_mean, 0.0)
    if rise * rise > _OUTLYING_LEVEL**2 * _usual_variance(sums, varies):
        return True
    return squared_error * sums.steady > most * _usual_error(levels) * (sums.steady + _YOUTH)


@inlined
def _error_has_risen(sums: Sums, levels: Levels, squared_error: float) -> bool:
    ratio = squared_error / _usual_error(levels)
    sums.error_sum = max(sums.error_sum + min(ratio, _ERROR_CAP) - _ERROR_DRIFT, 0.0)
    return sums.error_sum > _ERROR_LIMIT


@inlined
def _level_has_moved(sums: Sums, level: float, varies: bool, is_settled: bool) -> bool:
    deviation = level - sums.level_mean
    if is_settled:
        spread = np.sqrt(_usual_variance(sums, varies))
        score = min(max(deviation / spread, -_LEVEL_CAP), _LEVEL_CAP)
        sums.rise_sum = max(sums.rise_sum + score - _LEVEL_DRIFT, 0.0)
        sums.fall_sum = max(sums.fall_sum - score - _LEVEL_DRIFT, 0.0)
        deviation = score * spread
    rate = 1 / min(sums.steady + 1, _LONGEST_AVERAGE)
    sums.level_mean += rate * deviation
    sums.level_variance = (1 - rate) * (sums.level_variance + rate * deviation * deviation)
    return max(sums.rise_sum, sums.fall_sum) > _LEVEL_LIMIT


@inlined
def _directions_have_emptied(cusum: Cusum, chips: np.ndarray) -> bool:
    sums, power = cusum.scalars, np.float32(0)
    end = max(sums.watched, 1)
    for j in range(1, end):  # the first is the filter itself
        power += squared(inner(cusum.directions[j], chips))
    evidence = len(chips) * (_WHITENED_OFFSET * (end - 1) - _WHITENED_SLOPE * power)
    sums.whitened_sum = max(sums.whitened_sum + evidence, 0.0)
    return sums.whitened_sum > _WHITENED_LIMIT


@inlined
def detect(
    cusum: Cusum,
    levels: Levels,
    chips: np.ndarray,
    level: float,
    squared_error: float,
    varies: bool,
    is_settled: bool,
) -> bool:
    """Whether this symbol shows a change.

    `level` is the logarithm of its energy, and `varies` says whether the multipath does.
    """
    return (
        level_has_jumped(cusum, level)
        or (is_settled and _error_has_risen(cusum.scalars, levels, squared_error))
        or _level_has_moved(cusum.scalars, level, varies, is_settled)
        or _directions_have_emptied(cusum, chips)
    )


@inlined
def count_symbol(cusum: Cusum) -> None:
    cusum.scalars.steady += 1


@inlined
def watch(cusum: Cusum, directions: np.ndarray) -> None:
    cusum.scalars.watched = len(directions)
    set_scaled(cusum.directions[: len(directions)], 1.0, directions)


@inlined
def rearm(cusum: Cusum) -> None:
    sums = cusum.scalars
    sums.steady = sums.watched = 0
    sums.whitened_sum = sums.error_sum = sums.rise_sum = sums.fall_sum = 0.0
