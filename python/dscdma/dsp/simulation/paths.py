"""The model of propagation, from which both chips and radio samples are made.

An emitter is heard over paths. Each has a delay, and at antenna m and time t the gain

    a_m(t) = gain_m · Σ_r exp(j2π(shift_r · t + phase_mr)) / √R

A steady path is one ray. A fading one is R equal rays from all around, which is Clarke's model.
"""

from typing import NamedTuple

import numpy as np

_RAYS = 16  # enough for Rayleigh's depth of fades to within about 1 % of the time


class Path(NamedTuple):
    delay: float  # chips
    gain: np.ndarray  # for each antenna
    shifts: np.ndarray  # of each ray, in cycles for each unit of time
    phases: np.ndarray  # cycles, by antenna and ray; one row may serve all antennas

    @property
    def peak(self) -> float:
        """A size that `variation` never exceeds."""
        return len(self.shifts) ** 0.5

    def variation(self, times: np.ndarray) -> np.ndarray:
        """a(t) over `gain`, by antenna and time. Its mean power is 1."""
        angles = radians(np.outer(times, self.shifts) + self.phases[:, None])
        return (np.cos(angles).sum(2) + 1j * np.sin(angles).sum(2)) / np.sqrt(len(self.shifts))


class RecordedPath(NamedTuple):
    """Its gain goes through a table, and then through it again."""

    delay: float
    gain: np.ndarray
    table: np.ndarray  # by antenna and entry; one row may serve all antennas
    hold: int  # units of time for each entry
    offset: float  # the carrier's, in cycles for each unit of time

    @property
    def peak(self) -> float:
        return float(np.abs(self.table).max())

    def variation(self, times: np.ndarray) -> np.ndarray:
        entries = times // self.hold % self.table.shape[1]
        return self.table[:, entries] * np.exp(2j * np.pi * (self.offset * times % 1))


def radians(cycles: np.ndarray) -> np.ndarray:
    """Within ±π and in single precision, whose sine is several times as quick."""
    return (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)


def draw_path(
    delay: float,
    gain: np.ndarray,
    doppler: float,
    rng: np.random.Generator,
    offset: float = 0.0,
    is_scattered: bool = True,
) -> Path:
    """With a `doppler` shift it fades: independently at each antenna if `is_scattered`, or else as
    one. `offset` is the carrier's."""
    fades = len(gain) if is_scattered else 1
    if not doppler:
        return Path(delay, gain, np.array([offset]), np.zeros((fades, 1)))
    # A ray in each sector gives every single draw the right Doppler spectrum.
    bearings = (np.arange(_RAYS) + rng.random(_RAYS)) / _RAYS
    shifts = offset + doppler * np.cos(np.pi * bearings)
    return Path(delay, gain, shifts, rng.random((fades, _RAYS)))
