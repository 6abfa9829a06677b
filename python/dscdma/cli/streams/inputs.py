"""The options that name a command's input, and what every input offers."""

from argparse import ArgumentParser, Namespace
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ..console import progress, say
from ..values import hertz
from .radio_options import add_radio_options, refuse_radio_options

if TYPE_CHECKING:
    import numpy as np

    from ...formats.recordings import Recording

USUAL = ("cf32_le", 2e6)  # what our own commands write unless told otherwise


class Input:
    """Rates and frequencies are in Hz."""

    sample_rate: float
    intermediate_frequency: float
    samples: int | None = None  # if known beforehand
    first = 0  # samples skipped
    is_complex = True
    files: tuple[Path, ...] = ()
    was_interrupted = False

    @property
    def backlog(self) -> float:
        """Seconds of samples that a live radio has delivered, and `chunks` has not yet given."""
        return 0.0

    def chunks(self) -> "Generator[np.ndarray | None, None, None]":
        """The samples, with None wherever some were lost. A pipe or a radio gives an empty array
        now and then while it has nothing, and Ctrl-C ends it."""
        raise NotImplementedError

    def interrupt(self) -> bool:
        """End a pipe or a radio as Ctrl-C does, for a caller whose `chunks` run in another thread.
        False for a file, which has no such end."""
        return False


class FileInput(Input):
    def __init__(self, recording: "Recording", intermediate_frequency: float) -> None:
        self._recording, self.intermediate_frequency = recording, intermediate_frequency
        self.sample_rate, self.samples = recording.sample_rate, recording.samples
        self.first, self.files = recording.first, recording.files
        self.is_complex = recording.sample_format.is_complex

    def chunks(self) -> "Generator[np.ndarray | None, None, None]":
        with progress(self.samples, "sample") as bar:
            for chunk in self._recording.chunks():
                yield chunk
                bar.update(len(chunk))


def add_input_options(parser: ArgumentParser, *, radio: bool) -> None:
    parser.add_argument(
        "file",
        nargs="?" if radio else None,
        metavar="FILE",
        help="WAV, SigMF, raw samples and more; - is standard input",
    )
    group = parser.add_argument_group("recording", "format and rate come from the file or its name")
    group.add_argument("--format", help="cf32_le, ci16_le, ci8, cu8, ri8, or another usual name")
    group.add_argument("--rate", type=hertz, metavar="HZ", help="sample rate, such as 2.4M")
    group.add_argument(
        "--if",
        type=hertz,
        default=0.0,
        dest="intermediate_frequency",
        metavar="HZ",
        help="where the signal is centred (default 0)",
    )
    group.add_argument("--conjugate", action="store_true", help="the file holds I - jQ")
    group.add_argument("--channel", type=int, metavar="N", help="of several, from 0")
    group.add_argument("--skip", type=float, default=0.0, metavar="SECONDS", help="of a file")
    group.add_argument(
        "--duration", type=float, metavar="SECONDS", help="default: to the end, or until Ctrl-C"
    )
    if radio:
        add_radio_options(parser, transmits=False)


@contextmanager
def open_input(
    options: Namespace, defaults: tuple[str | None, float | None] = (None, None)
) -> Iterator[Input]:
    """Report inside the block: if Ctrl-C has ended a pipe, it is raised when the block ends."""
    from ...formats.files import is_pipe
    from ...formats.recordings import open_recording
    from .live_inputs import PipeInput, RadioInput

    if (options.file is None) == (getattr(options, "device", None) is None):
        raise ValueError("give either a FILE or --device ARGS")
    if options.file is None:
        yield RadioInput(options, USUAL[1] if options.rate is None else options.rate)
        return
    refuse_radio_options(options)
    recording = open_recording(
        options.file,
        options.format,
        options.rate,
        conjugate=options.conjugate,
        channel=options.channel,
        skip=options.skip,
        duration=options.duration,
        defaults=defaults,
    )
    name = "standard input" if options.file == "-" else options.file
    say(f"Reading {name} as {recording.description}")
    kind = PipeInput if is_pipe(options.file) else FileInput
    yield (source := kind(recording, options.intermediate_frequency))
    if source.was_interrupted:
        raise KeyboardInterrupt
