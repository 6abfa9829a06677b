"""SigMF recordings: a pair of files, or an archive that holds the pair."""

import json
import math
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from typing import Any

from ... import checks
from ..files import decode_text, read_text
from .byte_stream import DAMAGE, ByteStream, open_bytes
from .header import Header
from .names import PACKERS, unpacked
from .sample_format import SampleFormat

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
_MOST_METADATA_BYTES = 64 << 20
_CAPTURE_KEYS = ("core:sample_start", "core:header_bytes")


def sigmf_pair(path: Path) -> tuple[Path, Path] | None:
    """The metadata and data files, in the letter case of the one given."""
    if path.suffix.lower() not in (META, DATA):
        return None
    meta, data = (path.with_suffix(s.upper() if path.suffix.isupper() else s) for s in (META, DATA))
    return meta, data


class _Metadata:
    def __init__(self, text: str, path: Path) -> None:
        try:
            document = json.loads(text)
            self._fields = dict(document["global"])
            self._captures = [dict(capture) for capture in document.get("captures") or []]
        except json.JSONDecodeError as error:
            raise ValueError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
        except (KeyError, TypeError, ValueError, RecursionError):
            raise ValueError(f"{path} is not SigMF metadata: it needs a 'global' object") from None
        named = self._fields.get("core:dataset")
        self.dataset = PurePosixPath(str(named).replace("\\", "/")).name if named else None

    def header(self, stream: ByteStream, size: int | None) -> Header:
        fields = self._fields
        name = fields.get("core:datatype")
        sample_format = SampleFormat.spelled(str(name))
        channels = checks.integer("core:num_channels", fields.get("core:num_channels", 1), 1)
        trailer = checks.integer("core:trailing_bytes", fields.get("core:trailing_bytes", 0), 0)
        breaks = [
            [checks.integer(key, capture.get(key, 0), 0) for key in _CAPTURE_KEYS]
            for capture in self._captures
        ]
        frame = channels * sample_format.size if sample_format else 0
        runs = _runs(stream, breaks, frame, math.inf if size is None else size - trailer)
        rate = fields.get("core:sample_rate")
        unknown = checks.brief(name) if name and not sample_format else ""
        return Header("SigMF metadata", sample_format, rate, channels, runs, unknown)


def _runs(stream: ByteStream, breaks: list[list[int]], frame: int, end: float) -> Iterator[float]:
    done = breaks[0][0] if breaks else 0
    for sample, header_bytes in breaks:
        if header_bytes:
            yield max(sample - done, 0) * frame
            stream.skip(header_bytes)
            done = sample
    yield max(end - stream.position, 0)


def open_pair(path: Path, stack: ExitStack) -> tuple[ByteStream, Header, list[Path]] | None:
    """None unless `path` is one of a pair whose metadata exists."""
    pair = sigmf_pair(unpacked(path))
    if not (pair and pair[0].exists()):
        return None
    metadata = _Metadata(read_text(pair[0], _MOST_METADATA_BYTES), pair[0])
    plain = [path.with_name(metadata.dataset)] if metadata.dataset else []
    plain.append(pair[1])
    packed = [Path(f"{name}{suffix}") for name in plain for suffix in PACKERS]
    data = next((name for name in plain + packed if name.exists()), plain[0])
    stream = open_bytes(data, stack, unpack=data.suffix.lower() in PACKERS)
    return stream, metadata.header(stream, stream.size), [data, pair[0]]


def is_archive(stream: ByteStream) -> bool:
    return stream.peek(4) == b"PK\x03\x04" or stream.peek(262)[257:] == b"ustar"


def _is_stray(name: str) -> bool:
    parts = PurePosixPath(name).parts
    return "__MACOSX" in parts or parts[-1].startswith("._")


def open_archive(path: Path, stack: ExitStack) -> tuple[ByteStream, Header]:
    """The samples are read where they lie."""
    members: dict[str, tuple[Any, int]]
    extract: Any
    try:
        with open(path, "rb") as file:
            start = file.read(262)
        if start.startswith(b"PK\x03\x04"):
            folder = stack.enter_context(zipfile.ZipFile(path))
            members = {m.filename: (m, m.file_size) for m in folder.infolist() if not m.is_dir()}
            extract = folder.open
        else:
            tape = stack.enter_context(tarfile.open(path))  # noqa: SIM115
            members = {m.name: (m, m.size) for m in tape.getmembers() if m.isfile()}
            extract = tape.extractfile
        names = [name for name in members if not _is_stray(name)]
        metas = [name for name in names if name.lower().endswith(META)]
        if len(metas) != 1 or members[metas[0]][1] > _MOST_METADATA_BYTES:
            raise ValueError(
                f"{path} is an archive of {len(metas)} SigMF recordings, not one; unpack it"
            )
        metadata = _Metadata(decode_text(extract(members[metas[0]][0]).read(), path), path)
        datas = [name for name in names if PurePosixPath(name).name == metadata.dataset]
        datas += [name for name in names if name.lower().endswith(DATA)]
        if not datas:
            raise ValueError(f"{path} holds SigMF metadata, but not its samples")
        member, size = members[datas[0]]
        stream = ByteStream(extract(member), str(path), size if start[257:] == b"ustar" else None)
    except (*DAMAGE, RuntimeError) as error:
        reason = str(error).splitlines()[0].rstrip(":")
        raise ValueError(f"{path} is not a whole SigMF archive ({reason})") from None
    return stream, metadata.header(stream, size)
