"""802.11 frames as a pcap file (version 2.4) with radiotap headers, for Wireshark and tshark."""

import struct
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .files import Abandoned, PathLike, is_pipe, is_standard_stream, user_path, whole_file
from .recordings.kinds import has_foreign_name
from .recordings.names import PACKERS

_MAGIC = 0xA1B2C3D4  # with times in microseconds
_SNAPSHOT_LENGTH, _RADIOTAP = 65535, 127
_HAS_FLAGS_AND_RATE, _HAS_CHANNEL, _HAS_SIGNAL = 0b0110, 1 << 3, 1 << 12
_SHORT_PREAMBLE, _ENDS_IN_FCS = 0x02, 0x10
_CCK_IN_2_GHZ = 0x00A0  # how radiotap says 802.11b, at any of its rates
# Radiotap's signal in dB has no sign, and a reference of our choice. We do not know its dBm.
_FULL_SCALE_DB = 100
HEADER = struct.pack("<IHHiIII", _MAGIC, 2, 4, 0, 0, _SNAPSHOT_LENGTH, _RADIOTAP)


def record(
    frame: bytes,
    seconds: float,
    mbps: float,
    has_short_preamble: bool,
    level_db: float,
    frequency: float | None,
) -> bytes:
    """`frame` ends in its CRC, `seconds` count from 1970, and `level_db` from full scale.
    `frequency` is the channel's in Hz, if it is known."""
    flags = _ENDS_IN_FCS | _SHORT_PREAMBLE * has_short_preamble
    present, fields = _HAS_FLAGS_AND_RATE | _HAS_SIGNAL, bytes([flags, round(2 * mbps)])
    if frequency and 0 < (megahertz := round(frequency / 1e6)) < 1 << 16:
        present |= _HAS_CHANNEL
        fields += struct.pack("<HH", megahertz, _CCK_IN_2_GHZ)
    fields += bytes([min(max(round(_FULL_SCALE_DB + level_db), 0), 255)])
    packet = struct.pack("<BBHI", 0, 0, 8 + len(fields), present) + fields + frame
    time = divmod(round(seconds * 1e6), 10**6)
    return struct.pack("<IIII", *time, len(packet), len(packet)) + packet


def check_name(path: PathLike) -> None:
    suffix = Path(path).suffix.lower()
    if has_foreign_name(Path(path)) or suffix in (*PACKERS, ".wav", ".npy"):
        raise ValueError(f"the name {path} promises another format than pcap; end it in .pcap")


@contextmanager
def write_pcap(path: PathLike, is_live: bool) -> Iterator[Callable[[bytes], None]]:
    """A function that appends a `record`, and flushes it. "-" is standard output.

    An older file is replaced only by one with frames: at the end, or at the first frame if the
    input `is_live`. From then on the file can be read as it grows.
    """
    has_older, count = not is_pipe(path) and user_path(path).exists(), 0
    with suppress(Abandoned), ExitStack() as stack:
        file: BinaryIO = sys.stdout.buffer
        if not is_standard_stream(path):
            name = stack.enter_context(whole_file(path)) if has_older else user_path(path)
            file = stack.enter_context(open(name, "wb"))

        def append(data: bytes) -> None:
            nonlocal file, has_older, count
            _put(file, data)
            count += 1
            if has_older and is_live:
                stack.close()  # Windows renames no open file
                file, has_older = stack.enter_context(open(user_path(path), "ab")), False  # noqa: SIM115

        _put(file, HEADER)
        try:
            yield append
        except (KeyboardInterrupt, BrokenPipeError):  # which are only ways to stop
            if has_older and count:
                stack.close()
            raise
        if has_older and not count:
            raise Abandoned


def _put(file: BinaryIO, data: bytes) -> None:
    file.write(data)
    file.flush()
