"""What a filter sees of one symbol: its N chips and a margin on each side, at each antenna."""

from typing import NamedTuple

import numpy as np

from ... import checks

MAX_ANTENNAS = 16
MAX_TAPS = 4096  # a covariance then takes 64 MB, and RLS's factor 270 MB


def checked_antennas(antennas: object) -> int:
    return checks.integer("antennas", antennas, 1, MAX_ANTENNAS)


class Window(NamedTuple):
    """A row holds the first antenna's `width` chips, oldest first, and then the next antenna's."""

    length: int  # N
    antennas: int = 1
    margin: int = 0  # chips

    @classmethod
    def checked(cls, length: int, antennas: object, margin: object) -> "Window":
        window = cls(length, checked_antennas(antennas), checks.integer("margin", margin, 0))
        if window.taps > MAX_TAPS:
            raise ValueError(f"{window} is {window.taps} taps, and the limit is {MAX_TAPS}")
        return window

    def __str__(self) -> str:
        width = f"{self.length} + 2·{self.margin}" if self.margin else self.length
        return f"{self.antennas} antenna{'s' * (self.antennas > 1)} of {width} samples"

    @property
    def width(self) -> int:
        return self.length + 2 * self.margin

    @property
    def taps(self) -> int:
        return self.antennas * self.width

    def place(self, signature: np.ndarray) -> np.ndarray:
        """In the middle of the first antenna's chips. One antenna hears every direction, where a
        sum of several would assume one."""
        return np.pad(signature, (self.margin, self.taps - self.length - self.margin))

    def flatten(self, u: np.ndarray) -> np.ndarray:
        """As (symbols, taps), which it may be already."""
        if u.shape[1:] in ((self.taps,), (self.antennas, self.width)):
            return u.reshape(len(u), self.taps)
        right = f"(symbols, {self.taps})"
        if self.taps > self.length:
            right = f"(symbols, {self.antennas}, {self.width}) or {right}, for {self}"
        raise ValueError(f"u must have shape {right}, not {u.shape}")

    def crop(self, rows: np.ndarray, part: "Window") -> np.ndarray:
        """The rows of a smaller window: the middle of the first antennas."""
        if part == self:
            return rows
        spare, stacked = self.margin - part.margin, rows.reshape(-1, self.antennas, self.width)
        return stacked[:, : part.antennas, spare : spare + part.width].reshape(-1, part.taps)
