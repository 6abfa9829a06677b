"""What each emitter puts into one symbol's time at each antenna.

A slot is the N chips of one of the wanted user's symbols. Each user puts a few fixed pieces into
every slot: one for each of its symbols that overlaps it. A piece is multiplied by that symbol, and
by a gain that is constant over the slot. A tone is one such piece; other jammers have none.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..codes import as_code
from ..metering.pattern import steering
from .jammers import windows
from .paths import Path, draw_path
from .scenario import Emitter, Jammer, Scenario, User


class Arrival(NamedTuple):
    """Pieces whose gain varies as one path's does."""

    emitter: Emitter
    path: Path
    pieces: np.ndarray  # (pieces, antennas, N)
    ages: np.ndarray  # how many symbols ago each piece's symbol began
    carrier: np.ndarray  # across one slot, with the emitter's amplitude
    is_steady: bool

    @property
    def is_agile(self) -> bool:
        """A jammer that is no plain tone, and so is made chip by chip."""
        return isinstance(self.emitter, Jammer) and not self.emitter.is_tone


def _pieces(user: User, paths: list[Path], asynchrony: str) -> np.ndarray:
    """What one symbol puts into each slot in turn, over these paths."""
    code, antennas = as_code(user.code), len(paths[0].gain)
    response = np.zeros((antennas, (2 + int(paths[-1].delay) // len(code)) * len(code)), complex)
    for path in paths:
        response[:, int(path.delay) :][:, : len(code)] += np.outer(path.gain, code)
    pieces = response.reshape(antennas, -1, len(code)).swapaxes(0, 1)
    return pieces.sum(0, keepdims=True) if asynchrony == "rotated" else pieces


def arrivals(emitter: Emitter, scenario: Scenario, length: int, origin: int) -> Iterator[Arrival]:
    """With time in symbols. A user whose delay is `origin` begins each slot."""
    rng, doppler = np.random.default_rng([emitter.key(scenario.seed), 1]), emitter.doppler
    assert isinstance(emitter, (User, Jammer))
    offset = emitter.frequency * length if isinstance(emitter, Jammer) else emitter.frequency_offset

    def path(delay: int, gain: complex, direction: float | None) -> Path:
        gains = gain * steering(scenario.antennas, direction or 0)
        return draw_path(delay, gains, doppler, rng, offset, emitter.is_scattered)

    if isinstance(emitter, Jammer):
        only = path(0, 1, emitter.direction)
        responses = [(only, only.gain[:, None] * windows(emitter, 0, length)[:, None])]
    else:
        taps = np.exp(1j * emitter.phase) * np.array(emitter.multipath)
        taps /= np.linalg.norm(taps)
        delay, directions = (emitter.delay - origin) % length, emitter.directions
        paths = [path(delay + n, taps[n], directions[n]) for n in taps.nonzero()[0]]
        # Fading paths fade independently; steady ones are a single response.
        groups = [[each] for each in paths] if doppler else [paths]
        responses = [(group[0], _pieces(emitter, group, scenario.asynchrony)) for group in groups]
    carrier = emitter.amplitude * np.exp(2j * np.pi * offset * np.arange(length) / length)
    for first, pieces in responses:
        ages = np.flatnonzero(pieces.any((1, 2)) | (np.arange(len(pieces)) == 0))
        yield Arrival(
            emitter, first, pieces[ages] * carrier, ages, carrier, not (doppler or offset)
        )
