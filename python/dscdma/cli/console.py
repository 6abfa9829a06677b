"""What commands print: tables on standard output, and all else on standard error."""

import json
import sys
from collections.abc import Sequence
from typing import Any

from ..text import escaped


def say(text: str) -> None:
    print(escaped(text, keep="\n\t"), file=sys.stderr)


def warn(text: object) -> None:
    say(f"dscdma: warning: {escaped(str(text))}")


def progress(total: int | None, unit: str) -> Any:
    """A bar that shows only on a terminal, and only if the work takes a while."""
    from tqdm import tqdm

    return tqdm(total=total, unit=unit, unit_scale=True, delay=2, leave=False, disable=None)


def _is_missing(value: object) -> bool:
    return value is None or value != value


def print_json(rows: Sequence[dict[str, Any]]) -> None:
    """JSON has no NaN, so a figure that is missing is null."""
    plain = [{key: None if _is_missing(v) else v for key, v in row.items()} for row in rows]
    print(json.dumps(plain, indent=1))


def print_table(rows: Sequence[dict[str, Any]], columns: dict[str, tuple[str, str]]) -> None:
    """`columns` maps a key of the rows to its heading and its format."""
    if not any("warning" in row for row in rows):
        columns = {key: column for key, column in columns.items() if key != "warning"}
    lines = [[heading for heading, _ in columns.values()]]
    for row in rows:
        lines.append(
            [
                "-" if _is_missing(row.get(key)) else escaped(style.format(row[key]))
                for key, (_, style) in columns.items()
            ]
        )
    widths = [max(map(len, column)) for column in zip(*lines)]
    is_text = [any(isinstance(row.get(key), str) for row in rows) for key in columns]
    for line in lines:
        cells = (c.ljust(w) if text else c.rjust(w) for c, w, text in zip(line, widths, is_text))
        print("  ".join(cells).rstrip())
