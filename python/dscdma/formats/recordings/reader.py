"""Opening a recording, and reading its samples as a stream."""

import math
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from ... import checks
from ..files import PathLike, is_pipe, user_path
from .byte_stream import ByteStream
from .containers import could_be_floats, open_container
from .description import Description
from .names import describe_by_name, is_demodulated_audio
from .sample_format import CF32, HELP, SampleFormat
from .sigmf_files import has_text, sigmf_pair

CHUNK = 1 << 18  # samples: 2 MiB, which makes the cost of a Python call negligible
_REAL_ADVICE = "give --format, such as s16 for 16-bit sound, and --rate"
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Recording:
    path: Path
    files: tuple[Path, ...]
    sample_format: SampleFormat
    sample_rate: float
    description: str  # what was taken, and from where
    conjugate: bool
    channel: int | None  # None for all of them
    channels: int  # in the file; 0 if a pipe has yet to say
    first: int  # samples skipped
    most: float  # samples wanted
    samples: int | None  # that `chunks` will give; None for a pipe or a compressed file
    # A pipe cannot be opened twice.
    _opened: list[tuple[ExitStack, ByteStream, Description]] = field(repr=False, compare=False)

    @property
    def antennas(self) -> int:
        return self.channels if self.channel is None else 1

    def chunks(self) -> Iterator[np.ndarray]:
        """Complex samples, with integers scaled to ±1, and a column for each of several antennas.
        A pipe's come as soon as they arrive."""
        stack, stream, stated = self._opened.pop() if self._opened else _open(self.path)[:3]
        with stack:
            channels = self.channels or stated.channels
            frame, rest = self.sample_format.size * channels, b""
            for data in self._bytes(stream, stated, frame):
                data = rest + data
                whole = len(data) - len(data) % frame
                samples, rest = self.sample_format.decode(data[:whole]), data[whole:]
                samples = samples.reshape(-1, channels)
                if self.channel is not None:
                    samples = np.ascontiguousarray(samples[:, self.channel])
                yield samples.conj() if self.conjugate else samples
            if rest:
                warnings.warn(
                    f"{stream.name} ends in the middle of a sample; read up to the cut",
                    stacklevel=2,
                )

    def _bytes(self, stream: ByteStream, stated: Description, frame: int) -> Iterator[bytes]:
        unwanted, wanted = self.first * frame, self.most * frame
        read = stream.read1 if is_pipe(self.path) else stream.read
        most = CHUNK * self.sample_format.size
        for left in stated.runs:
            skipped = stream.skip(min(unwanted, left))
            unwanted, left = unwanted - skipped, left - skipped
            while data := read(size) if (size := int(min(left, wanted, most))) else b"":
                left, wanted = left - len(data), wanted - len(data)
                yield data
            if not wanted:
                return


def _open(path: Path) -> tuple[ExitStack, ByteStream, Description, list[Path]]:
    with ExitStack() as stack:
        stream, stated, files = open_container(path, stack)
        return stack.pop_all(), stream, stated, files


def _first_known(*offers: tuple[_Value | None, str]) -> tuple[_Value | None, str]:
    return next((offer for offer in offers if offer[0] is not None), (None, ""))


def _settle(
    path: Path,
    stated: Description,
    given: tuple[str | None, float | None],
    defaults: tuple[str | None, float | None],
) -> tuple[SampleFormat, float, str, str]:
    """The format and the rate, and where each came from."""
    asked, usual = (SampleFormat.named(name) if name else None for name in (given[0], defaults[0]))
    own = f"from its {stated.source}"
    if not asked and stated.unknown_format:
        raise ValueError(f"{path} has the unknown format {stated.unknown_format}; give --format")
    if asked and stated.is_decoded:  # only whether its tracks are I and Q is still open
        asked = replace(CF32, is_complex=asked.is_complex)
    layout, format_from = _first_known(
        (asked, "as given"), (stated.sample_format, own), (usual, "assumed")
    )
    rate, rate_from = _first_known(
        (given[1], "as given"),
        (stated.sample_rate, own),
        (describe_by_name(path).sample_rate, "from its name"),
        (defaults[1], "assumed"),
    )
    if layout is None:
        raise ValueError(f"the format of {path} is unknown; {_format_advice(path)}")
    if rate is None:
        raise ValueError(f"the sample rate of {path} is unknown; give it in Hz, as in --rate 4e6")
    rate = checks.rate(f"the sample rate of {path}", rate)
    return layout, rate, format_from, rate_from


def _format_advice(path: Path) -> str:
    pair = sigmf_pair(path)
    missing = f"{pair[0].name} is missing or empty, so " if pair and not has_text(pair[0]) else ""
    return f"{missing}give --format: {HELP}"


