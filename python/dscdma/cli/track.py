"""Follow one code through a recording, and save a soft symbol for each code period."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .console import say
from .filter_options import add_algorithm_options, algorithm, filter_options
from .search_options import add_search_options, waveforms_from
from .streams.inputs import Input, add_input_options, open_input
from .values import CODE_HELP, code_files, read_code

_ONLY_CHANGES = 10**9  # symbols between reports, so that each tells of a new lock or a loss
_LOCKED = "period {symbol}: locked at {frequency_hz:+.0f} Hz, SNR {snr_db:.1f} dB"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--code", required=True, help=CODE_HELP)
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="SYMBOLS.cf32",
        help="cf32_le, or what its name says; - is standard output",
    )
    add_algorithm_options(parser, plugin=True)
    add_search_options(parser)
    add_input_options(parser, radio=False)


def run(options: Namespace) -> int:
    with open_input(options) as source:
        return _track(source, options)


def _track(source: Input, options: Namespace) -> int:
    from ..dsp.acquisition.correlator import FEWEST_PERIODS
    from ..dsp.acquisition.reach import search_reach
    from ..dsp.diagnosis.findings import Expectation
    from ..dsp.filters.catalog import make_filter
    from ..dsp.tracking.synchronizer import Synchronizer
    from ..formats.files import Abandoned, check_outputs
    from ..formats.recordings import files_written_for, write_recording
    from .diagnosis import conclude, monitor_for
    from .streams.antennas import one_stream

    code = read_code(options.code)
    inputs = [*source.files, *code_files(options.code), *(options.plugin or ())]
    check_outputs(files_written_for(options.out), inputs)
    (waveform,) = waveforms_from(options, {options.code: code}, source, FEWEST_PERIODS).values()
    synchronizer = Synchronizer(
        code,
        waveform,
        max_offset=(reach := search_reach(waveform, options.max_offset)),
        false_alarm=options.false_alarm,
        dwell=options.dwell,
        report_interval=_ONLY_CHANGES,
        excision=options.excision,
    )
    adaptive = make_filter(algorithm(options), code, **filter_options(options))
    if adaptive.window.taps > adaptive.window.length:
        raise ValueError("track filters one symbol of one stream, with no antennas or margin")
    expected = Expectation(waveform, {options.code: code}, reach)
    source.monitor = monitor = monitor_for(source, options, expected)
    symbols, locked_symbols, is_locked = 0, 0, False
    try:
        with write_recording(
            options.out, waveform.symbol_rate, f"Soft symbols of {options.code}"
        ) as write:
            for piece in synchronizer.stream(one_stream(source, waveform)):
                for _, status in piece.statuses:
                    if is_locked and (status["symbol"] % _ONLY_CHANGES or not status["locked"]):
                        say(f"period {status['symbol']}: lock lost")
                        is_locked = False
                    if status["locked"] and not is_locked:
                        say(_LOCKED.format(**status))
                        is_locked = True
                if is_locked:
                    monitor.note_signal()
                write(adaptive.process(piece.chips))
                symbols += len(piece.chips)
                locked_symbols += is_locked * len(piece.chips)
            if not locked_symbols:
                raise Abandoned
    except Abandoned:
        conclude(f"dscdma: no lock on {options.code}, so nothing was written", monitor)
        return 1
    say(f"Saved {symbols} symbols in {options.out}; {locked_symbols} were in lock")
    return 0
