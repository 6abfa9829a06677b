"""The errors that are not a plain `ValueError` for a bad argument."""

from collections.abc import Iterator
from contextlib import contextmanager


class AlgorithmError(ValueError):
    """A user's own algorithm raised, or gave something unusable. The first line says which, and
    the rest is the user's own traceback, as text, so that it survives a trip between processes."""


class BlockError(RuntimeError):
    """A block raised while running, and so ended its flowgraph. `__cause__` is what it raised."""


@contextmanager
def in_context(place: object) -> Iterator[None]:
    """Puts where it arose in front of a `ValueError`."""
    try:
        yield
    except ValueError as error:
        kind = AlgorithmError if isinstance(error, AlgorithmError) else ValueError
        raise kind(f"{place}: {error}") from None
