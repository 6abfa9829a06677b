"""The sample statistics R and p in two windows: a recent one, and an old one before it."""

import numpy as np

from ...kernels.jit import helper, inlined
from ...kernels.matrices import add_outer_products, trace, zero_matrix
from ...kernels.records import Record, new_record
from ...kernels.statistics import Statistics, fold, keep, new_statistics
from ...kernels.structs import Struct
from ...kernels.vectors import aligned_zeros, clear, padded_width, set_scaled, set_sum, squared
from .options import LONG_WINDOW, Options

_LEAST_FORGETTING = 1e-6  # 1 − γ: a float32 sum of many more symbols would stop growing
_UNIT_TOLERANCE = 1e-3  # of |d|²: above rounding, and too little to make R − ppᴴ indefinite
_FAR_LOUDER = 10.0  # an old window with this many times the power would take too long to fade


class Weights(Record):
    age: int  # symbols in the recent window
    old_weight: float  # symbols that the old one stands for
    least_share: float  # of the recent window in a blend
    mismatch: float  # the part of the old p that did not come from the symbols behind the old R
    irregular: int  # symbols until the last d whose size was not 1 counts as forgotten


class Windows(Struct):
    scalars: Weights
    recent: Statistics  # sums
    old_covariance: np.ndarray  # means
    old_correlation: np.ndarray


def new(length: int, planes: int) -> Windows:
    return Windows(
        new_record(Weights),
        new_statistics(length, planes, is_multiplied=False),
        zero_matrix(length, 1),
        aligned_zeros(planes, padded_width(length)),
    )


@inlined
def epoch(options: Options) -> float:
    """Symbols after which the recent window replaces the old one. Two make up 1/(1 − γ)."""
    return max(0.5 / max(1 - options.forgetting, _LEAST_FORGETTING), 2.0)


@inlined
def learn(windows: Windows, wanted: complex, options: Options) -> None:
    """Add the symbol that was read into the batch's next slot. It may wait until `catch_up`."""
    weights = windows.scalars
    weights.age += 1
    if abs(squared(wanted) - 1) > _UNIT_TOLERANCE:
        weights.irregular = int(epoch(options))
    elif weights.irregular:
        weights.irregular -= 1
    if keep(windows.recent, wanted):
        catch_up(windows, options)


@inlined
def catch_up(windows: Windows, options: Options) -> None:
    if windows.recent.waiting[0]:
        fold(windows.recent, 1.0, options.length)


@inlined
def recent_share(windows: Windows, options: Options) -> float:
    """The recent window's weight when both are used."""
    weights = windows.scalars
    if weights.old_weight and not weights.age:
        return 0.0
    if not weights.old_weight or options.without & LONG_WINDOW:
        return 1.0
    return max(weights.age / (weights.age + weights.old_weight), weights.least_share)


@inlined
def symbols(windows: Windows, share: float) -> float:
    """K, where a blend with this `share` of the recent window is as good as K symbols."""
    weights, old = windows.scalars, 1 - share
    return 1 / (share * share / max(weights.age, 1) + old * old / max(weights.old_weight, 1.0))


@helper
def blend_covariance(target: np.ndarray, windows: Windows, share: float) -> None:
    recent = share / max(windows.scalars.age, 1)
    set_sum(target, recent, windows.recent.covariance, 1 - share, windows.old_covariance)


@helper
def blend_correlation(target: np.ndarray, windows: Windows, share: float) -> None:
    recent = share / max(windows.scalars.age, 1)
    set_sum(target, recent, windows.recent.correlation, 1 - share, windows.old_correlation)


@helper
def roll_over(windows: Windows, share: float, least_share: float, options: Options) -> None:
    """Empty the recent window into the old one, where it gets `share` of the weight."""
    weights = windows.scalars
    if weights.age:
        blend_covariance(windows.old_covariance, windows, share)
        blend_correlation(windows.old_correlation, windows, share)
        weights.mismatch *= 1 - share
        weights.old_weight = min(symbols(windows, share), epoch(options))
    clear(windows.recent.covariance)
    clear(windows.recent.correlation)
    weights.age, weights.least_share = 0, least_share


@inlined
def power_ratio(windows: Windows) -> float:
    """Of the recent window to the old one."""
    old = windows.scalars.age * trace(windows.old_covariance)
    return trace(windows.recent.covariance) / (old + 1e-36)


@inlined
def scale_old(windows: Windows, gain: float) -> None:
    set_scaled(windows.old_covariance, gain * gain, windows.old_covariance)
    set_scaled(windows.old_correlation, gain, windows.old_correlation)


@inlined
def forget_old_if_far_louder(windows: Windows) -> bool:
    is_louder = power_ratio(windows) * _FAR_LOUDER < 1
    if is_louder:
        windows.scalars.old_weight = windows.scalars.mismatch = 0.0
    return is_louder


@inlined
def assume_old_response(windows: Windows, scale: float, response: np.ndarray) -> None:
    set_scaled(windows.old_correlation, scale, response)
    windows.scalars.mismatch = 1.0


@inlined
def replace_recent_correlation(windows: Windows, correlation: np.ndarray) -> None:
    set_scaled(windows.recent.correlation, 1.0, correlation)


@helper
def _replace_mean(
    covariance: np.ndarray, mean: np.ndarray, count: float, stack: np.ndarray, response: np.ndarray
) -> None:
    set_scaled(stack[0], 1.0, mean)
    add_outer_products(covariance, 1.0, -1 / count, stack)
    set_scaled(stack[0], 1.0, response)
    add_outer_products(covariance, 1.0, count, stack)
    set_scaled(mean, count, response)


@inlined
def move_response(windows: Windows, response: np.ndarray) -> None:
    """R ← R − ppᴴ + p′p′ᴴ and p ← p′ in both windows, for symbols of size 1."""
    recent, age = windows.recent, float(windows.scalars.age)
    stack = recent.batch[:1]  # free, since no symbol waits
    _replace_mean(recent.covariance, recent.correlation, age, stack, response)
    _replace_mean(windows.old_covariance, windows.old_correlation, 1.0, stack, response)
