"""Writing samples in the form that the file's name promises."""

import lzma
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ..files import PathLike, is_pipe, is_standard_stream, user_path, whole_file
from .kinds import has_foreign_name
from .names import PACKERS, describe_by_name, unpacked
from .npy import write_npy_header
from .sample_format import CF32, SampleFormat
from .sigmf_files import ARCHIVE, DATA, sigmf_pair

Write = Callable[[np.ndarray], object]
_WAV_CODINGS = {
    "u8": "PCM_U8",
    "i16_le": "PCM_16",
    "i24_le": "PCM_24",
    "i32_le": "PCM_32",
    "f32_le": "FLOAT",
    "f64_le": "DOUBLE",
}
_WAV, _NPY = (".wav", ".rf64"), ".npy"
_MOST_WAV_BYTES = (1 << 32) - (1 << 12)  # its sizes have 32 bits, and count its header too


def _library(name: str, purpose: str) -> ModuleType:
    try:
        return import_module(name)
    except ImportError:
        raise ValueError(
            f"writing {purpose} needs the {name} package: `dscdma doctor` says how to add it"
        ) from None


def files_written_for(path: PathLike) -> list[Path]:
    return [] if is_standard_stream(path) else list(sigmf_pair(Path(path)) or [Path(path)])


def _format_for(path: Path, asked: str | None, sample_rate: float, is_real: bool) -> SampleFormat:
    named, suffix = describe_by_name(path), unpacked(path).suffix.lower()
    if suffix in _WAV:  # here .rf64 is the long WAV, not SigMF's name for real doubles
        named = describe_by_name(path.with_suffix(".wav"))
    usual = SampleFormat("i", 2) if suffix in _WAV else CF32
    usual = replace(usual, is_complex=not is_real)
    layout = SampleFormat.named(asked) if asked else named.sample_format or usual
    has_header = suffix in (*_WAV, _NPY, ARCHIVE) or sigmf_pair(unpacked(path))
    if has_foreign_name(path) or (has_header and (unpacked(path) != path or is_pipe(path))):
        raise ValueError(f"cannot write such a file as {path}; use .cf32, .cs8, .wav or .sigmf")
    if named.sample_format not in (None, layout):
        raise ValueError(f"the name {path.name} promises another format than {layout.name}")
    if named.sample_rate and abs(named.sample_rate / sample_rate - 1) > 1e-9:
        raise ValueError(
            f"the name {path.name} promises {named.sample_rate:g} samples a second, "
            f"but there are {sample_rate:g}"
        )
    if not (layout.is_complex or is_real):
        raise ValueError(
            f"the samples are complex, and {layout.name} ({path.name}) is real; "
            "for real samples, give --if or --sound"
        )
    if layout.width == 3 and has_header and suffix not in _WAV:
        raise ValueError(f"{path.name} cannot hold 24-bit samples")
    return layout


@contextmanager
def write_recording(
    path: PathLike,
    sample_rate: float,
    description: str,
    sample_format: str | None = None,
    *,
    is_real: bool = False,
    channels: int = 1,
) -> Iterator[Write]:
    """A function that appends samples. A file appears only on success; "-" is standard output.
    The format is the one asked for, or else the name's, or else cf32_le (rf32_le if real).
    Several `channels` are columns of the samples, and are interleaved in the file."""
    path = user_path(path)
    layout, suffix = _format_for(path, sample_format, sample_rate, is_real), path.suffix.lower()
    if suffix in _WAV:
        opened = _wav(path, layout, sample_rate, channels)
    elif suffix == ARCHIVE or sigmf_pair(path):
        opened = _sigmf(path, layout, sample_rate, description, channels)
    else:
        opened = _plain(path, layout, channels)
    clipped = 0

    def append(samples: np.ndarray) -> None:
        nonlocal clipped
        if layout.kind != "f":
            clipped += np.count_nonzero(np.maximum(abs(samples.real), abs(samples.imag)) > 1)
        write(samples.ravel())

    with opened as write:
        yield append
    if clipped:
        warnings.warn(f"{clipped} samples beyond ±1 were clipped to {layout.name}", stacklevel=2)


