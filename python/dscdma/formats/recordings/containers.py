"""Finds out what kind of file a recording is: by its first bytes, and failing that by its name."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..files import is_pipe
from .archives import is_archive
from .byte_stream import ByteStream, open_bytes
from .description import Description
from .file_meta import is_file_meta, read_file_meta_header
from .names import describe_by_name, unpacked
from .npy import is_npy, open_npy
from .sample_format import CF32
from .sigmf_files import open_archive, open_pair
from .wav import is_wav, read_wav_header

_READERS = ((is_wav, read_wav_header), (is_file_meta, read_file_meta_header))
_FOREIGN = {
    b"fLaC": "FLAC",
    b"OggS": "Ogg",
    b"caff": "CAF",
    b"riff": "Wave64",
    b"MATLAB ": "MATLAB",
    b"\x89HDF": "HDF5",
    b"\x28\xb5\x2f\xfd": "Zstandard",
    b"ZIQ_": "SatDump ZIQ",
    b"ZIQ2": "SatDump ZIQ",
    b"7z\xbc\xaf": "7-Zip",
}
_GLIMPSE = 1 << 14  # bytes: thousands of values, and yet a pipe soon has them


def open_container(path: Path, stack: ExitStack) -> tuple[ByteStream, Description, list[Path]]:
    """The stream, what is known of its samples, and every file read."""
    if opened := open_pair(path, stack):
        return opened
    stream = open_bytes(path, stack)
    for recognises, read in _READERS:
        if recognises(stream):
            return stream, read(stream), [path]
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
    for magic, kind in _FOREIGN.items():
        if stream.peek(len(magic)) == magic:
            raise ValueError(f"{stream.name} is a {kind} file; convert it to WAV or raw samples")
    named = replace(describe_by_name(path), is_raw=True)
    if named.sample_format not in (None, CF32) and _is_from_our_first_release(stream):
        named = replace(named, source="content, which belies its name", sample_format=CF32)
    return stream, named, [path]


def _glimpse(stream: ByteStream) -> np.ndarray:
    data = stream.peek(_GLIMPSE)
    return np.frombuffer(data[: len(data) // 8 * 8], "<f4")


def _sane_share(values: np.ndarray) -> float:
    """Integers read as floats have exponents from all over the range: about a third of them lie
    between these bounds, which hold every recording's floats."""
    with np.errstate(invalid="ignore"):
        sizes = np.abs(values[np.isfinite(values) & (values.view("<u4") << 1 != 0)])
    return float(np.mean((sizes > 1e-15) & (sizes < 1e12))) if len(sizes) >= 64 else 1.0


def could_be_cf32(stream: ByteStream) -> bool:
    return _sane_share(_glimpse(stream)) > 0.8


def _is_from_our_first_release(stream: ByteStream) -> bool:
    """Version 1.0's `tx` wrote floats with no imaginary part, whatever the file's name."""
    values = _glimpse(stream)
    real, imag = values[::2], values[1::2].view("<u4") << 1
    return np.count_nonzero(real) > 1000 and not imag.any() and _sane_share(real) > 0.99
