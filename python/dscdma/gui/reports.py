"""Reads the messages that the dashboard takes. A figure that one leaves out is NaN."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import nan
from typing import NamedTuple

import numpy as np

from .. import checks

Message = Mapping[str, object]
_LARGEST = 1e18  # Qt's drawing overflows on much more
_MOST_SOFT_SYMBOLS = 2000  # more would slow each redraw, and show nothing new
_LONGEST_DIAGNOSIS = 700  # characters: a few lines
_MOST_DIRECTIONS = 64  # more marks would fill the plot


class Point(NamedTuple):
    """What is plotted and exported. `window` counts symbols for `ber`, and packets for `per`.

    `per` counts only the detected packets that failed their CRC. `left_out` is the share of all
    symbols so far that were not counted. `pilots_only` is 1 where the data are unknown, so that
    `ber` and `sinr_db` are those of the known symbols.
    """

    symbol: float
    sinr_db: float
    exact_sinr_db: float
    bound_db: float
    ber: float
    per: float
    window: float
    left_out: float
    widely_linear_bound_db: float
    pilots_only: float = nan


@dataclass(frozen=True)
class Heard:
    """A gateway's figures for one code."""

    code: str
    packets: float
    sinr_db: float
    frequency_hz: float


class Pattern(NamedTuple):
    gains_db: np.ndarray  # evenly spaced from −90° to 90°
    directions: list[tuple[str, float, bool]]  # a name, degrees, and whether it is the wanted user


@dataclass(frozen=True)
class Report:
    name: str
    sender: int  # tells equal names apart
    point: Point
    locked: bool | None
    frequency_hz: float
    code_phase_samples: float
    packets: float
    failed: float
    users: list[str]
    events: list[tuple[float, str]]
    soft: np.ndarray | None
    powers: dict[str, tuple[float, float]]  # dB before and after the filter
    pattern: Pattern | None
    heard: list[Heard]
    warning: str
    is_qpsk: bool
    diagnosis: str
    symbol_rate: float  # Hz


def _number(message: Message, key: str, low: float = -_LARGEST) -> float:
    value = message.get(key, nan)
    return nan if value != value else checks.number(key, value, low, _LARGEST)


def _items(message: Message, key: str) -> list:
    items = message.get(key)
    if not isinstance(items, (list, tuple, type(None))):
        raise ValueError(f"{key} must be a list, not {checks.brief(items)}")
    return list(items or ())


def _point(message: Message, sinr_key: str) -> Point:
    symbol = checks.number("symbol", message.get("symbol"), 0, _LARGEST)
    window, left_out = _number(message, "window", 0), _number(message, "left_out", 0)
    if not left_out and "locked" not in message:  # there is no lock to lose
        left_out = nan
    if not message.get("locked", True):
        return Point(symbol, nan, nan, nan, nan, nan, window, left_out, nan)
    levels = (_number(message, key) for key in (sinr_key, "exact_sinr_db", "bound_db"))
    rates = (_number(message, key, 0) if window != 0 else nan for key in ("ber", "per"))
    widely_linear = _number(message, "widely_linear_bound_db")
    pilots_only = 1.0 if str(message.get("scored")) == "pilots" else nan
    return Point._make((symbol, *levels, *rates, window, left_out, widely_linear, pilots_only))


def _soft(message: Message) -> np.ndarray | None:
    if "soft" not in message:
        return None
    soft = np.asarray(message["soft"], complex)
    soft = np.ravel(soft @ [1, 1j] if soft.ndim == 2 else soft)[-_MOST_SOFT_SYMBOLS:]  # or (I, Q)
    return soft[np.isfinite(soft)]


def _powers(message: Message) -> dict[str, tuple[float, float]]:
    powers = message.get("powers") or {}
    if not isinstance(powers, Mapping):
        raise ValueError(f"powers must be a dictionary, not {checks.brief(powers)}")
    return {str(name): (float(before), float(after)) for name, (before, after) in powers.items()}


def _pattern(message: Message) -> Pattern | None:
    if "pattern" not in message:
        return None
    directions = [
        (str(name), checks.number("a direction", angle, -90, 90), bool(is_wanted))
        for name, angle, is_wanted in _items(message, "directions")[:_MOST_DIRECTIONS]
    ]
    return Pattern(np.ravel(np.asarray(message["pattern"], float)), directions)


def _heard(entry: Message) -> Heard:
    if not isinstance(entry, Mapping):
        raise ValueError(f"heard must list dictionaries, not {checks.brief(entry)}")
    figures = (_number(entry, key) for key in ("packets", "sinr_db", "frequency_hz"))
    return Heard(str(entry["code"]), *figures)


def read_report(message: Message) -> Report:
    """A report from a meter, a packet receiver or a gateway, or a front end's status."""
    if "name" in message or "locked" not in message:
        name, sinr_key = checks.label("name", message.get("name")), "sinr_db"
        if name == "receiver":  # a meter that nobody named
            name = checks.label("receiver", message.get("receiver", name))
    else:
        name, sinr_key = "synchronizer", "snr_db"
    return Report(
        name=name,
        sender=checks.integer("meter", message.get("meter", 0), 0, 2**64),
        point=_point(message, sinr_key),
        locked=checks.flag("locked", message["locked"]) if "locked" in message else None,
        frequency_hz=_number(message, "frequency_hz"),
        code_phase_samples=_number(message, "code_phase_samples"),
        packets=_number(message, "packets", 0),
        failed=_number(message, "failed", 0),
        users=[str(user) for user in _items(message, "users")],
        events=[
            (checks.number("an event's symbol", symbol, 0, _LARGEST), str(text))
            for symbol, text in _items(message, "events")
        ],
        soft=_soft(message),
        powers=_powers(message),
        pattern=_pattern(message),
        heard=[_heard(entry) for entry in _items(message, "heard")],
        warning=str(message.get("warning", ""))[:100],
        is_qpsk=str(message.get("modulation")) == "qpsk",
        diagnosis=str(message.get("diagnosis", ""))[:_LONGEST_DIAGNOSIS],
        symbol_rate=_number(message, "symbol_rate", 1e-9),
    )
