"""Print a line for each good packet in a recording, or from a radio."""

import re
import sys
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from typing import Any

from . import shared
from .radio import add_radio_options, open_radio

_RATE = 2e6
# What comes off the air must not start a new line or steer the terminal.
_CONTROL = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f]")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", metavar="FILE", help="cf32_le at 2e6 Hz unless told otherwise"
    )
    parser.add_argument("--code", required=True, help="such as gold5:3")
    parser.add_argument("--chip-rate", type=float, default=1e6, metavar="HZ", help="default 1e6")
    parser.add_argument(
        "--max-offset",
        type=float,
        metavar="HZ",
        help="search this far each way (default: 5%% of the chip rate)",
    )
    parser.add_argument(
        "--duration",
        type=float,
        metavar="SECONDS",
        help="how long a radio listens (default: until Ctrl-C)",
    )
    shared.add_algorithm_options(parser)
    shared.add_recording_options(parser)
    add_radio_options(parser, 915e6)


class _Printer:
    def __init__(self) -> None:
        self.good = self.failed = 0
        self._sinr_sum = self._frequency_sum = 0.0

    def print(self, payload: bytes, sinr_db: float, frequency_hz: float) -> None:
        text = payload.decode("utf-8", "backslashreplace")
        line = _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)
        sys.stdout.buffer.write(line.encode() + b"\n")
        sys.stdout.flush()
        self.good += 1
        self._sinr_sum += sinr_db
        self._frequency_sum += frequency_hz

    def summary(self) -> str:
        counts = f"{self.good} packets received, {self.failed} failed the CRC"
        if not self.good:
            return f"{counts}. Check --code, --format, --rate and --if"
        sinr_db, offset = self._sinr_sum / self.good, self._frequency_sum / self.good
        return f"{counts}; mean SINR {sinr_db:.1f} dB, mean frequency offset {offset:+.0f} Hz"


def run(options: Namespace) -> None:
    if (options.file is None) == (options.device is None):
        raise ValueError("give either a FILE or --device ARGS")
    settings = shared.filter_options(options) | {
        "chip_rate": options.chip_rate,
        "intermediate_frequency": options.intermediate_frequency,
        "max_offset": options.max_offset,
        "algorithm": options.algorithm,
    }
    printer = _Printer()
    (_read if options.file else _listen)(options, settings, printer)
    shared.say(printer.summary())


def _read(options: Namespace, settings: dict[str, Any], printer: _Printer) -> None:
    from ..dsp.packets.receiver import PacketReceiver

    if options.duration is not None:
        raise ValueError("--duration applies to a radio only")
    recording = shared.recording_from(options, ("cf32_le", _RATE))
    receiver = PacketReceiver(options.code, recording.sample_rate, **settings)
    if recording.samples is not None and recording.samples < receiver.shortest_burst:
        raise ValueError(
            f"{options.file} is too short to hold a packet: it has {recording.samples} samples, "
            f"and the shortest takes {receiver.shortest_burst}. Check the file, --format and --rate"
        )
    for packet in receiver.stream(shared.chunks_with_progress(recording)):
        if packet.payload is None:
            printer.failed += 1
        else:
            printer.print(packet.payload, packet.sinr_db, packet.frequency_hz)


def _listen(options: Namespace, settings: dict[str, Any], printer: _Printer) -> None:
    from .. import checks
    from ..blocks import messages
    from ..blocks.packet_receiver import packet_receiver
    from ..blocks.runtime import blocks, gr, run_to_end

    if options.duration is not None:
        checks.number("--duration", options.duration, 0, 1e8, above_low=True)
    rate = _RATE if options.rate is None else options.rate
    receiver = packet_receiver(options.code, rate, **settings)
    flowgraph, sink = gr.top_block(), gr.basic_block("printer", [], [])

    def print_pdu(pdu: Any) -> None:
        metadata, payload = messages.from_pmt(pdu)
        try:
            printer.print(bytes(payload), metadata["sinr_db"], metadata["frequency_hz"])
        except BrokenPipeError:
            flowgraph.stop()

    messages.listen(sink, "pdus", print_pdu)
    conjugate = [blocks.conjugate_cc()] if options.conjugate else []
    flowgraph.connect(open_radio(options, "source", rate), *conjugate, receiver)
    flowgraph.msg_connect(receiver, "pdus", sink, "pdus")
    shared.say(f"Listening at {options.frequency / 1e6:g} MHz; Ctrl-C stops")
    with suppress(KeyboardInterrupt):
        run_to_end(flowgraph, options.duration)
    printer.failed = receiver.result()["failed"]
