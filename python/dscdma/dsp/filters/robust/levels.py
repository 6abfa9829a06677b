"""Running measurements of the noise and the error, from symbols not yet learnt from."""

from ...kernels.jit import helper, inlined
from ...kernels.records import Record
from ...kernels.vectors import squared

# In symbols. Longer gives steadier levels, which lag a fading channel.
_LONGEST_AVERAGE = 64


class Levels(Record):
    noise: float  # σ̂², the error power of a unit-norm filter; 0 until measured
    error_power: float
    output_power: float
    # Sums since the last refresh
    elapsed: int
    error_sum: float
    wanted_power: float
    keeping_power: float
    dropping_power: float
    keeping_cross: complex
    dropping_cross: complex


@inlined
def observe(
    levels: Levels, squared_error: float, keeping: complex, dropping: complex, wanted: complex
) -> None:
    """Add one symbol's outputs of the two filters. `wanted` is 0 if nothing is known of it."""
    levels.elapsed += 1
    levels.error_sum += squared_error
    levels.keeping_power += squared(keeping)
    levels.dropping_power += squared(dropping)
    levels.wanted_power += squared(wanted)
    levels.keeping_cross += keeping * wanted.conjugate()
    levels.dropping_cross += dropping * wanted.conjugate()


@inlined
def error_exceeds(levels: Levels, fraction: float) -> bool:
    """Of the wanted symbols' power, since the last refresh."""
    return levels.error_sum > fraction * levels.wanted_power > 0


@inlined
def start_interval(levels: Levels) -> None:
    levels.elapsed = 0
    levels.error_sum = levels.keeping_power = levels.dropping_power = levels.wanted_power = 0.0
    levels.keeping_cross = levels.dropping_cross = 0j


@inlined
def forget_noise(levels: Levels) -> None:
    levels.noise = 0.0


@inlined
def note_output_power(levels: Levels, power: float) -> None:
    levels.output_power = power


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
    return max(power - squared(cross) / levels.wanted_power, 1e-9 * power) / (levels.elapsed - 1)


@helper
def measure(levels: Levels, steady: int, keeping_size: float, dropping_size: float) -> None:
    """End an interval between refreshes, `steady` symbols after a change, given both ‖h‖².

    A good filter lies mostly in the noise subspace, so its disturbance over ‖h‖² is the noise.
    Leaking interference can only add to that, so the lower of the two figures is the truer.
    """
    weight = levels.elapsed / (levels.elapsed + min(steady / 8, _LONGEST_AVERAGE))
    known = levels.error_power if steady > levels.elapsed else 0.0
    levels.error_power = _follow(known, levels.error_sum / levels.elapsed, 3.0, weight)
    if min(keeping_size, dropping_size) > 1e-36:
        noise = min(
            _disturbance(levels, levels.keeping_power, levels.keeping_cross) / keeping_size,
            _disturbance(levels, levels.dropping_power, levels.dropping_cross) / dropping_size,
        )
        # Soon after a change, a rise is leakage. Later it is real.
        most_rise = 1.5 if steady < 2 * _LONGEST_AVERAGE else 30.0
        levels.noise = _follow(levels.noise, noise, most_rise, weight)
    start_interval(levels)
