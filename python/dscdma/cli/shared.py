"""Options and output that several subcommands have in common."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from typing import Any

STRETCH_COLUMNS = {
    "receiver": ("receiver", "{}"),
    "start": ("from", "{}"),
    "end": ("to", "{}"),
    "ber": ("BER", "{:.2e}"),
    "sinr_db": ("estimated SINR dB", "{:.1f}"),
    "exact_sinr_db": ("exact SINR dB", "{:.1f}"),
    "bound_db": ("MMSE bound dB", "{:.1f}"),
}


def say(text: str) -> None:
    print(text, file=sys.stderr)


def count(text: str) -> int:
    """A whole number, which may be written like 1e6."""
    value = float(text)
    if not value.is_integer():
        raise ValueError(text)
    return int(value)


def print_table(rows: Sequence[dict[str, Any]], columns: dict[str, tuple[str, str]]) -> None:
    """`columns` maps a key of the rows to its heading and its format."""
    lines = [[heading for heading, _ in columns.values()]]
    for row in rows:
        lines.append(
            [
                "-" if row.get(key) is None else style.format(row[key])
                for key, (_, style) in columns.items()
            ]
        )
    widths = [max(map(len, column)) for column in zip(*lines)]
    is_text = [any(isinstance(row.get(key), str) for row in rows) for key in columns]
    for line in lines:
        cells = (c.ljust(w) if text else c.rjust(w) for c, w, text in zip(line, widths, is_text))
        print("  ".join(cells).rstrip())


def add_recording_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("recording", "SigMF metadata supplies format and rate")
    group.add_argument("--format", help="cf32_le, ci16_le, ci8, cu8, ri8, or another SigMF name")
    group.add_argument("--rate", type=float, metavar="HZ", help="sample rate")
    group.add_argument(
        "--if",
        type=float,
        default=0.0,
        dest="intermediate_frequency",
        metavar="HZ",
        help="where the signal is centred (default 0)",
    )
    group.add_argument("--conjugate", action="store_true", help="the file holds I - jQ")


def add_search_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--max-offset",
        type=float,
        default=10e3,
        metavar="HZ",
        help="search this far each way (default 10000)",
    )
    parser.add_argument(
        "--chip-rate", type=float, metavar="HZ", help="default 1.023e6 for gps, otherwise 1e6"
    )
    parser.add_argument("--pulse", help="rectangular (default for gps) or rrc")
    parser.add_argument("--rolloff", type=float, default=0.5, help="of the rrc pulse (default 0.5)")
    parser.add_argument(
        "--dwell",
        type=count,
        metavar="PERIODS",
        help="code periods in a search (default 40, or 64 for short codes)",
    )
    parser.add_argument(
        "--false-alarm",
        type=float,
        default=1e-6,
        metavar="P",
        help="for one search of one code (default 1e-6)",
    )


def add_algorithm_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--algorithm",
        default="krr_apsp",
        help="krr_apsp (default), cgrrf, matched_filter, nlms or rls",
    )
    parser.add_argument("--variant", help="of krr_apsp: robust (default) or paper")


def filter_options(options: Namespace) -> dict[str, Any]:
    return {"variant": options.variant.lower()} if options.variant else {}


def recording_from(options: Namespace, defaults: tuple[Any, Any] = (None, None)) -> Any:
    from ..formats.recordings import open_recording

    return open_recording(
        options.file,
        options.format,
        options.rate,
        options.intermediate_frequency,
        options.conjugate,
        defaults,
    )


def waveform_from(options: Namespace, code: str, recording: Any) -> Any:
    """The recording's waveform, once it is known to be long enough to search."""
    from ..dsp.sync.synchronizer import waveform_for

    waveform = waveform_for(
        code,
        recording.sample_rate,
        options.chip_rate,
        options.pulse,
        options.rolloff,
        recording.intermediate_frequency,
    )
    if not recording.sample_format.is_complex and not recording.intermediate_frequency:
        say("dscdma: warning: real samples with no --if cannot tell the sign of a frequency")
    if recording.samples is not None:
        require_searchable(recording.samples, waveform, options.file)
    return waveform


def require_searchable(samples: int, waveform: Any, name: str) -> None:
    from ..dsp.sync.search import FEWEST_PERIODS

    if samples < (needed := FEWEST_PERIODS * waveform.period):
        raise ValueError(
            f"{name} is too short to search: it has {samples} samples, "
            f"and {FEWEST_PERIODS} code periods take {needed:.0f}. "
            f"Record at least {1e3 * needed / waveform.sample_rate:.3g} ms, "
            "or check --format and --rate"
        )


def chunks_with_progress(recording: Any) -> Iterator[Any]:
    from tqdm import tqdm

    with tqdm(total=recording.samples, unit="sample", unit_scale=True, delay=2, leave=False) as bar:
        for chunk in recording.chunks():
            yield chunk
            bar.update(len(chunk))
