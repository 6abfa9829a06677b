"""What GNU Radio's File Meta Sink writes: runs of samples, each with a header before it or in a
.hdr file beside it."""

import math
import warnings
from collections.abc import Iterator
from typing import Any

from .byte_stream import ByteStream
from .header import Header
from .sample_format import SampleFormat

_FIXED_BYTES = 149
_KINDS = {0: ("i", 1), 1: ("i", 2), 2: ("i", 4), 5: ("f", 4), 6: ("f", 8)}


def is_file_meta(stream: ByteStream) -> bool:
    return stream.peek(9)[1:] == b"\x07\x02\x00\x04strt"


def _next_fields(stream: ByteStream) -> dict[str, Any]:
    import pmt

    try:
        fields = pmt.to_python(pmt.deserialize_str(stream.read(_FIXED_BYTES)))
        stream.skip(max(fields["strt"] - _FIXED_BYTES, 0))
        return {key: fields[key] for key in ("bytes", "rx_rate", "type", "cplx", "size")}
    except Exception as error:  # the bindings raise all kinds
        raise ValueError(f"{stream.name} has a damaged File Meta Sink header ({error})") from None


def read_file_meta_header(stream: ByteStream, *, is_detached: bool = False) -> Header:
    first = _next_fields(stream)
    if first["type"] not in _KINDS:
        raise ValueError(f"{stream.name} holds 64-bit integers; save floats or shorter integers")
    sample_format = SampleFormat(*_KINDS[first["type"]], bool(first["cplx"]))
    # GNU Radio has no complex integer stream: I and Q come as a vector of two.
    if first["size"] == 2 * sample_format.size and sample_format.kind == "i":
        sample_format = SampleFormat(sample_format.kind, sample_format.width)
    runs = (math.inf,) if is_detached else _runs(stream, first)
    return Header("File Meta Sink header", sample_format, first["rx_rate"], 1, runs)


def _runs(stream: ByteStream, fields: dict[str, Any]) -> Iterator[float]:
    while True:
        yield fields["bytes"]
        if not is_file_meta(stream):
            yield math.inf  # a sink that was never closed leaves its last size at 0
            return
        if len(stream.peek(_FIXED_BYTES)) < _FIXED_BYTES:
            return
        rate, fields = fields["rx_rate"], _next_fields(stream)
        if fields["rx_rate"] != rate:
            warnings.warn(
                f"{stream.name} changes its rate from {rate:g} to {fields['rx_rate']:g} Hz; "
                "read that part with --skip and --rate",
                stacklevel=2,
            )
