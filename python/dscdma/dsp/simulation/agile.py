"""Jammers that sweep or pulse, and so put something else into each window."""

import math

import numpy as np

from .scenario import Jammer

_MOST_WINDOWS = 1024  # that stand for all: more give a more exact SINR, and cost time


def is_agile(emitter: object) -> bool:
    return isinstance(emitter, Jammer) and (emitter.sweep != 0 or emitter.duty < 1)


def _windows(jammer: Jammer, offsets: np.ndarray, length: int) -> np.ndarray:
    """Unit symbols without the carrier, that begin `offsets` chips into the period."""
    chips = (offsets[:, None] + np.arange(length)) % jammer.period
    cycles = jammer.sweep * jammer.period * (chips / jammer.period - 0.5) ** 2 / 2
    return np.exp(2j * np.pi * cycles) * (chips < jammer.duty * jammer.period) / np.sqrt(length)


def windows(jammer: Jammer, symbols: np.ndarray, length: int) -> np.ndarray:
    return _windows(jammer, symbols % jammer.period * length, length)


def typical_windows(jammer: Jammer, length: int) -> np.ndarray:
    """At most 2N rows, whose power through any filter adds up to the jammer's mean."""
    step = math.gcd(jammer.period, length)
    cycle = jammer.period // step
    first = -((length - 1) // step)
    heard = min(math.ceil(jammer.duty * jammer.period / step) - first, cycle)
    count = min(heard, _MOST_WINDOWS)
    offsets = step * (first + (2 * np.arange(count) + 1) * heard // (2 * count))
    rows = _windows(jammer, offsets, length) * np.sqrt(heard / cycle / count)
    return np.ascontiguousarray(np.linalg.qr(rows.view(float), "r")).view(complex)
