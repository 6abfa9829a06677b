"""Print a line for each good packet in a recording, or from a radio."""

import json
import sys
from argparse import ArgumentParser, Namespace
from collections import Counter
from typing import TYPE_CHECKING

from ..text import escaped
from .console import say
from .filter_options import add_algorithm_options, filter_options
from .search_options import add_link_options
from .streams.inputs import USUAL, add_input_options, open_input
from .streams.reception import receive
from .values import CODES_HELP, read_codes

if TYPE_CHECKING:
    from ..dsp.gateway.engine import Packet

# Python calls these unprintable, but ordinary text needs them: spaces, and the joiners of Persian
# and of emoji.
_HARMLESS = "\t\xa0\u2009\u202f\u3000\u200c\u200d"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--code", required=True, help=CODES_HELP)
    parser.add_argument(
        "--json", action="store_true", help="print each packet's code, bytes and measurements"
    )
    add_link_options(parser, "; up to 20k on a slow link")
    add_algorithm_options(parser)
    add_input_options(parser, radio=True)


def _line(packet: "Packet", payload: bytes, as_json: bool) -> str:
    if as_json:
        return json.dumps({"code": packet.code, "hex": payload.hex()} | packet.details())
    return escaped(payload, keep=_HARMLESS)


def _summary(heard: Counter[str], failed: int, sinr_sum: float, frequency_sum: float) -> str:
    good, codes = heard.total(), f" on {len(heard)} codes" if len(heard) > 1 else ""
    counts = f"{good} packets received{codes}, {failed} failed the CRC"
    if not good:
        return counts
    sinr_db, offset = sinr_sum / good, frequency_sum / good
    return f"{counts}; mean SINR {sinr_db:.1f} dB, mean frequency offset {offset:+.0f} Hz"


def run(options: Namespace) -> int:
    from ..dsp.diagnosis.findings import Expectation, Kind
    from ..dsp.gateway.engine import Gateway
    from .diagnosis import conclude, monitor_for

    heard, failed, sinr_sum, frequency_sum = Counter[str](), 0, 0.0, 0.0
    with open_input(options, USUAL) as source:
        gateway = Gateway(
            codes := read_codes(options.code),
            source.sample_rate,
            chip_rate=options.chip_rate,
            intermediate_frequency=source.intermediate_frequency,
            max_offset=options.max_offset,
            excision=options.excision,
            algorithm=options.algorithm,
            options=filter_options(options),
            is_live=bool(options.device),
        )
        if source.samples is not None and source.samples < gateway.shortest_burst:
            raise ValueError(
                f"{options.file} is too short to hold a packet: it has {source.samples} samples, "
                f"and the shortest takes {gateway.shortest_burst}. "
                "Check the file, --format and --rate"
            )
        expected = Expectation(gateway.waveform, codes, gateway.max_offset, Kind.PACKETS)
        source.monitor = monitor = monitor_for(source, options, expected)
        for packet in receive(source, gateway):
            if packet.payload is None:
                failed += 1
                continue
            monitor.note_signal()
            sys.stdout.buffer.write(_line(packet, packet.payload, options.json).encode() + b"\n")
            sys.stdout.flush()
            heard[packet.code] += 1
            sinr_sum, frequency_sum = sinr_sum + packet.sinr_db, frequency_sum + packet.frequency_hz
        summary = _summary(heard, failed, sinr_sum, frequency_sum)
        say(summary) if heard else conclude(summary, monitor)
    return 0 if heard else 1