@contextmanager
def _plain(path: Path, layout: SampleFormat, channels: int) -> Iterator[Write]:
    suffix = path.suffix.lower()
    with ExitStack() as stack:
        file: Any = sys.stdout.buffer
        if not is_standard_stream(path):
            file = stack.enter_context(open(stack.enter_context(whole_file(path)), "wb"))
        elif file.isatty():
            raise ValueError("standard output is a terminal; pipe the samples to a program")
        if suffix in PACKERS:
            older = {"format": lzma.FORMAT_ALONE} if suffix == ".lzma" else {}
            file = stack.enter_context(PACKERS[suffix].open(file, "wb", **older))
        if suffix == _NPY:
            write_npy_header(file, layout, 0, channels)
        start = file.tell() if suffix == _NPY else 0

        def write(samples: np.ndarray) -> None:
            file.write(layout.encode(samples))
            if is_pipe(path):
                file.flush()

        yield write
        if suffix == _NPY:
            count = (file.tell() - start) // layout.size
            file.seek(0)
            write_npy_header(file, layout, count // channels, channels)


@contextmanager
def _wav(path: Path, layout: SampleFormat, sample_rate: float, channels: int) -> Iterator[Write]:
    if not (coding := _WAV_CODINGS.get(layout.name[1:])):
        held = ", ".join(layout.name[0] + name for name in _WAV_CODINGS)
        raise ValueError(f"a WAV file holds {held}, not {layout.name}")
    if not (float(sample_rate).is_integer() and sample_rate < 2**31):
        raise ValueError(f"a WAV file holds a whole sample rate, not {sample_rate:.10g} Hz")
    library, kind = _library("soundfile", "WAV"), path.suffix[1:].upper()
    parts = 2 if layout.is_complex else 1
    with whole_file(path) as partial:
        partial.touch()  # libsndfile would not say why it cannot
        try:
            with library.SoundFile(
                partial, "w", int(sample_rate), parts * channels, coding, format=kind
            ) as file:

                def write(samples: np.ndarray) -> None:
                    size = (file.frames * channels + len(samples)) * layout.size
                    if kind == "WAV" and size > _MOST_WAV_BYTES:
                        raise ValueError("a .wav file ends at 4 GiB; name it .rf64")
                    # Rounded here, because libsndfile would round down.
                    rounded = layout.decode(layout.encode(samples))
                    tracks = rounded.view(np.float32).reshape(-1, 2)[:, :parts].copy()
                    file.write(tracks.reshape(-1, parts * channels))

                yield write
        except (RuntimeError, AssertionError) as error:  # how soundfile reports a full disk
            raise OSError(f"{path}: could not be written whole ({error})") from None


@contextmanager
def _sigmf(
    path: Path, layout: SampleFormat, rate: float, description: str, channels: int
) -> Iterator[Write]:
    library, is_archive = _library("sigmf", "SigMF"), path.suffix.lower() == ARCHIVE
    with ExitStack() as stack:
        targets = [stack.enter_context(whole_file(name)) for name in files_written_for(path)]
        data = targets[-1]
        if is_archive:
            data = data.with_name(data.name + DATA)
            stack.callback(data.unlink, missing_ok=True)
        with open(data, "wb") as file:
            yield lambda samples: file.write(layout.encode(samples))
        fields = {"core:datatype": layout.name, "core:sample_rate": rate}
        fields |= {"core:num_channels": channels} if channels > 1 else {}
        metadata = library.SigMFFile(global_info=fields | {"core:description": description})
        metadata.add_capture(0)
        with open(targets[0], "wb") as file:
            if is_archive:
                metadata.set_data_file(data)
                metadata.archive(name=path.stem, fileobj=file)
            else:
                file.write(metadata.dumps().encode())
