"""NumPy's .npy files, read and written as streams."""

import io
import math
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from tokenize import TokenError
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from .byte_stream import ByteStream
from .description import Description
from .sample_format import SampleFormat

NPY_MAGIC = npy.MAGIC_PREFIX
_MOST_CHANNELS = 64  # a wider array is a table of something else, such as chips or spectra


def is_npy(stream: ByteStream) -> bool:
    return stream.peek(len(NPY_MAGIC)) == NPY_MAGIC


def read_array_header(
    file: ByteStream | BinaryIO, name: str
) -> tuple[tuple[int, ...], bool, np.dtype]:
    """The shape, whether the order is Fortran's, and the type."""
    try:
        is_first_version = npy.read_magic(file) == (1, 0)
        read = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, is_fortran, dtype = read(file)
        if not all(0 <= size < 2**63 for size in shape):
            raise ValueError(f"its shape is {shape}")
    except (ValueError, SyntaxError, TokenError, TypeError, IndexError, RecursionError) as error:
        raise ValueError(f"{name} is a damaged .npy file ({error})") from None
    return shape, is_fortran, dtype


def read_array(data: bytes, name: str) -> np.ndarray:
    """The numbers in a whole file. `numpy.load` would allocate whatever its header claims."""
    shape, is_fortran, dtype = read_array_header(file := io.BytesIO(data), name)
    if dtype.kind not in "biufc":
        raise ValueError(f"{name} holds an array of {dtype}, and not numbers")
    if len(data) - file.tell() < (count := math.prod(shape)) * dtype.itemsize:
        raise ValueError(f"{name} is cut short: its header promises {count} values")
    values = np.frombuffer(data, dtype, count, file.tell())
    return values.reshape(shape if count else 0, order="F" if is_fortran else "C")


def open_npy(stream: ByteStream, stack: ExitStack) -> tuple[ByteStream, Description]:
    """Time runs along the array's longest axis, which must be its first or its last."""
    shape, is_fortran, dtype = read_array_header(stream, stream.name)
    sizes = [size for size in shape if size != 1] or [1]
    is_time_last = sizes[-1] > sizes[0] > 0
    length, across = (sizes[-1], sizes[:-1]) if is_time_last else (sizes[0], sizes[1:])
    is_planar = bool(across and length) and is_time_last != is_fortran
    across = across[::-1] if is_fortran and not is_planar else across
    columns, is_paired = math.prod(across), dtype.kind != "c" and across[-1:] == [2]
    kind, width = ("f", dtype.itemsize // 2) if dtype.kind == "c" else (dtype.kind, dtype.itemsize)
    order = "_be" if dtype.byteorder == ">" else ""
    is_complex = is_paired or dtype.kind == "c"
    sample_format = SampleFormat.spelled(f"{'c' if is_complex else 'r'}{kind}{8 * width}{order}")
    if not sample_format or not 0 < columns <= _MOST_CHANNELS:
        raise ValueError(
            f"{stream.name} holds an array of {dtype} with the shape {shape}; save complex "
            "samples in one dimension, or I and Q in two columns"
        )
    if is_planar:
        planes = np.arange(columns).reshape(across, order="F" if is_fortran else "C").ravel()
        interleaved: Any = _Interleaved(_seekable(stream, stack), planes, length, dtype.itemsize)
        stream = ByteStream(interleaved, stream.name, interleaved.size)
    runs = _runs(stream, length * columns * dtype.itemsize)
    channels, is_guess = columns // (1 + is_paired), is_paired and len(across) == 1
    return stream, Description(".npy header", sample_format, None, channels, runs, "", is_guess)


def _runs(stream: ByteStream, size: int) -> Iterator[float]:
    end = stream.position + size
    yield size
    if stream.position < end:
        stream.warn_of_cut()
    elif is_npy(stream):
        warnings.warn(f"{stream.name} holds several arrays; reading the first", stacklevel=2)
    elif stream.peek(1):  # a writer that appends gives the true length only when it closes
        stream.warn_of_unfinished_header()
        yield math.inf


def _seekable(stream: ByteStream, stack: ExitStack) -> ByteStream:
    if stream.size is not None:
        return stream
    copy: Any = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    while data := stream.read1(1 << 22):
        copy.write(data)
    copied = ByteStream(copy, stream.name, copy.tell())
    copied.seek(0)
    return copied


class _Interleaved:
    """Columns that are stored one after another, read as if they were stored row by row."""

    def __init__(self, stream: ByteStream, planes: np.ndarray, length: int, width: int) -> None:
        self._stream, self._width, self._row = stream, width, width * len(planes)
        self._starts = [stream.position + int(plane) * length * width for plane in planes]
        rows = min(max((stream.size or 0) - max(self._starts), 0) // width, length)
        self.size, self._position = rows * self._row, 0

    def seek(self, position: int) -> None:
        self._position = position

    def read1(self, most: int) -> bytes:
        if not (most := min(most, self.size - self._position)):
            return b""
        first, inside = divmod(self._position, self._row)
        rows, columns = -(-(inside + most) // self._row), []
        for start in self._starts:
            self._stream.seek(start + first * self._width)
            columns.append(np.frombuffer(self._stream.read(rows * self._width), f"V{self._width}"))
        self._position += most
        return np.stack(columns, 1).tobytes()[inside : inside + most]


def write_npy_header(
    file: BinaryIO, sample_format: SampleFormat, samples: int, channels: int = 1
) -> None:
    """Its size does not depend on `samples`, so it can be written again at the end."""
    order, width, kind = sample_format.order, sample_format.width, sample_format.kind
    is_paired = sample_format.is_complex and kind != "f"
    descr = f"{order}{kind}{width}"
    if sample_format.is_complex and not is_paired:
        descr = f"{order}c{2 * width}"
    shape = (samples, *[channels] * (channels > 1), *[2] * is_paired)
    npy.write_array_header_1_0(file, {"descr": descr, "fortran_order": False, "shape": shape})
