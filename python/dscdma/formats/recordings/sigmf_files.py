"""SigMF recordings: a pair of files, or an archive that holds the pair."""

import json
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from ... import checks
from ..files import decode_text, read_text
from .archives import archive_members
from .byte_stream import DAMAGE, ByteStream, open_bytes
from .description import Description, Discontinuities
from .names import PACKERS, unpacked
from .sample_format import SampleFormat

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
_MOST_METADATA_BYTES = 64 << 20  # room for some 300 000 annotations
_MOST_CHANNELS = 4096  # so that one sample of them all is always small
_MOST_INDEX = 2**64 - 1  # SigMF's uint, and radios count their samples from 1970


def sigmf_pair(path: Path) -> tuple[Path, Path] | None:
    """The metadata and data files, in the letter case of the one given."""
    if path.suffix.lower() not in (META, DATA):
        return None
    meta, data = (path.with_suffix(s.upper() if path.suffix.isupper() else s) for s in (META, DATA))
    return meta, data


def has_text(path: Path) -> bool:
    """A recorder that is killed may leave its metadata file empty."""
    return path.exists() and path.stat().st_size > 0


def _document(text: str, path: Path) -> Any:
    """Of metadata that is cut short, the sections that are whole."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        sections = {}
        for key in ("global", "captures"):
            if start := re.search(rf'"{key}"\s*:\s*', text):
                with suppress(ValueError):
                    sections[key] = json.JSONDecoder().raw_decode(text, start.end())[0]
        is_cut = text.count("{") > text.count("}")
        can_find_samples = "captures" in sections or "core:header_bytes" not in text
        if not (is_cut and "global" in sections and can_find_samples):
            raise
        warnings.warn(
            f"{path} is cut or damaged at line {error.lineno}; using what is whole", stacklevel=2
        )
        return sections


class _Metadata:
    def __init__(self, text: str, path: Path) -> None:
        try:
            document = _document(text, path)
            self._fields = dict(document["global"])
            self._captures = [dict(capture) for capture in document.get("captures") or []]
        except json.JSONDecodeError as error:
            raise ValueError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
        except (KeyError, TypeError, ValueError, RecursionError):
            raise ValueError(f"{path} is not SigMF metadata: it needs a 'global' object") from None
        self._path = path
        named = str(self._fields.get("core:dataset") or "")
        self.dataset = PurePosixPath(named.replace("\\", "/")).name
        if named and not (self.dataset.isprintable() and 0 < len(self.dataset.encode()) < 250):
            raise ValueError(f"{path}: core:dataset is no file name: {checks.brief(named)}")

    def _integer(self, fields: dict, key: str, low: int = 0, high: int = _MOST_INDEX) -> int:
        return checks.integer(f"{self._path}: {key}", fields.get(key, low), low, high)

    def describe(self, stream: ByteStream, size: int | None) -> Description:
        name, rate = self._fields.get("core:datatype"), self._fields.get("core:sample_rate")
        sample_format = SampleFormat.spelled(str(name))
        channels = self._integer(self._fields, "core:num_channels", 1, _MOST_CHANNELS)
        trailer = self._integer(self._fields, "core:trailing_bytes")
        frame = channels * sample_format.size if sample_format else 0
        captures = [self._capture(capture) for capture in self._captures]
        runs = _runs(stream, captures, frame, math.inf if size is None else size - trailer, rate)
        unknown = checks.brief(name) if name and not sample_format else ""
        return Description("SigMF metadata", sample_format, rate, channels, runs, unknown)

    def _capture(self, fields: dict) -> "_Capture":
        has_index = "core:global_index" in fields
        return _Capture(
            self._integer(fields, "core:sample_start"),
            self._integer(fields, "core:header_bytes"),
            self._integer(fields, "core:global_index") if has_index else None,
            fields.get("core:sample_rate"),
        )


class _Capture(NamedTuple):
    start: int  # samples into the file
    header_bytes: int
    global_index: int | None  # samples into the stream that was recorded
    rate: object  # not in the standard, but some recorders give one


def _runs(
    stream: ByteStream, captures: list[_Capture], frame: int, end: float, rate: object
) -> Iterator[float]:
    discontinuities = Discontinuities(stream.name, rate)
    done, lost = captures[0].start if captures else 0, 0
    for number, (start, header_bytes, global_index, new_rate) in enumerate(captures):
        yield max(start - done, 0) * frame
        stream.skip(header_bytes)
        done = max(start, done)
        discontinuities.note_rate(start, new_rate)
        if global_index is not None:
            if number and global_index - start != lost:
                discontinuities.note_gap(start, global_index - start - lost)
            lost = global_index - start
    yield max(end - stream.position, 0)


def open_pair(path: Path, stack: ExitStack) -> tuple[ByteStream, Description, list[Path]] | None:
    """None unless `path` is one of a pair whose metadata exists."""
    pair = sigmf_pair(unpacked(path))
    if not (pair and (has_text(pair[0]) or (pair[0] == path and path.exists()))):
        return None
    metadata = _Metadata(read_text(pair[0], _MOST_METADATA_BYTES), pair[0])
    plain = [path.with_name(metadata.dataset)] if metadata.dataset else []
    plain.append(pair[1])
    packed = [Path(f"{name}{suffix}") for name in plain for suffix in PACKERS]
    data = next((name for name in plain + packed if name.exists()), plain[0])
    stream = open_bytes(data, stack, unpack=data.suffix.lower() in PACKERS)
    return stream, metadata.describe(stream, stream.size), [data, pair[0]]


def open_archive(path: Path, stack: ExitStack) -> tuple[ByteStream, Description]:
    try:
        members = archive_members(path, stack)
        metas = [member for member in members if member.name.lower().endswith(META)]
        datas = [member for member in members if member.name.lower().endswith(DATA)]
        metadata = None
        if metas or len(datas) != 1:  # or else the metadata was to come last, and never did
            if len(metas) != 1:
                raise ValueError(
                    f"{path} is an archive of {len(metas)} SigMF recordings, not one; unpack it"
                )
            metadata = _Metadata(
                decode_text(metas[0].open().read(_MOST_METADATA_BYTES), path), path
            )
            datas[:0] = [m for m in members if PurePosixPath(m.name).name == metadata.dataset]
        if not datas:
            raise ValueError(f"{path} holds SigMF metadata, but not its samples")
        stream = datas[0].open()
    except (*DAMAGE, RuntimeError, OSError, OverflowError, MemoryError, UnicodeError) as error:
        reason = str(error).partition("\n")[0].rstrip(":")
        raise ValueError(f"{path} is not a whole SigMF archive ({reason})") from None
    return stream, metadata.describe(stream, datas[0].size) if metadata else Description("archive")
