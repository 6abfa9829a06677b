"""Print a line for each good 802.11b frame at 1 or 2 Mbit/s, in a recording or from a radio."""

import json
import sys
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING

from .console import say
from .streams.inputs import add_input_options, open_input
from .streams.reception import receive
from .streams.sample_input import Input

if TYPE_CHECKING:
    from ..dsp.wifi.receiver import Frame

_USUAL = ("cf32_le", 20e6)
_BANDWIDTH = 22e6  # Hz, between the spectrum's first nulls


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--wifi-channel",
        type=int,
        metavar="N",
        help="1 to 14: tunes the radio, and labels the frames in a --pcap",
    )
    parser.add_argument(
        "--json", action="store_true", help="print each frame's bytes and measurements"
    )
    parser.add_argument(
        "--pcap",
        metavar="FILE",
        help="save the frames for Wireshark; - is standard output, in place of the lines",
    )
    add_input_options(parser, radio=True, sound=False, frequency=None)


def run(options: Namespace) -> None:
    from ..dsp.wifi.receiver import WifiReceiver
    from ..formats.files import user_path
    from ..formats.pcap import record

    options.frequency, is_piped = _frequency(options), options.pcap == "-"
    if is_piped and options.json:
        raise ValueError("--json and --pcap - both need standard output; give --pcap a file")
    if is_piped and sys.stdout.isatty():
        raise ValueError("--pcap - writes binary data; pipe it to a program, or give a file")
    has_older = options.pcap and not is_piped and user_path(options.pcap).is_file()
    with open_input(options, _USUAL, signal_bandwidth=_BANDWIDTH) as source:
        receiver = WifiReceiver(source.sample_rate, source.intermediate_frequency)
        counts, written = Counter[str](), options.pcap
        try:
            with _capture(options.pcap, source) as append:
                for frame in receive(source, receiver):
                    counts[frame.outcome] += 1
                    if not frame.data:
                        continue
                    seconds = source.seconds_at(frame.sample)
                    measured = frame.mbps, frame.preamble == "short", frame.level_db
                    written = f"--pcap {options.pcap}"
                    append(record(frame.data, source.began + seconds, *measured, options.frequency))
                    if not is_piped:
                        written = "standard output"
                        line = _line(frame, frame.data, seconds, options.json)
                        sys.stdout.buffer.write(line.encode())
                        sys.stdout.flush()
        except BrokenPipeError:
            if options.pcap:
                say(f"Stopped, because the reader of {written} has closed it")
                say(_summary(counts, receiver.skipped_seconds, bool(options.device)))
            raise
        if has_older and not counts["frames"]:
            say(f"{options.pcap} was left as it was, since no frame came")
        say(_summary(counts, receiver.skipped_seconds, bool(options.device)))


def _capture(path: str | None, source: Input) -> AbstractContextManager[Callable[[bytes], None]]:
    from ..formats.files import check_outputs, quoted, user_path
    from ..formats.pcap import check_name, write_pcap
    from .streams.live_inputs import DeviceInput, PipeInput

    if not path:
        return nullcontext(lambda _: None)
    check_name(path)
    check_outputs([] if path == "-" else [path], source.files)
    if user_path(path).is_fifo():
        say(f"Waiting for a reader of {path}, such as: wireshark -k -i {quoted(user_path(path))}")
    return write_pcap(path, isinstance(source, (DeviceInput, PipeInput)))


def _frequency(options: Namespace) -> float | None:
    from .. import checks
    from ..dsp.wifi.plcp import channel_frequency

    if options.wifi_channel is None:
        if options.device and options.frequency is None:
            raise ValueError("give --wifi-channel; most networks are on 1, 6 or 11")
        return options.frequency
    if options.frequency is not None:
        raise ValueError("give either --wifi-channel or --frequency")
    return channel_frequency(checks.integer("--wifi-channel", options.wifi_channel, 1, 14))


def _line(frame: "Frame", data: bytes, seconds: float, as_json: bool) -> str:
    from ..dsp.wifi.mac import summarize

    summary = summarize(data)
    if as_json:
        known = {key: value for key, value in summary._asdict().items() if value is not None}
        return json.dumps({"hex": data.hex()} | frame.details() | known) + "\n"
    name = "" if summary.ssid is None else f' "{summary.ssid}"'
    return (
        f"{seconds:10.6f} s  {frame.mbps} Mbit/s  {len(data):4} bytes  {frame.sinr_db:4.1f} dB  "
        f"{summary.transmitter or '':17} > {summary.receiver or '':17}  {summary.kind}{name}\n"
    )


def _summary(counts: Counter[str], skipped: float, is_radio: bool) -> str:
    text = (
        f"{counts['frames']} frames received, {counts['failed']} failed the CRC, "
        f"{counts['too_fast']} at 5.5 or 11 Mbit/s were skipped"
    )
    if skipped:
        text += f"; {skipped:.3f} s were not searched, to keep up with the radio"
    advice = "--wifi-channel and --gain" if is_radio else "--format, --rate and --if"
    return text if counts.total() or skipped else f"{text}. Check {advice}"
