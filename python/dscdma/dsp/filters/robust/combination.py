"""A convex combination of two filters: h = (1 − μ)·h_long + μ·h_short.

The long-window filter is the safe one: it has all the symbols and little loading, like RLS. The
short-window filter bets that the old window is out of date, and that the signature is a good guess.
Their outputs on symbols that neither has seen are fitted to d by least squares, as
α·long + β·short. Then μ is the part of the fitted signal that comes from the second term, so a
filter gains nothing by having a small output.
"""

import numpy as np

from ...kernels.jit import helper, inlined
from ...kernels.records import Record, new_record
from ...kernels.structs import Struct
from ...kernels.vectors import aligned_copy, set_scaled, set_sum
from .levels import Levels

# The fit remembers half the recent window's age, since the short-window filter soon outgrows its
# older errors, within these symbols. More give a steadier mix, and a later one.
_SHORTEST_MEMORY, _LONGEST_MEMORY = 8, 150.0
# An interval's weight is 1 / (its smaller mean squared error + this much of the usual one).
# Without it, the large errors just after a join would outvote all that follows.
_USUAL_WEIGHT = 0.5
_ROUNDING = 1e-9  # filters that differ by less leave μ at 0


class Fit(Record):
    mix: float  # μ
    # Weighted sums, named as in Levels
    long_power: float
    short_power: float
    mutual_power: float
    long_cross: float
    short_cross: float


class Combination(Struct):
    scalars: Fit
    long_taps: np.ndarray  # for both windows together
    short_taps: np.ndarray  # for the recent one alone


def new(taps: np.ndarray) -> Combination:
    return Combination(new_record(Fit), aligned_copy(taps), aligned_copy(taps))


@helper
def fit_mix(both: Combination, levels: Levels, age: int, most: float) -> None:
    """Add the interval since the last refresh to the fit."""
    fit, long_cross, short_cross = both.scalars, levels.long_cross.real, levels.short_cross.real
    least = min(levels.long_power - 2 * long_cross, levels.short_power - 2 * short_cross)
    error = max(levels.wanted_power + least, 0.0) / levels.elapsed
    weight = 1 / (error + _USUAL_WEIGHT * levels.error_power + 1e-30)
    decay = np.exp(-levels.elapsed / min(_SHORTEST_MEMORY + age / 2, _LONGEST_MEMORY))
    fit.long_power = decay * fit.long_power + weight * levels.long_power
    fit.short_power = decay * fit.short_power + weight * levels.short_power
    fit.mutual_power = decay * fit.mutual_power + weight * levels.mutual_power
    fit.long_cross = decay * fit.long_cross + weight * long_cross
    fit.short_cross = decay * fit.short_cross + weight * short_cross
    alpha = max(fit.short_power * fit.long_cross - fit.mutual_power * fit.short_cross, 0.0)
    beta = max(fit.long_power * fit.short_cross - fit.mutual_power * fit.long_cross, 0.0)
    long_part, short_part = alpha * max(fit.long_cross, 0.0), beta * max(fit.short_cross, 0.0)
    rounding = _ROUNDING * fit.short_power * fit.long_cross**2 + 1e-300
    fit.mix = min(short_part / (long_part + short_part + rounding), most)


@inlined
def mix_into(taps: np.ndarray, both: Combination) -> None:
    mix = both.scalars.mix
    set_sum(taps, 1 - mix, both.long_taps, mix, both.short_taps)


@helper
def restart(both: Combination, taps: np.ndarray) -> None:
    fit = both.scalars
    set_scaled(both.long_taps, 1.0, taps)
    set_scaled(both.short_taps, 1.0, taps)
    fit.mix = fit.long_power = fit.short_power = fit.mutual_power = 0.0
    fit.long_cross = fit.short_cross = 0.0