def _with_antennas(stated: Description, antennas: int, is_real: bool) -> Description:
    """Where a file leaves its channels open: in raw samples, and in tracks that may be I and Q."""
    if stated.is_paired and stated.sample_format and (is_real or antennas == 2 * stated.channels):
        real = replace(stated.sample_format, is_complex=False)
        return replace(stated, sample_format=real, channels=2 * stated.channels)
    return replace(stated, channels=antennas) if stated.is_raw and antennas else stated


def _checked_channel(
    channel: int | None, stated: Description, path: Path, takes_all: bool
) -> int | None:
    if channel is None and stated.channels > 1:
        if takes_all:
            return None
        raise ValueError(
            f"{path} has several channels; pick one with --channel, from 0 to {stated.channels - 1}"
        )
    return checks.integer("channel", channel or 0, 0, stated.channels - 1)


def open_recording(
    path: PathLike,
    sample_format: str | None = None,
    sample_rate: float | None = None,
    *,
    conjugate: bool = False,
    channel: int | None = None,
    skip: float = 0.0,
    duration: float | None = None,
    defaults: tuple[str | None, float | None] = (None, None),
    antennas: int = 0,
) -> Recording:
    """Arguments outrank what the file says, which outranks its name, which outranks `defaults`: a
    format and a rate. `skip` and `duration` are in seconds. "-" is standard input.

    With `antennas`, all channels are read unless one is picked, and a file that does not say has so
    many. If the format given, or else the default, is real, a stereo file is two microphones.
    """
    path = user_path(path)
    if path.is_dir():
        raise ValueError(f"{path} is a folder; give a recording")
    conjugate, skip = checks.flag("conjugate", conjugate), checks.number("skip", skip, 0, 1e9)
    if duration is not None:
        checks.number("duration", duration, 0, 1e9, above_low=True)
    # With nothing to learn from a pipe, there is no need to wait for its writer.
    is_deferred = is_pipe(path) and sample_format and sample_rate and channel is None
    is_deferred = is_deferred and antennas < 2
    stack, stream, stated, files = (
        (ExitStack(), None, Description(""), [path]) if is_deferred else _open(path)
    )
    with stack:
        named = sample_format or defaults[0]
        is_real = bool(named) and not SampleFormat.named(named).is_complex
        stated = _with_antennas(stated, antennas, is_real)
        channel = _checked_channel(channel, stated, path, bool(antennas))
        layout, rate, format_from, rate_from = _settle(
            path, stated, (sample_format, sample_rate), defaults
        )
        is_guess = format_from in ("assumed", "from its name")
        is_floats = replace(layout, is_complex=True) == CF32
        if stream and is_guess and is_floats and not could_be_floats(stream, path):
            advice = _format_advice(path) if layout.is_complex else _REAL_ADVICE
            raise ValueError(f"{stream.name} does not hold {layout.name}; {advice}")
        if conjugate and not layout.is_complex:
            warnings.warn(
                f"{path} holds real samples, which conjugating leaves as they are; for an inverted "
                "spectrum, negate the intermediate frequency",
                stacklevel=2,
            )
        if is_demodulated_audio(path):
            warnings.warn(
                f"by its name, {path} is audio that SDR++ demodulated; for I and Q, record "
                "its baseband",
                stacklevel=2,
            )
        first, most = round(skip * rate), math.inf if duration is None else round(duration * rate)
        samples = None
        if stream and stream.size is not None:
            with warnings.catch_warnings():  # reading the samples will give them
                warnings.simplefilter("ignore")
                size = sum(map(stream.skip, stated.runs)) // (layout.size * stated.channels)
            if first and first >= size:
                raise ValueError(f"cannot skip {skip:g} s: {path} lasts {size / rate:g} s")
            samples = int(min(size - first, most))
        return Recording(
            path,
            tuple(files),
            layout,
            rate,
            f"{layout.name} ({format_from}) at {rate:.10g} Hz ({rate_from})",
            conjugate,
            channel,
            0 if is_deferred else stated.channels,
            first,
            most,
            samples,
            [(stack.pop_all(), stream, stated)] if stream and is_pipe(path) else [],
        )


def read_recording(
    path: PathLike,
    *,
    sample_format: str | None = None,
    sample_rate: float | None = None,
    conjugate: bool = False,
    channel: int | None = None,
    skip: float = 0.0,
    duration: float | None = None,
) -> tuple[np.ndarray, float]:
    """A recording's samples as complex64, with integers scaled to ±1, and its rate in Hz.

    It opens WAV, SigMF, File Meta Sink, .npy and raw files, compressed or not, and the sound files
    that soundfile decodes. `sample_format`, such as "ci8", and `sample_rate` are needed only where
    neither the file nor its name gives them.
    `conjugate` is for recorders that store I − jQ. `channel` picks one of several, from 0. `skip`
    and `duration` are in seconds.

        samples, rate = dscdma.read_recording("capture.wav", skip=1.5, duration=0.1)
    """
    recording = open_recording(**checks.arguments(locals()))
    return np.concatenate([np.zeros(0, np.complex64), *recording.chunks()]), recording.sample_rate
