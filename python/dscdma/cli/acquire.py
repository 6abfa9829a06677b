"""List the codes present at the start of a recording."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from . import shared

_COLUMNS = {
    "code": ("code", "{}"),
    "frequency_hz": ("frequency Hz", "{:+.0f}"),
    "code_phase_samples": ("code phase samples", "{:.1f}"),
    "snr_db": ("SNR dB", "{:.1f}"),
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE")
    parser.add_argument(
        "--codes",
        required=True,
        help="a family such as gps or gold5, or codes such as gps:5,gps:26",
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    parser.add_argument("--plot", type=Path, metavar="FILE.png", help="save a plot of the search")
    shared.add_search_options(parser)
    shared.add_recording_options(parser)


def run(options: Namespace) -> None:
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
    recording = shared.recording_from(options)
    check_outputs([options.plot], recording.files)
    plotting.check_figure_name(options.plot)
    waveform = shared.waveform_from(options, names[0], recording)
    search = Search(waveform, options.max_offset, options.false_alarm, options.dwell)
    buffer = SampleBuffer(waveform, PADDING)
    for chunk in recording.chunks():
        buffer.append(chunk)
        if buffer.reaches((search.dwell + 1) * waveform.period):
            break
    buffer.close()
    shared.require_searchable(buffer.received, waveform, options.file)
    periods = min(search.dwell, int(buffer.received / waveform.period))

    rows, peaks, best = list[dict[str, Any]](), {}, None
    for name in tqdm(names, unit="code", delay=2, leave=False):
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
        shared.print_table(rows, _COLUMNS)
    if not rows:
        shared.say("No code found. Check --format, --rate and --if, or widen --max-offset.")
    if options.plot:
        found_names = {row["code"] for row in rows}
        plotting.plot_search(
            options.plot, peaks, found_names, best, search.frequencies_hz, waveform.period
        )
