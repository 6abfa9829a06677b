"""Finds out what kind of file a recording is: by its first bytes, and failing that by its name."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..files import is_pipe
from .archives import is_archive
from .byte_stream import ByteStream, open_bytes
from .decoded import open_decoded
from .description import Description
from .file_meta import is_file_meta, read_file_meta_header
from .kinds import kind_by_content, kind_by_name, sound
from .names import describe_by_name, unpacked
from .npy import is_npy, open_npy
from .sample_format import CF32
from .sigmf_files import open_archive, open_pair
from .wav import OtherCoding, is_wav, read_wav_header

_LONGEST_MARK = 48  # bytes
_GLIMPSE = 1 << 14  # bytes: thousands of values, and yet a pipe soon has them
_LONGEST_SILENCE = 1 << 24  # bytes of zeros looked past: minutes of sound


def open_container(path: Path, stack: ExitStack) -> tuple[ByteStream, Description, list[Path]]:
    """The stream, what is known of its samples, and every file read."""
    if opened := open_pair(path, stack):
        return opened
    stream = open_bytes(path, stack)
    if is_wav(stream):
        try:
            return stream, read_wav_header(stream), [path]
        except OtherCoding as coding:
            return *open_decoded(path, stream, sound(str(coding)), stack), [path]
    if is_file_meta(stream):
        return stream, read_file_meta_header(stream), [path]
    if is_npy(stream):
        return *open_npy(stream, stack), [path]
    if is_archive(stream):
        if is_pipe(path):
            raise ValueError(f"{stream.name} is an archive, which must be given as a file")
        return *open_archive(path, stack), [path]
    if (detached := Path(f"{unpacked(path)}.hdr")).is_file() and is_file_meta(
        headers := open_bytes(detached, stack)
    ):
        return stream, read_file_meta_header(headers, stream), [path, detached]
    kind = kind_by_content(stream.peek(_LONGEST_MARK))
    if not kind and kind_by_name(path) and not could_be_floats(stream, path):
        kind = kind_by_name(path)
    if kind:
        return *open_decoded(path, stream, kind, stack), [path]
    named = replace(describe_by_name(path), is_raw=True)
    if named.sample_format not in (None, CF32) and _is_from_our_first_release(stream):
        named = replace(named, source="content, which belies its name", sample_format=CF32)
    return stream, named, [path]


def _glimpse(stream: ByteStream, start: int = 0) -> np.ndarray:
    data = stream.peek(start + _GLIMPSE)[start:]
    return np.frombuffer(data[: len(data) // 8 * 8], "<f4")


def _sane_share(values: np.ndarray) -> float:
    """Integers read as floats have exponents from all over the range: about a third of them lie
    between these bounds, which hold every recording's floats."""
    with np.errstate(invalid="ignore"):
        sizes = np.abs(values[np.isfinite(values) & (values.view("<u4") << 1 != 0)])
    return float(np.mean((sizes > 1e-15) & (sizes < 1e12))) if len(sizes) >= 64 else 1.0


def could_be_floats(stream: ByteStream, path: Path) -> bool:
    """Of 32 bits. Silence looks the same in every format, so it is passed over, but in a pipe."""
    start, size = 0, _GLIMPSE
    while not is_pipe(path) and size <= _LONGEST_SILENCE:
        data = stream.peek(size)
        start = (len(data) - len(data.lstrip(b"\0"))) // 8 * 8
        if start < size:
            break
        size *= 4
    return _sane_share(_glimpse(stream, start)) > 0.8


def _is_from_our_first_release(stream: ByteStream) -> bool:
    """Version 1.0's `tx` wrote floats with no imaginary part, whatever the file's name."""
    values = _glimpse(stream)
    real, imag = values[::2], values[1::2].view("<u4") << 1
    return np.count_nonzero(real) > 1000 and not imag.any() and _sane_share(real) > 0.99
