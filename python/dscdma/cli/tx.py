"""Send each line of a text file or a pipe as a packet, to a file, a radio or a sound card."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path
from threading import Event

from ..errors import in_context
from .console import progress, say, warn
from .streams.interrupts import ctrl_c_calls
from .streams.outputs import add_output_options, open_output
from .values import CODE_HELP, code_files, read_code

_MOST_BYTES = 64 << 20  # of a file of messages, which would take hours to send
_SILENCE_AT_ONCE = 1 << 18  # samples, so that a long gap needs little memory
_ADVICE = ", or name its code page, as in --encoding cp1252"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("messages", type=Path, metavar="MESSAGES.txt", help="- is standard input")
    parser.add_argument("--code", required=True, help=CODE_HELP)
    parser.add_argument(
        "--fec", action="store_true", help="coded frames: twice as long, and 10 dB sturdier"
    )
    parser.add_argument(
        "--encoding", help="of MESSAGES.txt, such as cp1252 (default: UTF-8, or as its mark says)"
    )
    parser.add_argument(
        "--gap",
        type=float,
        default=0.0,
        metavar="SECONDS",
        help="silence between packets (default 0)",
    )
    add_output_options(parser)


def _read_payloads(path: Path, encoding: str | None) -> list[bytes]:
    from ..dsp.packets.frame import check_payload
    from ..formats.files import read_text

    if not (text := read_text(path, _MOST_BYTES, encoding, _ADVICE)):
        raise ValueError(f"{path} is empty; write a message on each line")
    payloads = text.removesuffix("\n").encode().split(b"\n")
    for number, payload in enumerate(payloads, 1):
        with in_context(f"{path}, line {number}"):
            check_payload(payload)
    return payloads


def _arriving_payloads(options: Namespace, interrupted: Event, skipped: Event) -> Iterator[bytes]:
    """A bad line is left out, since those before it have gone and more may come."""
    from ..dsp.packets.frame import MAX_PAYLOAD
    from ..formats.files import decode_lines
    from .streams.lines import arriving_bytes

    pieces, number = arriving_bytes(options.messages, interrupted.is_set), 0
    for number, line in enumerate(decode_lines(pieces, options.encoding, MAX_PAYLOAD), 1):
        if "\0" in line:
            problem = f"it is not {options.encoding or 'Unicode'} text; send UTF-8{_ADVICE}"
        elif len(line.encode()) > MAX_PAYLOAD:
            problem = f"a payload has at most {MAX_PAYLOAD} bytes"
        else:
            yield line.encode()
            continue
        warn(f"line {number} was left out: {problem}")
        skipped.set()
    if not number and interrupted.is_set():
        raise KeyboardInterrupt
    if not number:
        raise ValueError(f"{options.messages} is empty; write a message on each line")


def _send(payloads: Iterable[bytes], total: int | None, options: Namespace) -> None:
    """`total` is None if the payloads are still to come."""
    import numpy as np

    from ..dsp.codes import as_real_code
    from ..dsp.packets.layouts import CODED, PLAIN
    from ..dsp.packets.modulator import Modulator

    code, count = as_real_code(read_code(options.code)), 0
    version = (CODED if options.fec else PLAIN).version
    description = (
        f"gr-dscdma frames, version {version}, {options.code}, {options.chip_rate:g} chip/s"
    )
    inputs = [options.messages, *code_files(options.code)]
    with (
        open_output(options, description, inputs, has_pauses=total is None) as output,
        progress(total, "packet") if total else nullcontext() as bar,
    ):
        modulator = Modulator(
            code, output.sample_rate, options.chip_rate, options.amplitude, options.fec
        )
        gap = modulator.gap_samples(options.gap)
        for count, payload in enumerate(payloads, 1):
            for left in range(gap if count > 1 else 0, 0, -_SILENCE_AT_ONCE):
                output.write(np.zeros(min(left, _SILENCE_AT_ONCE), np.complex64))
            output.write(modulator.burst(payload))
            if bar is not None:
                bar.update()
    say(f"{count} packets {output.outcome}")


def run(options: Namespace) -> int:
    from ..formats.files import check_encoding
    from .streams.lines import is_live

    check_encoding(options.encoding)
    if not is_live(options.messages):
        payloads = _read_payloads(options.messages, options.encoding)
        _send(payloads, len(payloads), options)
        return 0
    interrupted, skipped = Event(), Event()
    with ctrl_c_calls(interrupted.set):
        _send(_arriving_payloads(options, interrupted, skipped), None, options)
    if interrupted.is_set():
        raise KeyboardInterrupt
    return 2 if skipped.is_set() else 0
