"""Follow one code through a recording, and save a soft symbol for each code period."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from . import shared


class _NeverLocked(Exception):
    """Abandons the output file."""


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE")
    parser.add_argument("--code", required=True, help="such as gps:26")
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="SYMBOLS.cf32",
        help="cf32_le, or SigMF by its name",
    )
    shared.add_algorithm_options(parser)
    shared.add_search_options(parser)
    shared.add_recording_options(parser)


def run(options: Namespace) -> int:
    from ..dsp.filters.catalog import make_filter
    from ..dsp.sync.synchronizer import Synchronizer
    from ..formats.files import check_outputs
    from ..formats.recordings import files_written_for, write_recording

    recording = shared.recording_from(options)
    check_outputs(files_written_for(options.out), recording.files)
    waveform = shared.waveform_from(options, options.code, recording)
    synchronizer = Synchronizer(
        options.code,
        waveform,
        max_offset=options.max_offset,
        false_alarm=options.false_alarm,
        dwell=options.dwell,
    )
    adaptive = make_filter(options.algorithm, options.code, **shared.filter_options(options))
    symbols, locked_symbols, is_locked = 0, 0, False
    symbol_rate = waveform.chip_rate / waveform.length
    try:
        with write_recording(options.out, symbol_rate, f"Soft symbols of {options.code}") as file:
            for piece in synchronizer.stream(shared.chunks_with_progress(recording)):
                for _, status in piece.statuses:
                    if status["locked"] != is_locked:
                        is_locked = bool(status["locked"])
                        shared.say(_describe(status))
                file.write(adaptive.process(piece.chips).tobytes())
                symbols += len(piece.chips)
                locked_symbols += is_locked * len(piece.chips)
            if not locked_symbols:
                raise _NeverLocked
    except _NeverLocked:
        shared.say(
            f"dscdma: no lock on {options.code}, so nothing was written; "
            "`dscdma acquire` lists the codes present"
        )
        return 1
    shared.say(f"Saved {symbols} symbols in {options.out}; {locked_symbols} were in lock")
    return 0


def _describe(status: dict[str, float]) -> str:
    if not status["locked"]:
        return f"period {status['symbol']}: lock lost"
    return "period {symbol}: locked at {frequency_hz:+.0f} Hz, SNR {snr_db:.1f} dB".format(**status)
