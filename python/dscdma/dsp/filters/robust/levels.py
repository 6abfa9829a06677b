"""Running measurements of the noise and the error, from symbols not yet learnt from."""

import numpy as np

from ...kernels.jit import helper, inlined
from ...kernels.records import Record
from ...kernels.vectors import squared

# In symbols. Longer gives steadier levels, which lag a fading channel.
_LONGEST_AVERAGE = 64
_AVERAGED_PART = 1 / 8  # of the symbols since a change: the filter was much worse before those
# The most that one interval may exceed a level. A greater error is for the CUSUM test to act on.
_ERROR_RISE, _NOISE_RISE = 3.0, 30.0
# What leaks through a bad filter looks like noise, and loading for it would keep the filter bad.
# Too little loading only gives least squares. So after a change the noise may start at this many
# times what it was, and grow by so much a symbol: 20 dB take 850 symbols.
_HEADROOM, _CEILING_GROWTH = 1.5, 0.005
_ROUNDING = 1e-9  # of the output's power: it keeps the levels of a noiseless signal above 0


class Levels(Record):
    noise: float  # σ̂², the error power of a unit-norm filter; 0 until measured
    ceiling: float  # on σ̂² at the last change; 0 for none
    error_power: float
    output_power: float
    # Sums since the last refresh, over the long-window and the short-window filter's outputs
    elapsed: int
    error_sum: float
    wanted_power: float
    long_power: float
    short_power: float
    mutual_power: float
    long_cross: complex
    short_cross: complex


@inlined
def observe(
    levels: Levels, squared_error: float, long: complex, short: complex, wanted: complex
) -> None:
    levels.elapsed += 1
    levels.error_sum += squared_error
    levels.long_power += squared(long)
    levels.short_power += squared(short)
    levels.mutual_power += (long * short.conjugate()).real
    levels.wanted_power += squared(wanted)
    levels.long_cross += long * wanted.conjugate()
    levels.short_cross += short * wanted.conjugate()


@inlined
def start_interval(levels: Levels) -> None:
    levels.elapsed = 0
    levels.error_sum = levels.wanted_power = 0.0
    levels.long_power = levels.short_power = levels.mutual_power = 0.0
    levels.long_cross = levels.short_cross = 0j


@inlined
def note_change(levels: Levels) -> None:
    start_interval(levels)
    levels.ceiling = _HEADROOM * levels.noise


@inlined
def note_output_power(levels: Levels, power: float) -> None:
    levels.output_power = power


@inlined
def signal_share(levels: Levels) -> float:
    """SINR / (1 + SINR)"""
    return levels.output_power / (levels.output_power + levels.error_power + 1e-30)


@helper
def _follow(level: float, measured: float, most_rise: float, weight: float) -> float:
    """A geometric average, since levels fall by decades as the filter converges."""
    if not (level and measured):
        return measured
    return level * min(measured / level, most_rise) ** weight


@helper
def _disturbance(levels: Levels, power: float, cross: complex) -> float:
    """Mean output power that the wanted symbols do not explain."""
    if not levels.wanted_power or levels.elapsed == 1:
        return power / levels.elapsed
    unexplained = max(power - squared(cross) / levels.wanted_power, _ROUNDING * power)
    return unexplained / (levels.elapsed - 1)


@helper
def measure(levels: Levels, steady: int, long_size: float, short_size: float) -> None:
    """Take in the last interval, `steady` symbols after a change, given both ‖h‖².

    A good filter lies mostly in the noise subspace, so its disturbance over ‖h‖² is the noise.
    Leaking interference can only add to that, so the lower of the two figures is the truer.
    """
    weight = levels.elapsed / (levels.elapsed + min(steady * _AVERAGED_PART, _LONGEST_AVERAGE))
    known = levels.error_power if steady > levels.elapsed else 0.0
    levels.error_power = _follow(known, levels.error_sum / levels.elapsed, _ERROR_RISE, weight)
    if min(long_size, short_size) > 1e-36:
        noise = min(
            _disturbance(levels, levels.long_power, levels.long_cross) / long_size,
            _disturbance(levels, levels.short_power, levels.short_cross) / short_size,
        )
        levels.noise = _follow(levels.noise, noise, _NOISE_RISE, weight)
        if levels.ceiling:
            levels.noise = min(levels.noise, levels.ceiling * np.exp(_CEILING_GROWTH * steady))
