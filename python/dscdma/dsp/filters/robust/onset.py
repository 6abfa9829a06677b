"""Nulls a user who joins from its first symbol on, before the CUSUM tests can be sure of it.

An outlier u enters the solve with a large weight w, for a few symbols only:

    R + w·(uuᴴ + c·cᴴ + s·sᴴ)        p + w·u·d*

It stays out of the windows, so an impulse leaves no trace.

A delayed user has two symbols in each window, and next time they may differ in sign. That
multiplies its part of u by a square wave of unknown phase, whose fundamental is spanned by c =
u·cos(πn/N) and s = u·sin(πn/N). They weaken that pattern before it is seen, as a covariance matrix
taper widens a beamformer's nulls. More than two outliers mean several newcomers, whose tapered
copies would use up the dimensions that the wanted user needs, so then they are left out.
"""

import numpy as np

from ...kernels.jit import helper, inlined
from ...kernels.matrices import add_outer_products
from ...kernels.records import Record, new_record
from ...kernels.simd import groups, load, store
from ...kernels.structs import Struct
from ...kernels.vectors import add_scaled, aligned_zeros, clear, set_scaled, set_sum, to_planar

# Symbols for which outliers count, and for which a change is solved for at every symbol. The
# recent window has by then seen each sign pattern of a few newcomers several times.
DURATION = 16
MOST_OUTLIERS = 6  # the dimensions of three delayed users
MOST_TAPERED = 2
# As one symbol in 50. That nulls a +20 dB user by 30 dB at 15 dB SNR, and barely fits the noise of
# a false alarm.
_WEIGHT = 0.02
_FUNDAMENTAL = 4 / np.pi / np.sqrt(2)  # of a square wave, shared between cosine and sine


class Counts(Record):
    outliers: int
    symbols_left: int


class Onset(Struct):
    scalars: Counts
    inputs: np.ndarray  # u of each outlier
    tapered: np.ndarray  # c and s of the first ones
    correlation: np.ndarray  # Σ u·d*
    taps_before: np.ndarray  # the filter before the first outlier
    tapers: np.ndarray  # the cosine and the sine, in every plane


def new(places: np.ndarray, planes: int) -> Onset:
    """Each row of `places` says where one antenna's samples are among the taps."""
    angles = np.empty(places.size)
    angles[places] = np.pi * (np.arange(places.shape[1]) + 0.5) / places.shape[1]
    tapers = to_planar(_FUNDAMENTAL * (1 + 1j) * np.array([np.cos(angles), np.sin(angles)]), planes)
    shape = tapers.shape[1:]
    return Onset(
        new_record(Counts),
        aligned_zeros(MOST_OUTLIERS, *shape),
        aligned_zeros(2 * MOST_TAPERED, *shape),
        aligned_zeros(*shape),
        aligned_zeros(*shape),
        tapers,
    )


@helper
def hold(onset: Onset, chips: np.ndarray, wanted: complex, taps: np.ndarray) -> bool:
    """Add an outlier. False if there is no room."""
    counts = onset.scalars
    if counts.outliers >= MOST_OUTLIERS:
        return False
    if not counts.outliers:
        set_scaled(onset.taps_before, 1.0, taps)
        clear(onset.correlation)
    add_scaled(onset.correlation, wanted.conjugate(), chips)
    set_scaled(onset.inputs[counts.outliers], 1.0, chips)
    if counts.outliers < MOST_TAPERED:
        cosine, sine = onset.tapered[2 * counts.outliers], onset.tapered[2 * counts.outliers + 1]
        for n in groups(chips.size):
            store(cosine, n, load(chips, n) * load(onset.tapers, n))
            store(sine, n, load(chips, n) * load(onset.tapers, chips.size + n))
    counts.outliers, counts.symbols_left = counts.outliers + 1, DURATION
    return True


@inlined
def prolong(onset: Onset) -> None:
    onset.scalars.symbols_left = DURATION


@inlined
def count_symbol(onset: Onset) -> bool:
    """True if the outliers have just expired."""
    counts = onset.scalars
    if counts.symbols_left:
        counts.symbols_left -= 1
        return False
    had_outliers, counts.outliers = counts.outliers > 0, 0
    return had_outliers


@inlined
def add_to(covariance: np.ndarray, correlation: np.ndarray, onset: Onset) -> None:
    outliers = onset.scalars.outliers
    if outliers:
        add_outer_products(covariance, 1.0, _WEIGHT, onset.inputs[:outliers])
        set_sum(correlation, 1.0, correlation, _WEIGHT, onset.correlation)
    if 0 < outliers <= MOST_TAPERED:
        add_outer_products(covariance, 1.0, _WEIGHT, onset.tapered[: 2 * outliers])
