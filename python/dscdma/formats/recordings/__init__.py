"""Reading and writing recordings: SigMF, and raw files under SigMF's format names."""

import json
import re
import tarfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ... import checks
from ..files import PathLike, read_text, whole_file

CHUNK = 1 << 18  # samples
_META, _DATA, _ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
_MOST_METADATA_BYTES = 64 << 20
_FORMAT = re.compile(r"([cr])(f32|f64|i32|i16|u32|u16|i8|u8)(_le|_be)?")
_FORMAT_HELP = (
    "cf32_le (GNU Radio's file sink), ci16_le (UHD), ci8 (hackrf_transfer), cu8 (rtl_sdr), "
    "or another SigMF name such as ri8"
)


def _sigmf() -> Any:
    try:
        import sigmf
    except ImportError:
        raise ValueError(
            "SigMF files need the sigmf package: `dscdma doctor` says how to add it"
        ) from None
    return sigmf


@dataclass(frozen=True)
class SampleFormat:
    component: np.dtype
    is_complex: bool

    @classmethod
    def named(cls, name: Any) -> "SampleFormat":
        match = _FORMAT.fullmatch(name.strip().lower()) if isinstance(name, str) else None
        if not match:
            raise ValueError(f"unknown format {checks.brief(name)}; use {_FORMAT_HELP}")
        order, kind, bits = ">" if match[3] == "_be" else "<", match[2][0], int(match[2][1:])
        return cls(np.dtype(f"{order}{kind}{bits // 8}"), match[1] == "c")

    @property
    def size(self) -> int:
        return self.component.itemsize * (2 if self.is_complex else 1)

    def decode(self, data: bytes) -> np.ndarray:
        """Complex samples, with integers scaled to ±1."""
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.frombuffer(data, self.component).astype(np.float32)
        if self.component.kind != "f":
            values *= np.float32(2.0 ** (1 - 8 * self.component.itemsize))
            values -= np.float32(self.component.kind == "u")
        return values.view(np.complex64) if self.is_complex else values.astype(np.complex64)


@dataclass(frozen=True)
class Recording:
    files: tuple[Path, ...]  # the first holds the samples
    sample_format: SampleFormat
    sample_rate: float
    intermediate_frequency: float
    conjugate: bool
    first_byte: int
    samples: int | None  # None for a pipe

    def chunks(self) -> Iterator[np.ndarray]:
        size = self.sample_format.size
        left = np.inf if self.samples is None else self.samples
        with open(self.files[0], "rb") as file:
            if self.first_byte:
                file.seek(self.first_byte)
            while data := file.read(int(min(left, CHUNK)) * size):
                _warn_if_cut(self.files[0], len(data), size)
                samples = self.sample_format.decode(data[: len(data) - len(data) % size])
                left -= len(samples)
                yield samples.conj() if self.conjugate else samples


def _warn_if_cut(path: Path, byte_count: int, size: int) -> None:
    if byte_count % size:
        warnings.warn(f"{path} ends in the middle of a sample; reading up to the cut", stacklevel=2)


def _sigmf_pair(path: Path) -> tuple[Path, Path] | None:
    """The metadata and data files, in the letter case of the one given."""
    if path.suffix.lower() not in (_META, _DATA):
        return None
    meta, data = (
        path.with_suffix(s.upper() if path.suffix.isupper() else s) for s in (_META, _DATA)
    )
    return meta, data


def _parse_metadata(text: str, path: Path) -> dict[str, Any]:
    """The global fields, with the first capture's `core:header_bytes` among them."""
    try:
        document = json.loads(text)
        fields = {"global": dict(document["global"]), "annotations": []}
        fields["captures"] = [dict(capture) for capture in document.get("captures") or []]
    except json.JSONDecodeError as error:
        raise ValueError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (KeyError, TypeError, ValueError, RecursionError):
        raise ValueError(f"{path} is not SigMF metadata: it needs a 'global' object") from None
    metadata = _sigmf().SigMFFile(metadata=fields, skip_checksum=True)
    headers = [capture.get("core:header_bytes", 0) for capture in metadata.get_captures()] or [0]
    found = metadata.get_global_info() | {"core:header_bytes": headers[0]}
    channels = checks.integer("core:num_channels", found.get("core:num_channels", 1), 1)
    if any(headers[1:]) or channels != 1:
        raise ValueError(
            f"{path} has several channels, or headers between captures; export one plain channel"
        )
    return found


