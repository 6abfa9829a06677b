"""Print a line for each good packet in a recording, or from a radio."""

import re
import sys
from argparse import ArgumentParser, Namespace

from .console import say
from .filter_options import add_algorithm_options, filter_options
from .streams.inputs import USUAL, add_input_options, open_input
from .values import hertz

# What comes off the air must not start a new line or steer the terminal.
_CONTROL = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f]")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--code", required=True, help="such as gold5:3")
    parser.add_argument("--chip-rate", type=hertz, default=1e6, metavar="HZ", help="default 1e6")
    parser.add_argument(
        "--max-offset",
        type=hertz,
        metavar="HZ",
        help="search this far each way (default: 5%% of the chip rate)",
    )
    add_algorithm_options(parser)
    add_input_options(parser, radio=True)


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
    from ..dsp.packets.receiver import PacketReceiver

    printer = _Printer()
    with open_input(options, USUAL) as source:
        receiver = PacketReceiver(
            options.code,
            source.sample_rate,
            chip_rate=options.chip_rate,
            intermediate_frequency=source.intermediate_frequency,
            max_offset=options.max_offset,
            algorithm=options.algorithm,
            **filter_options(options),
        )
        if source.samples is not None and source.samples < receiver.shortest_burst:
            raise ValueError(
                f"{options.file} is too short to hold a packet: it has {source.samples} samples, "
                f"and the shortest takes {receiver.shortest_burst}. "
                "Check the file, --format and --rate"
            )
        receiver.skip(source.first)
        for packet in receiver.stream(source.chunks()):
            if packet.payload is None:
                printer.failed += 1
            else:
                printer.print(packet.payload, packet.sinr_db, packet.frequency_hz)
        say(printer.summary())
