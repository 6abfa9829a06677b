"""A user's own channel: impulse responses, such as measured ones, with their taps a chip apart."""

import math
from typing import Any, TypeAlias

import numpy as np

from ... import checks
from ...formats.files import PathLike, read_bytes
from ...formats.recordings.npy import NPY_MAGIC, read_array

MAX_PATHS = 128
_MOST_VALUES = 1 << 18  # a source sends them all in a tag, as text
_SHAPES = "(taps), (responses, taps) or (responses, antennas, taps)"

Responses: TypeAlias = tuple[tuple[tuple[complex, ...], ...], ...]  # by response, antenna and tap


def _shape_of(given: Any) -> list[int]:
    """By its first entries, so that a list that holds itself many times is never expanded."""
    shape: list[int] = []
    while (isinstance(given, (list, tuple)) or np.ndim(given)) and len(shape) < 4:
        shape.append(len(given))
        given = given[0] if len(given) else None
    return shape


def checked_responses(given: Any) -> Responses:
    shape = _shape_of(given)
    if not 1 <= len(shape) <= 3 or not all(shape):
        raise ValueError(
            f"channel must be an array of {_SHAPES}, or in a scenario file the name of a .npy "
            f"file, not {checks.brief(given)}"
        )
    if math.prod(shape) > _MOST_VALUES:
        raise ValueError(f"channel has {math.prod(shape)} values, and the limit is {_MOST_VALUES}")
    if len(shape) < 3:
        given = [[given]] if len(shape) == 1 else [[response] for response in given]
    antennas, taps = len(given[0]), shape[-1]
    if any(_shape_of(response) != [antennas, taps] for response in given):
        raise ValueError("every response of a channel must have as many antennas and taps")
    name = "each response of a channel"
    rows = [checks.vector(name, row, MAX_PATHS) for response in given for row in response]
    if any(len(row) != taps for row in rows):
        raise ValueError("every response of a channel must have as many antennas and taps")
    if not np.any(rows):
        raise ValueError("channel must have a tap that is not zero")
    table = np.reshape(rows, (-1, antennas, taps)).tolist()
    return tuple(tuple(map(tuple, response)) for response in table)


def read_responses(path: PathLike) -> np.ndarray:
    if not (data := read_bytes(path, 32 * _MOST_VALUES)).startswith(NPY_MAGIC):
        raise ValueError(f"the channel {path} is not a .npy file; save {_SHAPES} with numpy.save")
    return read_array(data, f"the channel {path}")