def _open_archive(path: Path) -> tuple[dict[str, Any], int, int]:
    """Metadata, and the place and size of the samples, which are then read where they lie."""
    try:
        with tarfile.open(path, "r:") as archive:
            members = [member for member in archive.getmembers() if member.isfile()]
            metas, datas = ([m for m in members if m.name.endswith(s)] for s in (_META, _DATA))
            if len(metas) != 1 or len(datas) != 1 or metas[0].size > _MOST_METADATA_BYTES:
                raise ValueError(f"{path} must hold exactly one recording; unpack it with tar")
            text = archive.extractfile(metas[0]).read().decode("utf-8-sig", "replace")  # type: ignore[union-attr]
    except tarfile.TarError as error:
        raise ValueError(f"{path} is not a whole, uncompressed SigMF archive ({error})") from None
    return _parse_metadata(text, path), datas[0].offset_data, datas[0].size


def open_recording(
    path: PathLike,
    sample_format: str | None = None,
    sample_rate: float | None = None,
    intermediate_frequency: float = 0.0,
    conjugate: bool = False,
    defaults: tuple[str | None, float | None] = (None, None),
) -> Recording:
    """Arguments outrank SigMF metadata, which outranks `defaults`: a format and a rate."""
    path = Path(path)
    path.stat()
    if path.is_dir():
        raise ValueError(f"{path} is a folder; give a recording")
    if ".sigmf." in path.name.lower() and path.suffix.lower() in (".gz", ".xz", ".zip"):
        raise ValueError(f"{path} is compressed, so it cannot be streamed; unpack it first")
    metadata: dict[str, Any] = {}
    files, first_byte, size, pair = [path], 0, None, _sigmf_pair(path)
    if path.suffix.lower() == _ARCHIVE:
        metadata, first_byte, size = _open_archive(path)
    elif pair and pair[0].exists():
        metadata = _parse_metadata(read_text(pair[0], _MOST_METADATA_BYTES), pair[0])
        dataset = metadata.get("core:dataset")
        files = [path.with_name(Path(str(dataset)).name) if dataset else pair[1], pair[0]]
        files[0].stat()

    name = sample_format or metadata.get("core:datatype") or defaults[0]
    rate = metadata.get("core:sample_rate", defaults[1]) if sample_rate is None else sample_rate
    if name is None:
        raise ValueError(f"the format of {path} is unknown; give --format: {_FORMAT_HELP}")
    layout = SampleFormat.named(name)
    if rate is None:
        raise ValueError(f"the sample rate of {path} is unknown; give it in Hz, as in --rate 4e6")
    rate = checks.number("the sample rate", rate, 0, 1e11, above_low=True)

    header, trailer = (
        checks.integer(key, metadata.get(key, 0), 0)
        for key in ("core:header_bytes", "core:trailing_bytes")
    )
    samples = None
    if files[0].is_file():
        size = max((files[0].stat().st_size if size is None else size) - header - trailer, 0)
        _warn_if_cut(files[0], size, layout.size)
        samples = size // layout.size
    conjugate = checks.flag("conjugate", conjugate)
    return Recording(
        tuple(files), layout, rate, intermediate_frequency, conjugate, first_byte + header, samples
    )


def files_written_for(path: PathLike) -> list[Path]:
    return list(_sigmf_pair(Path(path)) or [Path(path)])


@contextmanager
def write_recording(path: PathLike, sample_rate: float, description: str) -> Iterator[BinaryIO]:
    """A file for cf32_le samples. A SigMF name gets metadata too. All appears only on success."""
    path = Path(path)
    pair, is_archive = _sigmf_pair(path), path.suffix.lower() == _ARCHIVE
    library = _sigmf() if pair or is_archive else None
    with ExitStack() as stack:
        targets = [stack.enter_context(whole_file(name)) for name in files_written_for(path)]
        data = targets[-1]
        if is_archive:
            data = data.with_name(data.name + _DATA)
            stack.callback(data.unlink, missing_ok=True)
        with open(data, "wb") as file:
            yield file
        if library:
            fields = {"core:datatype": "cf32_le", "core:sample_rate": sample_rate}
            metadata = library.SigMFFile(global_info=fields | {"core:description": description})
            metadata.add_capture(0)
            with open(targets[0], "wb") as file:
                if is_archive:
                    metadata.set_data_file(data)
                    metadata.archive(name=path.stem, fileobj=file)
                else:
                    file.write(metadata.dumps().encode())
