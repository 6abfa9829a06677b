"""Reading text as people save it, and writing files that are whole or absent."""

import codecs
import csv
import itertools
import os
import re
import shlex
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from os.path import expanduser
from pathlib import Path
from typing import Any

PathLike = str | os.PathLike[str]

# UTF-32 comes before UTF-16, because its little-endian mark starts with UTF-16's.
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
codecs.register_error("dscdma_nul", lambda error: ("\0", getattr(error, "end", 0)))


def is_standard_stream(path: PathLike) -> bool:
    return os.fspath(path) == "-"


def user_path(path: PathLike) -> Path:
    """With ~ for the home folder, as in a shell, unless there is a file of that very name."""
    path = Path(path)
    return path if not path.parts or os.path.lexists(path.parts[0]) else Path(expanduser(path))


def quoted(word: PathLike) -> str:
    """As one word of a command, for this system's shell."""
    text = os.fspath(word)
    if sys.platform == "win32":
        return text if re.fullmatch(r"[\w.:/\\-]+", text) else f'"{text}"'
    return shlex.quote(text)


def is_pipe(path: PathLike) -> bool:
    """Whether it can be neither read twice nor replaced."""
    return is_standard_stream(path) or ((file := user_path(path)).exists() and not file.is_file())


def open_binary(path: PathLike, mode: str = "rb", buffering: int = -1) -> Any:
    """For "-" it is standard input or output, which closing it leaves open."""
    if is_standard_stream(path):
        return open(int("w" in mode), mode, buffering, closefd=False)
    return open(user_path(path), mode, buffering)


def read_bytes(path: PathLike, most_bytes: int) -> bytes:
    with open_binary(path) as file:
        data = b""  # in growing steps, because `read` allocates all that it is asked for
        while len(data) <= most_bytes and (more := file.read(len(data) + (1 << 16))):
            data += more
    if len(data) > most_bytes:
        raise ValueError(f"{path} is larger than the limit of {most_bytes >> 20} MiB")
    return data


def read_text(
    path: PathLike, most_bytes: int, encoding: str | None = None, advice: str = ""
) -> str:
    """A file's text, as `decode_text` reads it."""
    return decode_text(read_bytes(path, most_bytes), path, encoding, advice)


def check_encoding(encoding: str | None) -> None:
    try:
        "a".encode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}; Windows' usual one is cp1252") from None


def _encoding_of(data: bytes, encoding: str | None) -> str:
    check_encoding(encoding)
    marked = (name for mark, name in _MARKED_ENCODINGS if data.startswith(mark))
    return next(marked, encoding or "utf-8")


def decode_text(data: bytes, path: PathLike, encoding: str | None = None, advice: str = "") -> str:
    """What a byte-order mark declares, or else `encoding` or UTF-8, with any line ending turned
    into "\\n". `advice` ends the complaint about other bytes."""
    try:
        text = data.decode(_encoding_of(data, encoding))
    except UnicodeDecodeError as error:
        line, name = data.count(b"\n", 0, error.start) + 1, encoding or "Unicode"
        raise ValueError(
            f"{path}, line {line}: the text is not {name}; save it as UTF-8{advice}"
        ) from None
    if "\0" in text:
        raise ValueError(
            f"{path} holds NUL bytes: it is binary, or UTF-16 without a byte-order mark; "
            f"save it as UTF-8{advice}"
        )
    return text.replace("\r\n", "\n").replace("\r", "\n")


def decode_lines(pieces: Iterable[bytes], encoding: str | None, longest: int) -> Iterator[str]:
    """Each line as soon as it is whole, decoded as `decode_text` would. Bytes that are not text
    become NUL, and what a line has beyond `longest` characters may be left out."""
    decoder, start, line, follows_return = None, b"", "", False
    for piece in itertools.chain(pieces, [None]):
        data = piece or b""
        if decoder is None:
            data = start = start + data
            marks = (mark for mark, _ in _MARKED_ENCODINGS if mark != start)
            if piece is not None and any(mark.startswith(start) for mark in marks):
                continue
            decoder = codecs.getincrementaldecoder(_encoding_of(start, encoding))("dscdma_nul")
        if text := decoder.decode(data, piece is None):
            is_same_ending = follows_return and text[0] == "\n"
            *whole, line = re.split("\r\n|\r|\n", line + text[is_same_ending:])
            line, follows_return = line[: longest + 1], text[-1] == "\r"
            yield from whole
    if line:
        yield line


def check_outputs(outputs: Iterable[PathLike | None], inputs: Iterable[PathLike] = ()) -> None:
    """Refuse, before any work is done, outputs that cannot be written or would replace an input."""
    sources = [path for path in map(user_path, inputs) if path.exists()]
    targets = [user_path(path) for path in outputs if path]
    if len({target.resolve() for target in targets}) < len(targets):
        raise ValueError("two outputs have the same name; choose another for one")
    for target in targets:
        if target.is_dir():
            raise ValueError(f"the output {target} is a folder; give a file name")
        if not target.parent.is_dir():
            raise ValueError(f"the folder for the output {target} does not exist")
        if target.exists() and any(target.samefile(source) for source in sources):
            raise ValueError(f"the output {target} is also an input; choose another name")


def check_suffix(what: str, path: PathLike | None, suffixes: Sequence[str]) -> None:
    if path and Path(path).suffix.lower() not in suffixes:
        raise ValueError(f"{what} {path} must have a name ending in {' or '.join(suffixes)}")


class Abandoned(Exception):
    """Raised within `whole_file`, to leave any older file in its place."""


@contextmanager
def whole_file(path: PathLike) -> Iterator[Path]:
    """A temporary path that takes the place of `path` only if the block succeeds."""
    if (target := user_path(path)).exists() and not target.is_file():
        yield target  # a pipe or a device cannot be replaced
        return
    target = target.resolve()
    partial = target.with_name(f".partial-{os.getpid()}-{target.name}")
    try:
        yield partial
        partial.replace(target)
    except OSError as error:
        if error.errno and str(error.filename) in ("None", str(partial)):
            error.filename = os.fspath(path)
        raise
    finally:
        partial.unlink(missing_ok=True)


def csv_cells(row: Iterable[object]) -> list[object]:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe. NaN is blank."""
    row = ["" if cell != cell else cell for cell in row]
    return [
        f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@")) else cell
        for cell in row
    ]


def write_csv(path: PathLike, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    with whole_file(path) as partial, open(partial, "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(csv_cells(header))
        writer.writerows(map(csv_cells, rows))
