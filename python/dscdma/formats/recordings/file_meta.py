"""What GNU Radio's File Meta Sink writes: runs of samples, each with a header before it or in a
.hdr file beside it.

A header is a serialized PMT dictionary. It is read here, because PMT's own reader allocates
whatever length a damaged file claims.
"""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass

from .byte_stream import ByteStream
from .description import Description, Discontinuities
from .sample_format import SampleFormat

_FIXED_BYTES = 149  # GNU Radio's METADATA_HEADER_SIZE; the user's extra keys follow
# A header's first key follows a byte that differs between versions. It is "strt" once the sink has
# updated the header, and another until then.
_KEYS = (b"strt", b"bytes", b"rx_rate", b"rx_time", b"type", b"size", b"cplx", b"version")
_STARTS = tuple(b"\x07\x02\x00" + bytes([len(key)]) + key for key in _KEYS)
_KINDS = {0: ("i", 1), 1: ("i", 2), 2: ("i", 4), 5: ("f", 4), 6: ("f", 8)}
# PMT's type codes: 0 is true, 1 false, 3 an int32, 4 a double, 11 a uint64, and 12 a tuple.
_VALUES = {
    "strt": (b"\x0b", ">Q"),
    "bytes": (b"\x0b", ">Q"),
    "rx_rate": (b"\x04", ">d"),
    "type": (b"\x03", ">i"),
    "size": (b"\x03", ">i"),
    "cplx": (b"", ">?"),
    "rx_time": (b"\x0c\0\0\0\x02\x0b", ">Qxd"),
}
_LEAST_GAP = 1.5  # samples: the sink rounds each run's time


@dataclass(frozen=True)
class _Run:
    size: int  # bytes
    rate: float
    seconds: int
    fraction: float
    kind: int
    item_size: int
    is_complex: bool


def is_file_meta(stream: ByteStream) -> bool:
    return stream.peek(12)[1:].startswith(_STARTS)


def _next_run(stream: ByteStream) -> _Run:
    data, values = stream.read(_FIXED_BYTES), {}
    for key, (code, layout) in _VALUES.items():
        mark = b"\x02\x00" + bytes([len(key)]) + key.encode() + code
        try:
            values[key] = struct.unpack_from(layout, data, data.index(mark) + len(mark))
        except (ValueError, struct.error):
            raise ValueError(
                f"{stream.name} has a damaged File Meta Sink header, with no {key}"
            ) from None
    (start,), (size,), (rate,), (kind,), (item,), (is_real,), (seconds, fraction) = values.values()
    stream.skip(max(start - _FIXED_BYTES, 0))
    return _Run(size, rate, seconds, fraction, kind, item, not is_real)


def read_file_meta_header(stream: ByteStream, samples: ByteStream | None = None) -> Description:
    """`samples` is given if `stream` holds the headers alone."""
    first = _next_run(stream)
    if first.kind not in _KINDS:
        raise ValueError(f"{stream.name} holds 64-bit integers; save floats or shorter integers")
    sample_format = SampleFormat(*_KINDS[first.kind], first.is_complex)
    # GNU Radio has no complex integer stream: I and Q come as a vector of two.
    if first.item_size == 2 * sample_format.size and sample_format.kind == "i":
        sample_format = SampleFormat(sample_format.kind, sample_format.width)
    runs = _runs(stream, samples or stream, first, sample_format.size)
    return Description("File Meta Sink header", sample_format, first.rate, 1, runs)


def _runs(headers: ByteStream, samples: ByteStream, run: _Run, width: int) -> Iterator[float]:
    discontinuities, done = Discontinuities(samples.name, run.rate), 0
    while True:
        yield run.size
        ahead = headers.peek(_FIXED_BYTES)
        if len(ahead) < _FIXED_BYTES or not is_file_meta(headers):
            is_cut_header = any(ahead[1:].startswith(s[: len(ahead[1:])]) for s in _STARTS)
            if headers is not samples or not is_cut_header:
                yield math.inf  # a sink that was never closed leaves its last size at 0
            return
        before, run, done = run, _next_run(headers), done + run.size // width
        elapsed = (run.seconds - before.seconds) + (run.fraction - before.fraction)
        missing = elapsed * before.rate - before.size // max(before.item_size, 1)
        if run.rate != before.rate:
            discontinuities.note_rate(done, run.rate)
        elif done and abs(missing) > _LEAST_GAP:
            discontinuities.note_gap(done, missing)
