"""FLAC, MP3 and the other sound files that libsndfile decodes, as a stream of floats."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from .byte_stream import ByteStream
from .description import Description
from .kinds import Kind
from .sample_format import SampleFormat

_MOST_FRAMES = 1 << 12  # in one read, all of which is lost if it meets damage


def open_decoded(
    path: Path, stream: ByteStream, kind: Kind, stack: ExitStack
) -> tuple[ByteStream, Description]:
    """`stream` holds its bytes."""
    what = f"{stream.name} is of the kind {kind.name}"
    if not kind.is_sound:
        raise ValueError(f"{what}; {kind.advice(path)}")
    if stream.size is None:
        raise ValueError(f"{what}, which cannot be piped or compressed; {kind.advice(path)}")
    try:
        file = stack.enter_context(_sound_file(path))
    except (ImportError, OSError, RuntimeError):  # the second is for a missing libsndfile
        raise ValueError(f"{what}, and soundfile cannot decode it; {kind.advice(path)}") from None
    is_paired = file.channels % 2 == 0
    layout, channels = SampleFormat("f", 4, is_paired), file.channels // (1 + is_paired)
    source = f"{file.format} coding"
    stated = Description(
        source, layout, file.samplerate, channels, is_paired=is_paired, is_decoded=True
    )
    floats: Any = _Floats(file)
    return ByteStream(floats, stream.name, None), stated


def _sound_file(path: Path) -> Any:
    import soundfile

    class Forwards(soundfile.SoundFile):
        """soundfile would seek after each read, which restarts an MP3's decoder with a click."""

        def seekable(self) -> bool:
            return False

    # By its descriptor, or else soundfile would go by the suffix.
    return Forwards(os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0)))


class _Floats:
    def __init__(self, file: Any) -> None:
        self._file, self._ready, self._frames = file, b"", 0

    def read1(self, most: int) -> bytes:
        if not self._ready:
            try:
                frames = self._file.read(_MOST_FRAMES, "float32")
            except RuntimeError as error:
                raise EOFError(error) from None
            self._ready, self._frames = frames.astype("<f4").tobytes(), self._frames + len(frames)
            is_exact = self._file.format != "MP3"  # whose length may be a guess
            if not len(frames) and is_exact and self._frames < self._file.frames:
                raise EOFError("it ends early")
        data, self._ready = self._ready[:most], self._ready[most:]
        return data
