"""Numbers and codes as people type them on a command line."""

import os
import re
from pathlib import Path
from typing import Any

from ..errors import in_context

CODE_HELP = "a code such as gold5:3 or gps:26, or a file of chips"
CODES_HELP = "a family such as gold5 or gps, or codes or files of chips with commas between"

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


def code_files(word: str) -> list[Path]:
    """The files that a --code or --codes word names, which no output may replace."""
    return [part for part in _code_parts(word) if isinstance(part, Path)]


def read_codes(word: str) -> dict[str, Any]:
    """The codes of a --codes word, as names or vectors, by the name under which each is reported.

    A file's code is named by its path; the rows of a file of several are PATH:0, PATH:1 and so on.
    """
    from ..dsp.codes import as_code, code_names, named_codes
    from ..formats.chips import read_chips

    codes: dict[str, Any] = {}
    for part in _code_parts(word):
        if isinstance(part, str):
            codes |= {name: name for name in code_names(part)}
            continue
        rows = read_chips(part)
        with in_context(part):
            for row, chips in enumerate(rows):
                codes[f"{part}:{row}" if len(rows) > 1 else str(part)] = as_code(chips)
    return named_codes(codes)


def read_code(word: str) -> Any:
    """The one code of a --code word: its name, or a file's chips."""
    first, *others = (codes := read_codes(word))
    if others and code_files(word) and len(_code_parts(word)) == 1:
        raise ValueError(
            f"{word} holds {len(codes)} rows of {len(codes[first])} chips, and each row is a code; "
            "put one code in one row or one column"
        )
    if others:
        kind = "names several codes" if "," in word else "is a family"
        raise ValueError(f"{word!r} {kind}; name one code, such as {first}")
    return codes[first]


def _code_parts(word: str) -> list[str | Path]:
    """A code's name wins over a file of the same name, which ./ reaches."""
    from ..dsp.codes import is_code_name
    from ..formats.files import user_path

    def is_path(text: str) -> bool:
        return not is_code_name(text) and (os.path.exists(text) or bool(re.search(r"[./]", text)))

    parts = (
        [word]
        if os.path.exists(user_path(word)) and word
        else [part.strip() for part in word.split(",")]
    )
    return [Path(part) if is_path(part) else part for part in parts]
