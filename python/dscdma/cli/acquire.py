"""List the codes present at the start of a recording."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from .console import print_json, print_table, say
from .search_options import add_search_options, waveforms_from
from .streams.inputs import Input, add_input_options, open_input
from .values import CODES_HELP, code_files, read_codes

_EXAMINED_SECONDS = 5.0  # read to say why nothing was found, which may be that it starts later
_COLUMNS = {
    "code": ("code", "{}"),
    "frequency_hz": ("frequency Hz", "{:+.0f}"),
    "code_phase_samples": ("code phase samples", "{:.1f}"),
    "snr_db": ("SNR dB", "{:.1f}"),
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--codes", required=True, help=CODES_HELP)
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    parser.add_argument("--plot", type=Path, metavar="FILE.png", help="save a plot of the search")
    add_search_options(parser)
    add_input_options(parser, radio=False)


def run(options: Namespace) -> None:
    with open_input(options) as source:
        _acquire(source, options)


def _acquire(source: Input, options: Namespace) -> None:
    from tqdm import tqdm

    from ..dsp.acquisition.correlator import SHORTEST_CAPTURE
    from ..dsp.acquisition.reach import search_reach
    from ..dsp.acquisition.survey import Survey
    from ..dsp.diagnosis.findings import Expectation
    from ..experiments import plotting
    from ..formats.files import check_outputs
    from .diagnosis import OPTIONS, conclude, monitor_for
    from .streams.antennas import one_stream

    codes = read_codes(options.codes)
    check_outputs([options.plot], [*source.files, *code_files(options.codes)])
    plotting.check_figure_name(options.plot)
    waveforms = waveforms_from(options, codes, source, SHORTEST_CAPTURE)
    first = next(iter(waveforms.values()))
    reach = search_reach(first, options.max_offset)
    survey = Survey(waveforms.values(), reach, options.false_alarm, options.dwell, options.excision)
    # Those on its carrier: each of GLONASS's has its own.
    expected = Expectation(first, {k: codes[k] for k in waveforms if waveforms[k] == first}, reach)
    words = replace(OPTIONS, code="--codes", skip="--skip")
    source.monitor = monitor = monitor_for(source, options, expected, words, is_live=False)
    survey.read(chunks := one_stream(source, first))

    rows, peaks, best = list[dict[str, Any]](), {}, None
    for name, waveform in tqdm(waveforms.items(), unit="code", delay=2, leave=False, disable=None):
        found, surface = survey.find(name, codes[name], waveform)
        peaks[name] = float(surface.max())
        if peaks[name] >= max(peaks.values()):
            best = surface
        if found:
            rows.append({k: v if k == "code" else round(v, 1) for k, v in asdict(found).items()})
    say(_describe_part(source, survey.searched))
    if options.json:
        print_json(rows)
    elif rows:
        print_table(rows, _COLUMNS)
    if not rows:
        for _ in chunks:
            if monitor.seconds >= _EXAMINED_SECONDS:
                break
        conclude("No code found there", monitor)
    if options.plot:
        found_names = {row["code"] for row in rows}
        plotting.plot_search(
            options.plot, peaks, found_names, best, survey.frequencies_hz, waveform.period
        )


def _describe_part(source: Input, searched: int) -> str:
    start, length = (1e3 * count / source.sample_rate for count in (source.first, searched))
    part = f"{length:.3g} ms from {start:g} ms on" if start else f"the first {length:.3g} ms"
    has_more = source.samples is None or source.samples > 1.5 * searched
    return f"Searched {part}" + "; --skip SECONDS searches a later part" * has_more
