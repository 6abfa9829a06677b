"""The bytes of a file, a pipe or an archive's member, unpacked if they are compressed."""

import bz2
import gzip
import io
import lzma
import re
import warnings
import zipfile
import zlib
from contextlib import ExitStack
from pathlib import Path
from tarfile import TarError
from typing import Any

from ..files import is_standard_stream, open_binary

DAMAGE = (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile, TarError)
# By their first bytes. The digit is bzip2's level, and a block or the stream's end follows it.
_PACKINGS: dict[bytes, Any] = {
    rb"\x1f\x8b\x08": gzip,
    rb"\xfd7zXZ\0": lzma,
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2,
}


class ByteStream:
    """Reads forwards, and can look ahead. Damage ends it early, with a warning."""

    def __init__(self, file: io.BufferedIOBase, name: str, size: int | None) -> None:
        """`size` is given only if seeking is cheap."""
        self._file, self.name, self.size = file, name, size
        self._ahead, self._is_damaged = b"", False
        self.position = 0

    def _fetch(self, most: int) -> bytes:
        try:
            return b"" if self._is_damaged else self._file.read1(most)
        except (*DAMAGE, OSError) as error:
            if getattr(error, "errno", None):  # bzip2 reports damage as an OSError without one
                raise
            self.warn_of_cut(f" ({error})")
            return b""

    def warn_of_cut(self, reason: str = "") -> None:
        if not self._is_damaged:
            warnings.warn(
                f"{self.name} is cut or damaged; reading up to there{reason}", stacklevel=2
            )
        self._is_damaged = True

    def warn_of_unfinished_header(self) -> None:
        warnings.warn(f"{self.name} was left unfinished; reading to its end", stacklevel=2)

    def peek(self, count: int) -> bytes:
        while len(self._ahead) < count and (data := self._fetch(count - len(self._ahead))):
            self._ahead += data
        return self._ahead[:count]

    def read1(self, most: int) -> bytes:
        """What has arrived, and nothing only at the end."""
        data, self._ahead = self._ahead[:most], self._ahead[most:]
        data = data or self._fetch(most)
        self.position += len(data)
        return data

    def read(self, count: int) -> bytes:
        parts = []
        while count > 0 and (data := self.read1(min(count, 1 << 22))):
            parts.append(data)
            count -= len(data)
        return b"".join(parts)

    def seek(self, position: int) -> None:
        """Only if the size is known."""
        self.position, self._ahead = position, b""
        self._file.seek(position)

    def skip(self, count: float) -> int:
        """Returns the bytes skipped, which are fewer at the end."""
        first = self.position
        if self.size is not None:
            self.seek(int(min(first + count, self.size)))
        while (left := first + count - self.position) > 0 and self.read1(int(min(left, 1 << 20))):
            pass
        return self.position - first


def open_bytes(path: Path, stack: ExitStack, *, unpack: bool = True) -> ByteStream:
    is_standard, file = is_standard_stream(path), stack.enter_context(open_binary(path))
    size = path.stat().st_size if not is_standard and path.is_file() else None
    name = "standard input" if is_standard else str(path)
    stream = ByteStream(file, name, size)
    library = next((v for magic, v in _PACKINGS.items() if re.match(magic, stream.peek(10))), None)
    if path.suffix.lower() == ".lzma":  # xz's older format, which has no mark
        library = lzma
    if unpack and library:
        return ByteStream(stack.enter_context(library.open(stream)), name, None)
    return stream
