"""Argument checks whose errors name the argument, its valid range and the value given."""

import difflib
import math
from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any, TypeGuard

import numpy as np

from .text import escaped

MAX_SYMBOL_INDEX = 2**53  # the last whole number that a float holds exactly


def brief(value: object) -> str:
    """`value` for an error message. Containers may be huge, so only their type is named."""
    if isinstance(value, (Mapping, list, tuple, np.ndarray)):
        return f"a {type(value).__name__}"
    value = value.item() if isinstance(value, np.generic) else value
    text = f"'{escaped(value[:60])}'" if isinstance(value, str) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def _given(value: object) -> str:
    return f"the text {brief(value)}" if isinstance(value, str) else brief(value)


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, Real) and not isinstance(value, bool)


def integer(name: str, value: object, low: int, high: int = MAX_SYMBOL_INDEX) -> int:
    if not _is_number(value) or not (low <= value <= high and value == math.floor(value)):
        top = "2^53" if high == MAX_SYMBOL_INDEX else high
        raise ValueError(f"{name} must be a whole number from {low} to {top}, not {_given(value)}")
    return int(value)


def number(name: str, value: object, low: float, high: float, *, above_low: bool = False) -> float:
    if not _is_number(value) or not low <= value <= high or (above_low and value == low):
        span = f"above {low:g} and at most" if above_low else f"from {low:g} to"
        raise ValueError(f"{name} must be a number {span} {high:g}, not {_given(value)}")
    return float(value)


def rate(name: str, value: object) -> float:
    """In Hz."""
    return number(name, value, 0, 1e11, above_low=True)


def frequency(name: str, value: object) -> float:
    """In Hz, of either sign."""
    return number(name, value, -1e11, 1e11)


def flag(name: str, value: object) -> bool:
    if not (isinstance(value, (int, np.integer, np.bool_)) and value in (0, 1)):
        raise ValueError(f"{name} must be true or false, not {brief(value)}")
    return bool(value)


def label(name: str, value: object) -> str:
    if not (isinstance(value, str) and 0 < len(value) <= 100 and value.isprintable()):
        raise ValueError(f"{name} must be 1 to 100 printable characters, not {brief(value)}")
    return value


def choice(name: str, value: object, options: Collection[str]) -> str:
    """The option that `value` spells, in any letter case."""
    spelled = value.strip() if isinstance(value, str) else ""
    if spelled in options:
        return spelled
    by_lower_case = {option.lower(): option for option in reversed(list(options))}
    if spelled.lower() in by_lower_case:
        return by_lower_case[spelled.lower()]
    nearest = difflib.get_close_matches(spelled.lower(), by_lower_case, n=1)
    hint = f"; did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    raise ValueError(f"{name} must be one of {', '.join(options)}, not {brief(value)}{hint}")


def fields(name: str, value: object, keys: Collection[str]) -> dict[str, Any]:
    """A mapping with its keys in their proper spelling. Unknown keys are refused."""
    if not isinstance(value, Mapping):
        raise ValueError(f"{name} must be a mapping of keys to values, not {brief(value)}")
    if value and not keys:
        raise ValueError(f"{name} takes no options, but got {brief(next(iter(value)))}")
    spelled = {choice(f"a key of {name}", key, keys): item for key, item in value.items()}
    if len(spelled) < len(value):
        raise ValueError(f"{name} gives a key twice, in different letter case")
    return spelled


def arguments(names: Mapping[str, Any]) -> dict[str, Any]:
    """A function's own, from `locals()` before it has others, to pass on without a second list."""
    return {key: value for key, value in names.items() if key not in ("self", "__class__")}


def vector(name: str, value: object, longest: int) -> np.ndarray:
    """A finite one-dimensional array, as complex128."""
    problem = f"{name} must be a list of 1 to {longest} finite numbers"
    if not isinstance(value, (list, tuple, np.ndarray)) or getattr(value, "ndim", 1) != 1:
        raise ValueError(f"{problem}, not {brief(value)}")
    if not 1 <= len(value) <= longest:
        raise ValueError(f"{problem}, not {len(value)} of them")
    try:
        array = np.array([complex(x.replace(" ", "") if isinstance(x, str) else x) for x in value])
    except (TypeError, ValueError, OverflowError):
        raise ValueError(problem) from None
    if not (np.abs(array) < 1e12).all():
        raise ValueError(f"{problem} below 1e12")
    return array
