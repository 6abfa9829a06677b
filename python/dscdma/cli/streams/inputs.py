"""The options that name a command's input, and opening it."""

import math
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...text import escaped
from ..console import say, warn
from ..values import count, hertz
from .radio_options import add_radio_options, open_radio, refuse_radio_options
from .sample_input import FileInput, Input
from .sound import SOUND, add_sound_options, open_sound_card, uses_sound_card

if TYPE_CHECKING:
    from ...formats.recordings import Recording

USUAL = ("cf32_le", 2e6)  # what our own commands write unless told otherwise
_REAL_OR_COMPLEX = (".s8", ".u8", ".s16", ".f32")  # real to inspectrum, and I and Q to old SatDump


def add_centre_option(parser: Any, meaning: str) -> None:
    name = "intermediate_frequency"
    parser.add_argument("--if", type=hertz, default=0.0, dest=name, metavar="HZ", help=meaning)


def add_input_options(
    parser: ArgumentParser, *, radio: bool, sound: bool = True, frequency: float | None = 915e6
) -> None:
    """`radio` offers --device, and with it `sound` offers --sound. `frequency` is a radio's
    default carrier, in Hz."""
    parser.add_argument(
        "file",
        nargs="?" if radio else None,
        metavar="FILE",
        help="WAV, SigMF, raw samples and more; - is standard input",
    )
    parser.add_argument("others", nargs="*", metavar="FILE", help="one for each further antenna")
    parser.add_argument(
        "--antennas",
        type=count,
        metavar="N",
        help="channels of a radio, a sound card or a raw file, or real tracks of a WAV file",
    )
    group = parser.add_argument_group("recording", "format and rate come from the file or its name")
    group.add_argument("--format", help="cf32_le, ci16_le, ci8, cu8, ri8, or another usual name")
    group.add_argument("--rate", type=hertz, metavar="HZ", help="sample rate, such as 2.4M")
    add_centre_option(group, "where the signal is centred (default 0)")
    group.add_argument(
        "--conjugate",
        action="store_true",
        help="the file holds I - jQ, or a real spectrum that is inverted",
    )
    group.add_argument("--channel", type=int, metavar="N", help="only this one, from 0")
    group.add_argument("--skip", type=float, default=0.0, metavar="SECONDS", help="of a file")
    group.add_argument(
        "--duration", type=float, metavar="SECONDS", help="default: to the end, or until Ctrl-C"
    )
    if radio:
        add_radio_options(parser, transmits=False, frequency=frequency)
    if radio and sound:
        add_sound_options(parser)


@contextmanager
def open_input(
    options: Namespace,
    defaults: tuple[str | None, float | None] = (None, None),
    *,
    signal_bandwidth: float | None = None,
    antennas: int | None = None,
) -> Iterator[Input]:
    """Report inside the block: if Ctrl-C has ended a pipe, it is raised when the block ends.

    `defaults` are a format and a rate. A command with no --chip-rate gives `signal_bandwidth`, in
    Hz, and a radio then runs at no less than that default rate. A command that combines
    antennas by itself gives how many there are if neither the options nor the files say.
    """
    from ...dsp.filters.window import checked_antennas
    from ...formats.files import is_pipe
    from ...formats.recordings.antennas import AntennaFiles
    from .live_inputs import DeviceInput, PipeInput, check_device_input

    asked = antennas if options.antennas is None else options.antennas
    antennas = checked_antennas(1 if asked is None else asked)
    is_card = uses_sound_card(options, options.file)
    if (options.file is None and not is_card) == (getattr(options, "device", None) is None):
        raise ValueError("give either a FILE or --device ARGS")
    if getattr(options, "device", None) is None:
        refuse_radio_options(options)
    if options.file is None:
        check_device_input(options)
        if is_card:
            rate = SOUND[1] if options.rate is None else options.rate
            device = open_sound_card(
                options.sound_card, rate, transmits=False, microphones=antennas
            )
        else:
            rates = options.rate, defaults[1] or USUAL[1], signal_bandwidth
            device = open_radio(options, *rates, transmits=False, antennas=antennas)
        yield _centred(DeviceInput(device, options), options)
        return
    paths = [options.file, *options.others]
    if paths.count("-") > 1:
        raise ValueError("standard input can be only one of the files")
    parts = [_open_file(path, options, defaults, 1 if options.others else asked) for path in paths]
    recording = AntennaFiles(parts) if options.others else parts[0]
    found = checked_antennas(recording.antennas)
    if options.antennas not in (None, found) and options.channel is None:
        raise ValueError(
            f"--antennas is {options.antennas}, but there are {found} in {', '.join(paths)}; "
            "leave it out, or pick one with --channel"
        )
    kind = PipeInput if any(map(is_pipe, paths)) else FileInput
    yield (source := _centred(kind(recording, options.intermediate_frequency), options))
    if source.was_interrupted:
        raise KeyboardInterrupt


def _centred(source: Input, options: Namespace) -> Input:
    """Real samples hold a carrier's alias, and its mirror image, which is its conjugate."""
    from ... import checks

    given = checks.frequency("--if", options.intermediate_frequency)
    if source.is_complex:
        return source
    if options.conjugate and not given:
        raise ValueError("--conjugate inverts real samples around their --if, so give that too")
    alias = math.remainder(given, source.sample_rate)
    if alias != given:
        inverted = ", inverted" * (alias * given < 0)
        say(f"At this rate, --if {given:.10g} appears at {abs(alias):.10g} Hz{inverted}")
    source.intermediate_frequency = -alias if options.conjugate else alias
    return source


def _open_file(
    path: str, options: Namespace, defaults: tuple[str | None, float | None], antennas: int | None
) -> "Recording":
    from ...formats.recordings import open_recording
    from .antennas import microphones_of

    recording = open_recording(
        path,
        options.format,
        options.rate,
        channel=options.channel,
        skip=options.skip,
        duration=options.duration,
        defaults=SOUND if getattr(options, "sound", False) else defaults,
        antennas=antennas or 1,
    )
    if recording.sample_format.is_complex:  # for real samples, `_centred` sees to it
        recording = replace(recording, conjugate=options.conjugate)
    tracks = f", from {recording.antennas} antennas" * (recording.antennas > 1)
    if getattr(options, "sound", False) and recording.antennas > 1 and (antennas or 1) == 1:
        channel, tracks = microphones_of(recording, can_combine=antennas is not None)
        recording = replace(recording, channel=channel)
    name = "standard input" if path == "-" else escaped(path)
    say(f"Reading {name} as {recording.description}{tracks}")
    is_stated = options.format or options.intermediate_frequency
    suffix = Path(path).suffix.lower()
    if suffix in _REAL_OR_COMPLEX and not (recording.sample_format.is_complex or is_stated):
        warn(f"{suffix} is taken for real samples; for I and Q, give --format c{suffix[1:]}")
    return recording
