"""Numbers as people type them on a command line."""

import re

_PREFIXES = {"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "g": 1e9}


def count(text: str) -> int:
    """A whole number, which may be written like 1e6."""
    value = float(text)
    if not value.is_integer():
        raise ValueError(text)
    return int(value)


def hertz(text: str) -> float:
    """A frequency or a rate, which may be written like 915e6, 915M or 2.4MHz."""
    number = re.sub(r"(?i)\s*(hz|sps|s/s)$", "", text.strip())
    if number[-1:] in _PREFIXES:
        return round(float(number[:-1]) * _PREFIXES[number[-1]], 6)
    return float(number)
