"""A Kalman filter that predicts one complex gain g from known symbols, whether all or a few.

Its model is an integrated random walk: g ← g + v, and v ← v + noise. A phase-locked loop loses half
a cycle where the gain passes close by 0. This follows it straight through. The noise that drives v
is tuned until the innovations are white (Mehra), so a steady channel gets a narrow filter.
"""

import numpy as np

from ..kernels.jit import inlined
from ..kernels.records import Record, new_record
from ..kernels.vectors import squared

# The drive's variance, over the measurements'. With every symbol known, the filter's step is √2
# times its fourth root: from 0.02, as in a PLL of bandwidth 0.008, to 0.35.
_LEAST_DRIVE, _FIRST_DRIVE, _MOST_DRIVE = 4e-8, 1e-5, 4e-3
_AGILITY = 0.1  # of the drive's logarithm: more finds the best one sooner, and strays further
_TREND_MEMORY, _POWER_MEMORY = 4, 16  # measurements


class GainTrack(Record):
    gain: complex
    slope: complex  # v, for each symbol
    # The covariance of their errors, over the measurements' usual variance.
    gain_variance: float
    covariance: float
    slope_variance: float
    drive: float
    trend: complex  # of the innovations
    power: float  # and theirs
    gap: int  # symbols since the last measurement


def new_track(gain: float) -> GainTrack:
    """From a detection, which is a mean over about a hundred symbols."""
    variances = {"gain_variance": 0.1, "slope_variance": 1e-4, "drive": _FIRST_DRIVE}
    return new_record(GainTrack, gain=gain, power=gain * gain, **variances)


@inlined
def correct(track: GainTrack, innovation: complex, variance: float) -> None:
    """For a measurement that exceeds `gain` by `innovation`. Its `variance` is usually 1."""
    scale = 1 / (track.gain_variance + variance)
    track.gain += track.gain_variance * scale * innovation
    track.slope += track.covariance * scale * innovation
    track.slope_variance -= track.covariance**2 * scale
    track.covariance *= variance * scale
    track.gain_variance *= variance * scale
    track.power += (squared(innovation) - track.power) / _POWER_MEMORY
    # Innovations that keep their direction mean that the filter lags.
    lag = (innovation * track.trend.conjugate()).real / (track.power + 1e-300)
    growth = 1 + _AGILITY * np.sqrt(track.gap) * min(max(lag, -1.0), 1.0)
    track.drive = min(max(track.drive * growth, _LEAST_DRIVE), _MOST_DRIVE)
    track.trend += (innovation - track.trend) / _TREND_MEMORY
    track.gap = 0


@inlined
def predict(track: GainTrack, turn: float) -> None:
    """Move on a symbol. From now on the measurements lose `turn` more radians in each."""
    track.slope -= 1j * turn * track.gain
    track.gain += track.slope
    track.gain_variance += 2 * track.covariance + track.slope_variance
    track.covariance += track.slope_variance
    track.slope_variance += track.drive
    track.gap += 1
