"""Send each line of a text file as a packet, to a file or a radio."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .radio import add_radio_options, open_radio
from .shared import say

_MOST_BYTES = 64 << 20
_FLUSH_SAMPLES = 1 << 21
_SILENCE_AT_ONCE = 1 << 18  # samples


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("messages", type=Path, metavar="MESSAGES.txt")
    parser.add_argument("--code", required=True, help="such as gold5:3")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE.cf32",
        help="cf32_le, or SigMF if it ends in .sigmf-meta, .sigmf-data or .sigmf",
    )
    parser.add_argument(
        "--rate", type=float, default=2e6, metavar="HZ", help="sample rate (default 2e6)"
    )
    parser.add_argument("--chip-rate", type=float, default=1e6, metavar="HZ", help="default 1e6")
    parser.add_argument(
        "--amplitude", type=float, default=0.8, help="peak, of full scale (default 0.8)"
    )
    parser.add_argument(
        "--gap",
        type=float,
        default=0.0,
        metavar="SECONDS",
        help="silence between packets (default 0)",
    )
    add_radio_options(parser, None)


def _read_payloads(path: Path) -> list[bytes]:
    from ..dsp.packets.frame import check_payload
    from ..formats.files import read_text

    if not (text := read_text(path, _MOST_BYTES)):
        raise ValueError(f"{path} is empty; write a message on each line")
    payloads = text.removesuffix("\n").encode().split(b"\n")
    for number, payload in enumerate(payloads, 1):
        try:
            check_payload(payload)
        except ValueError as error:
            raise ValueError(f"{path}, line {number}: {error}") from None
    return payloads


def run(options: Namespace) -> None:
    if (options.out is None) == (options.device is None):
        raise ValueError("give either --out FILE or --device ARGS")
    payloads = _read_payloads(options.messages)
    (_write if options.out else _transmit)(payloads, options)
    say(f"{len(payloads)} packets {f'saved in {options.out}' if options.out else 'sent'}")


def _write(payloads: list[bytes], options: Namespace) -> None:
    from tqdm import tqdm

    from ..dsp.packets.frame import VERSION
    from ..dsp.packets.modulator import Modulator
    from ..formats.files import check_outputs
    from ..formats.recordings import files_written_for, write_recording

    check_outputs(files_written_for(options.out), [options.messages])
    modulator = Modulator(options.code, options.rate, options.chip_rate, options.amplitude)
    gap = modulator.gap_samples(options.gap)
    description = (
        f"gr-dscdma frames, version {VERSION}, {options.code}, {options.chip_rate:g} chip/s"
    )
    with write_recording(options.out, options.rate, description) as file:
        for number, payload in enumerate(tqdm(payloads, unit="packet", delay=2, leave=False)):
            for left in range(gap if number else 0, 0, -_SILENCE_AT_ONCE):
                file.write(bytes(8 * min(left, _SILENCE_AT_ONCE)))
            file.write(modulator.burst(payload).tobytes())


def _transmit(payloads: list[bytes], options: Namespace) -> None:
    from ..blocks.messages import pmt
    from ..blocks.packet_transmitter import MOST_QUEUED, packet_transmitter
    from ..blocks.runtime import gr, run_to_end

    if len(payloads) > MOST_QUEUED:
        raise ValueError(f"a radio takes at most {MOST_QUEUED} lines at a time")
    transmitter = packet_transmitter(
        options.code,
        options.rate,
        chip_rate=options.chip_rate,
        amplitude=options.amplitude,
        gap=options.gap,
    )
    radio = open_radio(options, "sink", options.rate)
    for payload in payloads[:-1]:
        transmitter.send(payload)
    # gr-soapy's burst mode starts from an uninitialised counter, and can drop bursts or hang.
    # Silence pushes the last packet through the driver's buffers instead.
    transmitter.set_gap(min(_FLUSH_SAMPLES / options.rate, 60))
    transmitter.send(payloads[-1])
    # As if its message source had finished: the block ends once its queue is empty.
    transmitter.gateway._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    flowgraph = gr.top_block()
    flowgraph.connect(transmitter, radio)
    run_to_end(flowgraph)
