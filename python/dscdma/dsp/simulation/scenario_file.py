"""Reads a scenario file into a mapping, with the files of chips that it names."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...formats.chips import read_chips
from ...formats.files import PathLike, read_text, user_path
from ...formats.yaml_text import parse_yaml
from ...text import escaped
from ..codes import is_code_name
from .responses import read_responses

_MOST_BYTES = 1 << 20  # 256 users with 1023 chips each, spelled out

Source = PathLike | Mapping[str, Any]  # a file, or what one would hold


def value_of(mapping: Any, key: str, default: Any = None) -> Any:
    """In any letter case, before the mapping has been checked."""
    items = mapping.items() if isinstance(mapping, Mapping) else []
    return next((value for name, value in items if str(name).strip().lower() == key), default)


def read_description(path: Source) -> Any:
    """A user's `code` and `channel` may be files, named relative to the scenario file."""
    if isinstance(path, Mapping):
        return path
    text, folder = read_text(path, _MOST_BYTES), user_path(path).parent
    try:
        if (description := parse_yaml(text)) is None:
            raise ValueError("the file is empty")
        users = value_of(description, "users")
        for user in users if isinstance(users, list) else []:
            code = value_of(user, "code")
            if isinstance(code, str) and not is_code_name(code) and Path(code).suffix:
                _replace(user, "code", _one_code(folder / user_path(code)))
            if isinstance(channel := value_of(user, "channel"), str):
                if not (file := folder / user_path(channel)).is_file():
                    raise ValueError(f"the channel '{file}' is not a file")
                _replace(user, "channel", read_responses(file))
    except ValueError as error:
        raise ValueError(escaped(f"{path}: {error}")) from None
    return description


def _replace(user: dict[Any, Any], name: str, value: Any) -> None:
    user |= {key: value for key in user if value_of({key: 1}, name)}


def _one_code(path: Path) -> list[complex]:
    if not path.is_file():
        raise ValueError(f"the code {path} is neither a code's name nor a file")
    rows = read_chips(path)
    if len(rows) > 1:
        raise ValueError(f"{path} holds {len(rows)} codes, but a user has one")
    return rows[0].tolist()
