"""What each emitter puts into one symbol's time at each antenna.

A slot is the N chips of one of the wanted user's symbols. Each user puts a few fixed pieces into
every slot: one for each of its symbols that overlaps it. A piece is multiplied by that symbol, and
by a gain that is constant over the slot. A tone is one such piece; other jammers have none.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ..codes import as_code
from ..metering.pattern import steering
from .jammers import windows
from .paths import Path, RecordedPath, draw_path
from .scenario import Emitter, Jammer, Scenario, User

AnyPath: TypeAlias = Path | RecordedPath


class Arrival(NamedTuple):
    """Pieces whose gain varies as one path's does."""

    emitter: Emitter
    path: AnyPath
    pieces: np.ndarray  # (pieces, antennas, N)
    ages: np.ndarray  # how many symbols ago each piece's symbol began
    carrier: np.ndarray  # across one slot, with the emitter's amplitude
    is_steady: bool

    @property
    def is_agile(self) -> bool:
        """A jammer that is no plain tone, and so is made chip by chip."""
        return isinstance(self.emitter, Jammer) and not self.emitter.is_tone


def _pieces(user: User, paths: Sequence[AnyPath], asynchrony: str) -> np.ndarray:
    """What one symbol puts into each slot in turn, over these paths.

    Chips are rectangular, so a path between two of the receiver's chips is shared between them.
    """
    code, antennas = as_code(user.code), len(paths[0].gain)
    latest = math.ceil(max(path.delay for path in paths))
    response = np.zeros((antennas, (2 + latest // len(code)) * len(code)), complex)
    for path in paths:
        whole, part = divmod(round(path.delay, 9), 1)  # rounding must not make a second share
        for late, share in enumerate([1 - part, part] if part else [1]):
            response[:, int(whole) + late :][:, : len(code)] += np.outer(share * path.gain, code)
    pieces = response.reshape(antennas, -1, len(code)).swapaxes(0, 1)
    return pieces.sum(0, keepdims=True) if asynchrony == "rotated" else pieces


def _taps(user: User, antennas: int, chance: np.random.Generator) -> np.ndarray:
    """This run's gain of each path, as a column. It has one for each antenna if they differ."""
    if user.channel is not None:
        return np.array(user.channel[chance.integers(len(user.channel))]).T[:, :antennas]
    taps = (
        np.array(user.multipath)
        if user.profile_db is None
        else 10 ** (np.array(user.profile_db) / 20)
    )
    taps = taps[:, None] / np.linalg.norm(taps)
    if user.profile_db is None or user.doppler:  # a path that fades is Rayleigh already
        return taps
    # Antenna by antenna, so that the first ones stay the same when more are added.
    shape = antennas if user.direction is None else 1, len(taps), 2
    return taps * chance.standard_normal(shape).view(complex)[..., 0].T / np.sqrt(2)


def _paths(user: User, scenario: Scenario, delay: float) -> list[AnyPath]:
    """`delay` is the user's, in chips after a slot begins."""
    fades, chance = (np.random.default_rng([user.key(scenario.seed), n]) for n in (1, 3))
    level = 10 ** (user.shadowing_db * chance.standard_normal() / 20) * np.exp(1j * user.phase)
    delays = delay + np.array(user.path_delays or range(user.paths))
    gains = [level * steering(scenario.antennas, direction or 0) for direction in user.directions]
    if user.channel is not None and user.hold:
        first = chance.integers(len(user.channel))
        tables = np.roll(user.channel, -first, 0).T[:, : scenario.antennas]
        recorded = zip(delays, gains, tables)
        return [RecordedPath(*each, user.hold, user.frequency_offset) for each in recorded]
    motion = user.doppler, fades, user.frequency_offset, user.is_scattered
    return [
        draw_path(late, gain * tap, *motion)
        for late, gain, tap in zip(delays, gains, _taps(user, scenario.antennas, chance))
        if tap.any() or user.channel is not None
    ]


def arrivals(emitter: Emitter, scenario: Scenario, length: int, origin: float) -> Iterator[Arrival]:
    """With time in symbols. A user whose delay is `origin` begins each slot."""
    responses: list[tuple[AnyPath, np.ndarray]]
    if isinstance(emitter, Jammer):
        offset, varies = emitter.frequency * length, bool(emitter.doppler)
        fades = np.random.default_rng([emitter.key(scenario.seed), 1])
        gain = steering(scenario.antennas, emitter.direction or 0)
        only = draw_path(0, gain, emitter.doppler, fades, offset, emitter.is_scattered)
        responses = [(only, only.gain[:, None] * windows(emitter, 0, length)[:, None])]
    else:
        assert isinstance(emitter, User)
        offset, varies = emitter.frequency_offset, bool(emitter.doppler or emitter.hold)
        paths = _paths(emitter, scenario, (emitter.delay - origin) % length)
        # Fading paths fade independently; steady ones are a single response.
        groups = [[each] for each in paths] if varies else [paths]
        responses = [(group[0], _pieces(emitter, group, scenario.asynchrony)) for group in groups]
    carrier = emitter.amplitude * np.exp(2j * np.pi * offset * np.arange(length) / length)
    for first, pieces in responses:
        ages = np.flatnonzero(pieces.any((1, 2)) | (np.arange(len(pieces)) == 0))
        yield Arrival(emitter, first, pieces[ages] * carrier, ages, carrier, not (varies or offset))
