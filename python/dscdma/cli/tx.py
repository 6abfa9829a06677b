"""Send each line of a text file as a packet, to a file or a radio."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .console import progress, say
from .streams.outputs import add_output_options, open_output

_MOST_BYTES = 64 << 20
_SILENCE_AT_ONCE = 1 << 18  # samples


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("messages", type=Path, metavar="MESSAGES.txt", help="- is standard input")
    parser.add_argument("--code", required=True, help="such as gold5:3")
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

    advice = ", or name its code page, as in --encoding cp1252"
    if not (text := read_text(path, _MOST_BYTES, encoding, advice)):
        raise ValueError(f"{path} is empty; write a message on each line")
    payloads = text.removesuffix("\n").encode().split(b"\n")
    for number, payload in enumerate(payloads, 1):
        try:
            check_payload(payload)
        except ValueError as error:
            raise ValueError(f"{path}, line {number}: {error}") from None
    return payloads


def run(options: Namespace) -> None:
    import numpy as np

    from ..dsp.packets.layouts import CODED, PLAIN
    from ..dsp.packets.modulator import Modulator

    payloads = _read_payloads(options.messages, options.encoding)
    version = (CODED if options.fec else PLAIN).version
    description = (
        f"gr-dscdma frames, version {version}, {options.code}, {options.chip_rate:g} chip/s"
    )
    with (
        open_output(options, description, [options.messages]) as output,
        progress(len(payloads), "packet") as bar,
    ):
        modulator = Modulator(
            options.code, output.sample_rate, options.chip_rate, options.amplitude, options.fec
        )
        gap = modulator.gap_samples(options.gap)
        for number, payload in enumerate(payloads):
            for left in range(gap if number else 0, 0, -_SILENCE_AT_ONCE):
                output.write(np.zeros(min(left, _SILENCE_AT_ONCE), np.complex64))
            output.write(modulator.burst(payload))
            bar.update()
    say(f"{len(payloads)} packets {output.outcome}")
