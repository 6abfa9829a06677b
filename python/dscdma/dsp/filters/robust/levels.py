"""Running measurements of the noise and the error, from symbols not yet learnt from."""

from typing import Any

from ...kernels.jit import helper, inlined
from ...kernels.vectors import squared

_LONGEST_AVERAGE = 64  # symbols


@inlined
def observe(scalars: Any, keeping: complex, dropping: complex, wanted: complex) -> None:
    """Add one symbol's outputs of the two filters. `wanted` is 0 if nothing is known of it."""
    scalars.keeping_power += squared(keeping)
    scalars.dropping_power += squared(dropping)
    scalars.wanted_power += squared(wanted)
    scalars.keeping_cross += keeping * wanted.conjugate()
    scalars.dropping_cross += dropping * wanted.conjugate()


@inlined
def start_interval(scalars: Any) -> None:
    scalars.elapsed = 0
    scalars.error_sum = scalars.keeping_power = scalars.dropping_power = scalars.wanted_power = 0.0
    scalars.keeping_cross = scalars.dropping_cross = 0j


@helper
def _follow(level: float, measured: float, most_rise: float, weight: float) -> float:
    """A geometric average, since levels fall by decades as the filter converges."""
    if not (level and measured):
        return measured
    return level * min(measured / level, most_rise) ** weight


@helper
def _disturbance(scalars: Any, power: float, cross: complex) -> float:
    """Mean output power that the wanted symbols do not explain."""
    if not scalars.wanted_power or scalars.elapsed == 1:
        return power / scalars.elapsed
    return max(power - squared(cross) / scalars.wanted_power, 1e-9 * power) / (scalars.elapsed - 1)


@helper
def measure(scalars: Any, keeping_size: float, dropping_size: float) -> None:
    """End an interval between refreshes, given ‖h‖² of the two filters.

    A good filter lies mostly in the noise subspace, so its disturbance over ‖h‖² is the noise.
    Leaking interference can only add to that, so the lower of the two figures is the truer.
    """
    weight = scalars.elapsed / (scalars.elapsed + min(scalars.steady / 8, _LONGEST_AVERAGE))
    known = scalars.error_power if scalars.steady > scalars.elapsed else 0.0
    scalars.error_power = _follow(known, scalars.error_sum / scalars.elapsed, 3.0, weight)
    if min(keeping_size, dropping_size) > 1e-36:
        noise = min(
            _disturbance(scalars, scalars.keeping_power, scalars.keeping_cross) / keeping_size,
            _disturbance(scalars, scalars.dropping_power, scalars.dropping_cross) / dropping_size,
        )
        # Soon after a change, a rise is leakage. Later it is real.
        most_rise = 1.5 if scalars.steady < 2 * _LONGEST_AVERAGE else 30.0
        scalars.noise = _follow(scalars.noise, noise, most_rise, weight)
    start_interval(scalars)
