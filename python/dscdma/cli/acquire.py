"""List the codes present at the start of a recording."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from .console import print_table, say
from .search_options import add_search_options, require_searchable, waveform_from
from .streams.inputs import Input, add_input_options, open_input

_COLUMNS = {
    "code": ("code", "{}"),
    "frequency_hz": ("frequency Hz", "{:+.0f}"),
    "code_phase_samples": ("code phase samples", "{:.1f}"),
    "snr_db": ("SNR dB", "{:.1f}"),
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--codes",
        required=True,
        help="a family such as gps or gold5, or codes such as gps:5,gps:26",
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    parser.add_argument("--plot", type=Path, metavar="FILE.png", help="save a plot of the search")
    add_search_options(parser)
    add_input_options(parser, radio=False)


def run(options: Namespace) -> None:
    with open_input(options) as source:
        _acquire(source, options)


def _acquire(source: Input, options: Namespace) -> None:
    from tqdm import tqdm

    from ..dsp.codes import code_names, spreading_code
    from ..dsp.sync.samples import SampleBuffer
    from ..dsp.sync.search import Search
    from ..dsp.sync.synchronizer import PADDING, code_phase
    from ..dsp.units import decibels
    from ..experiments import plotting
    from ..formats.files import check_outputs

    names = list(
        dict.fromkeys(name for part in options.codes.split(",") for name in code_names(part))
    )
    if len({name.partition(":")[0] for name in names}) > 1:
        raise ValueError("--codes must all be of one family")
    check_outputs([options.plot], source.files)
    plotting.check_figure_name(options.plot)
    waveform = waveform_from(options, names[0], source)
    search = Search(waveform, options.max_offset, options.false_alarm, options.dwell)
    buffer = SampleBuffer(waveform, PADDING)
    for chunk in source.chunks():
        if chunk is None:
            break
        buffer.append(chunk)
        if buffer.reaches((search.dwell + 1) * waveform.period):
            break
    buffer.close()
    require_searchable(buffer.received, waveform, options.file)
    periods = min(search.dwell, int(buffer.received / waveform.period))

    rows, peaks, best = list[dict[str, Any]](), {}, None
    for name in tqdm(names, unit="code", delay=2, leave=False, disable=None):
        found, surface = search.find(buffer, 0.0, periods, spreading_code(name))
        peaks[name] = float(surface.max())
        if peaks[name] >= max(peaks.values()):
            best = surface
        if found:
            phase, snr_db = max(code_phase(waveform, found.time), 0.0), float(decibels(found.snr))
            figures = (round(value, 1) for value in (found.frequency_hz, phase, snr_db))
            rows.append(dict(zip(_COLUMNS, (name, *figures))))
    if options.json:
        print(json.dumps(rows, indent=1))
    elif rows:
        print_table(rows, _COLUMNS)
    if not rows:
        say("No code found. Check --format, --rate and --if, or widen --max-offset.")
    if options.plot:
        found_names = {row["code"] for row in rows}
        plotting.plot_search(
            options.plot, peaks, found_names, best, search.frequencies_hz, waveform.period
        )
