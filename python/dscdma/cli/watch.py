"""Run a scenario's receivers on a recording or a radio, and count their errors."""

import sys
from argparse import ArgumentParser, Namespace
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .console import print_json, print_table, say
from .filter_options import add_plugin_option, plugins
from .meters import plot_meters, total_columns, total_rows
from .scenarios import NAMES, scenario_path
from .search_options import add_link_options
from .streams.inputs import USUAL, Input, add_input_options, open_input
from .windows import add_window_options, check_screenshot, open_window

if TYPE_CHECKING:
    from ..blocks.link import Watch
    from ..dsp.simulation.study import Study
    from ..gui.main_window import MainWindow
    from .data_saving import DataSaver

_REPORTS_A_SECOND = 25  # from a radio: the curves then move smoothly
_REPORTS_IN_A_FILE = 380  # so that all stay on the dashboard
_SHORTEST_SHOW = 5.0  # seconds that a file takes to pass through a window
# Symbols. A margin is for a crowd, whose crystals slide by a chip in a thousand symbols. The
# filter's own memory grows with its taps to far more than that.
_MEMORY_A_TAP, _SHORTEST_MEMORY = 4, 500


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("scenario", type=scenario_path, metavar="SCENARIO.yml", help=NAMES)
    parser.add_argument("--json", action="store_true", help="print JSON, and open no window")
    parser.add_argument(
        "--data",
        type=Path,
        metavar="FILE",
        help="save what the first receiver gets from `play --data`; - is standard output",
    )
    parser.add_argument(
        "--fec", action="store_true", help="take only coded data, which are checked"
    )
    add_link_options(parser)
    add_plugin_option(parser)
    add_window_options(parser)
    add_input_options(parser, radio=True)


def run(options: Namespace) -> int:
    if options.fec and not options.data:
        raise ValueError("--fec is for your own bytes, so it needs --data FILE")
    window = None if options.json else open_window(options, "gr-dscdma watch")
    study = window.wait_for(lambda: _load(options)) if window else _load(options)
    with open_input(options, USUAL, antennas=study.scenario.antennas) as source:
        check_screenshot(options, [options.scenario, *source.files])
        saver = _saver(source, options) if options.data else None
        try:
            watch = _watch(source, study, options, window, saver)
        finally:
            if saver:
                saver.close()
        rows = total_rows(watch)
        rows[0] |= saver.totals() if saver else {}
        with redirect_stdout(sys.stderr if str(options.data) == "-" else sys.stdout):
            print_json(rows) if options.json else print_table(rows, total_columns(rows))
        if not rows[0]["symbols"]:
            from .diagnosis import conclude

            (name,), seed = _wanted_code(study), study.scenario.seed
            conclude(f"dscdma: {name} with seed {seed} was not found", watch.front_core.monitor)
            if study.scenario.antennas > 1:
                say("  check too that the input has so many --antennas")
            return 1
        if options.screenshot and not window:
            plot_meters(watch, options.screenshot, options.scenario.stem)
    return _report(saver, options.data) if saver else 0


def _wanted_code(study: "Study") -> dict[str, Any]:
    from ..dsp.diagnosis.presence import labelled
    from ..dsp.simulation.scenario import resolve

    return labelled(resolve(study.scenario).users[0].code)


def _diagnose_in_our_words(
    watch: "Watch", source: Input, study: "Study", options: Namespace, has_window: bool
) -> None:
    from ..dsp.diagnosis.findings import Kind
    from .diagnosis import OPTIONS, monitor_for

    readers = {**OPTIONS.readers, Kind.STREAM: "`dscdma watch` without --data"}
    words = replace(OPTIONS, code="that `play` has the same scenario", readers=readers)
    watch.front_core.new_monitor = lambda expected: monitor_for(
        source, options, replace(expected, codes=_wanted_code(study)), words, has_window or None
    )


def _saver(source: Input, options: Namespace) -> "DataSaver":
    """A radio is left once the data have ended. Leaving a pipe would fail its writer."""
    from ..formats.files import check_outputs
    from .data_saving import DataSaver
    from .streams.live_inputs import DeviceInput

    check_outputs([options.data, options.screenshot], [options.scenario, *source.files])
    return DataSaver(
        options.data, options.fec, source.interrupt if isinstance(source, DeviceInput) else None
    )


