"""What a radio's tags say about the samples before and after them.

UHD and Soapy tag the start, an overflow, and a change of rate or frequency; Soapy leaves out the
time if the radio has no clock. Files repeat the same tags where nothing has happened.
"""

from collections.abc import Sequence
from numbers import Real

from gnuradio import gr

from . import messages

_KEYS = ("rx_time", "rx_freq", "rx_rate")
_SLACK = 1.5  # samples: a decimator rounds a tag's place


def radio_tags(
    block: gr.basic_block, count: int, first: int
) -> list[tuple[int, dict[str, object]]]:
    """The values at each tagged index. One that Python cannot hold is None."""
    found: dict[int, dict[str, object]] = {}
    for key in _KEYS:
        for index, value in messages.tags(block, count, key, first):
            try:
                found.setdefault(index, {})[key] = messages.from_pmt(value)
            except ValueError:
                found.setdefault(index, {})[key] = None
    return sorted(found.items())


class Continuity:
    def __init__(self) -> None:
        self._settings: dict[str, float | None] = {}
        self._clock: tuple[int, tuple[float, float]] | None = None  # a sample and its time

    def is_retuned(self, tags: dict[str, object]) -> bool:
        """Whether these tags give a new rate or frequency, or one that cannot be read."""
        return any(v is None or self._settings.get(k) != v for k, v in _settings(tags).items())

    def is_broken(self, sample: int, tags: dict[str, object], rates: Sequence[float]) -> bool:
        """Whether the stream breaks at `sample`, if it runs at one of `rates` in Hz."""
        settings, changed = _settings(tags), self.is_retuned(tags)
        self._settings |= settings
        if "rx_time" not in tags:
            return changed or len(settings) == 2
        earlier, time = self._clock, _time(tags["rx_time"])
        self._clock = (sample, time) if time else None
        if changed or not (earlier and time):
            return True
        seconds = (time[0] - earlier[1][0]) + (time[1] - earlier[1][1])
        return not any(abs(seconds * rate - (sample - earlier[0])) <= _SLACK for rate in rates)


def _settings(tags: dict[str, object]) -> dict[str, float | None]:
    return {key: _number(tags[key]) for key in _KEYS[1:] if key in tags}


def _number(value: object) -> float | None:
    return float(value) if isinstance(value, Real) else None


def _time(value: object) -> tuple[float, float] | None:
    """Whole seconds and their fraction, which one float could not hold to a sample."""
    if not (isinstance(value, tuple) and len(value) == 2):
        return None
    whole, fraction = map(_number, value)
    return None if whole is None or fraction is None else (whole, fraction)
