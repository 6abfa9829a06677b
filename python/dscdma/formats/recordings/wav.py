"""WAV and RF64, with I on the left and Q on the right.

libsndfile trusts the sizes in the header, and so loses the end of a file whose writer crashed or
passed 4 GiB. It cannot read through gzip either, nor a KiwiSDR's many chunks of data. So the chunks
are walked here.
"""

import math
import re
import struct
from collections.abc import Iterator

from .byte_stream import ByteStream
from .description import Description
from .sample_format import SampleFormat

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_SIZE_ELSEWHERE = 0xFFFFFFFF
_SIZE_UNKNOWN = 0x7FFF0000  # sox and arecord, writing to a pipe, claim a little more than this
_LARGEST_TRAILER = 1 << 24  # bytes: samples that happen to look like a chunk seldom claim less
_LARGEST_TAG = 512  # bytes that may follow the last chunk, as ID3 tags and padding do


class OtherCoding(Exception):
    """Its samples are not plain numbers. The message names the kind."""


def is_wav(stream: ByteStream) -> bool:
    start = stream.peek(12)
    return start[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and start[8:] == b"WAVE"


def read_wav_header(stream: ByteStream) -> Description:
    order = ">" if stream.read(12).startswith(b"RIFX") else "<"
    layout, long_size = b"", 0
    while len(start := stream.read(8)) == 8:
        name, size = struct.unpack(order + "4sI", start)
        if name == b"data" and len(layout) >= 16:
            runs = _runs(stream, long_size if size == _SIZE_ELSEWHERE else size, order, layout)
            return _describe(layout, order, stream.name, runs)
        if name == b"fmt ":
            layout = stream.peek(min(size, 40))
        elif name == b"ds64":
            long_size = int.from_bytes(stream.peek(16)[8:], "little")
        stream.skip(size)
        if size % 2 and stream.peek(1) == b"\0":  # not every writer pads
            stream.skip(1)
    raise ValueError(f"{stream.name} is a WAV file that ends before its samples begin")


def _describe(layout: bytes, order: str, name: str, runs: Iterator[float]) -> Description:
    coding, tracks, rate, _, frame, bits = struct.unpack_from(order + "HHIIHH", layout)
    if coding == _EXTENSIBLE and len(code := layout[24:28].strip(b"\0")) == 1:
        coding = code[0]  # big-endian writers differ on where in the GUID's first field it goes
    width = -(-bits // 8)
    if width == 3 and frame == 4 * tracks:  # as arecord saves S24_LE
        width = 4
    if coding not in (_PCM, _FLOAT):
        raise OtherCoding(f"WAV in coding {coding}")
    if not tracks or width not in {_PCM: (1, 2, 3, 4), _FLOAT: (4, 8)}[coding]:
        raise ValueError(
            f"{name} is a WAV file of coding {coding}, with {tracks} tracks of {bits} bits; "
            "save it as plain PCM or float"
        )
    kind, is_complex = "f" if coding == _FLOAT else "u" if width == 1 else "i", tracks % 2 == 0
    sample_format = SampleFormat(kind, width, is_complex, order)
    channels = tracks // (1 + is_complex)
    return Description("WAV header", sample_format, rate or None, channels, runs, "", is_complex)


def _next_chunk(stream: ByteStream, order: str, before: int) -> tuple[bytes, int] | None:
    """Reads its name and size, if they follow this chunk of `before` bytes."""
    for padding in range(before % 2, -1, -1):
        start = stream.peek(padding + 12)[padding:]
        if start[:4] == b"RIFF" and start[8:] == b"WAVE":  # files that were joined
            stream.skip(padding + 8)
            return b"WAVE", 4
        if len(start) >= 8 and re.fullmatch(rb"[\w ]{4}", start[:4]):
            name, size = struct.unpack_from(order + "4sI", start)
            if name == b"data" or size < _LARGEST_TRAILER:
                stream.skip(padding + 8)
                return name, size
    return None


def _runs(stream: ByteStream, size: int, order: str, layout: bytes) -> Iterator[float]:
    name = b"data"
    while True:
        end = stream.position + size
        if name == b"data":
            yield size
            if stream.position < end and size < _SIZE_UNKNOWN:
                stream.warn_of_cut()
        elif name == b"fmt " and stream.peek(16) != layout[:16]:
            stream.warn_of_cut(" (its format changes)")
            return
        else:
            stream.skip(size)
        if not (chunk := _next_chunk(stream, order, size)):
            break
        name, size = chunk
    rest = stream.peek(_LARGEST_TAG + 1)
    is_tag = rest.lstrip(b"\0").startswith((b"TAG", b"ID3")) and len(rest) <= _LARGEST_TAG
    if name == b"data" and len(rest) >= 8 + size % 2 and not is_tag:
        stream.warn_of_unfinished_header()
        yield math.inf
    elif len(rest) > _LARGEST_TAG:
        stream.warn_of_cut()