def _report(saver: "DataSaver", path: Path) -> int:
    if count := saver.totals()["bytes"]:
        say(f"{count} bytes {'written' if str(path) == '-' else f'saved in {path}'}")
    for complaint in (complaints := saver.complaints()):
        say(f"dscdma: {complaint}")
    return int(bool(complaints))


def _load(options: Namespace) -> "Study":
    from ..dsp.simulation.study import load_study

    return load_study(options.scenario, plugins(options))


def _for_the_air(study: "Study", antennas: int) -> "Study":
    """With the input's antennas, and a shorter memory for a robust filter that has a margin."""
    from ..dsp.simulation.channel import Channel

    length, receivers = len(Channel(study.scenario).signature), []
    for receiver in study.receivers:
        options = receiver.options
        is_robust = receiver.algorithm == "krr_apsp" and options.get("variant") in (None, "robust")
        if is_robust and options.get("margin") and options.get("forgetting") is None:
            taps = 2 * options.get("antennas", antennas) * (length + 2 * options["margin"])
            options = options | {"forgetting": 1 - 1 / max(_MEMORY_A_TAP * taps, _SHORTEST_MEMORY)}
        receivers.append(replace(receiver, options=options))
    scenario = replace(study.scenario, antennas=antennas)
    return replace(study, scenario=scenario, receivers=tuple(receivers))


def _watch(
    source: Input,
    study: "Study",
    options: Namespace,
    window: "MainWindow | None",
    saver: "DataSaver | None",
) -> "Watch":
    from gnuradio import blocks, gr

    from .. import checks
    from ..blocks import messages
    from ..blocks.link import Watch
    from ..blocks.running import run_to_end
    from ..dsp.simulation.channel import Channel
    from .streams.input_block import InputBlock

    chip_rate = checks.rate("--chip-rate", options.chip_rate)
    symbol_rate = chip_rate / len(Channel(study.scenario).signature)
    seconds = 1 / _REPORTS_A_SECOND
    if source.samples:
        seconds = source.samples / source.sample_rate / _REPORTS_IN_A_FILE
    interval = min(max(round(seconds * symbol_rate), 20), 10**6)
    watch, feed = Watch(), InputBlock(source)
    antennas: list[Any] = [(feed, port) for port in range(source.antennas)]
    study = _for_the_air(study, source.antennas)
    if window and source.samples:
        pace = min(source.sample_rate, source.samples / _SHORTEST_SHOW)
        antennas[0] = blocks.throttle(gr.sizeof_gr_complex, pace)
        watch.connect(feed, antennas[0])
    listen = partial(
        watch.listen,
        antennas,
        source.sample_rate,
        study,
        (interval, max(4 * interval, 200)),
        chip_rate=chip_rate,
        intermediate_frequency=source.intermediate_frequency,
        max_offset=options.max_offset,
        excision=options.excision,
        frames=bool(saver),
    )
    window.wait_for(listen) if window else listen()
    _diagnose_in_our_words(watch, source, study, options, bool(window))
    if saver:
        watch.connect(watch.receivers[0], saver, blocks.null_sink(gr.sizeof_char))
    narrator, latest = gr.basic_block("narrator", [], []), {"locked": False}

    def narrate(message: Any) -> None:
        status = messages.as_mapping(message)
        if status["locked"] != latest["locked"]:
            locked = f"locked at {status.get('frequency_hz', 0):+.0f} Hz"
            news = locked if status["locked"] else "lock lost"
            say(f"{status['symbol'] / symbol_rate:.3f} s: {news}")
        latest.update(status)

    messages.listen(narrator, "status", narrate)
    watch.msg_connect(watch.front, "status", narrator, "status")
    try:
        if window:
            from ..gui.link_window import show_link

            show_link(
                window, watch, options.screenshot, bool(options.screenshot or options.duration)
            )
        else:
            run_to_end(watch, interrupt=source.interrupt)
    finally:
        feed.close()
    return watch
