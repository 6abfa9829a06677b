"""Show the receivers tracking as users come and go."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from .console import print_table, say
from .filter_options import add_plugin_option, plugins
from .meters import STRETCH_COLUMNS, TOTAL_COLUMNS, plot_meters, stretch_rows, total_rows
from .scenarios import NAMES, scenario_path
from .values import count
from .windows import add_window_options, check_screenshot, open_window

if TYPE_CHECKING:
    from ..blocks.link import Lineup

_SYMBOL_RATE = 1000.0  # slow enough to watch
_LONGEST_WAIT = 12.0  # seconds that a window with an end stays open
_MOST_ROWS = 20  # printed after a window, which has shown them all; they then fit a terminal
_SUMMARY_COLUMNS = {k: v for k, v in TOTAL_COLUMNS.items() if k not in ("unlocked", "left_out")}
_REPORTS_A_SECOND = 25  # so that the curves move smoothly; each is about the last second


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--scenario",
        default="tour",
        help=f"{NAMES} (default tour)",
    )
    parser.add_argument(
        "--air",
        action="store_true",
        help="go through pulse shaping and a model of two radios, as play and watch do",
    )
    parser.add_argument(
        "--symbols",
        type=count,
        metavar="N",
        help="stop after this many; the scenario repeats until then",
    )
    add_plugin_option(parser)
    add_window_options(parser)


def run(options: Namespace) -> None:
    path = scenario_path(options.scenario)
    check_screenshot(options, [path])
    if window := open_window(options, "gr-dscdma demo"):
        link = window.wait_for(lambda: _build(path, options, has_window=True))
        from ..gui.link_window import show_link

        show_link(window, link, options.screenshot)
    else:
        from ..blocks.running import run_to_end

        run_to_end(link := _build(path, options, has_window=False))
    if options.air:
        print_table(total_rows(link), TOTAL_COLUMNS)
    elif len(rows := stretch_rows(link)) > _MOST_ROWS and window:
        print_table(total_rows(link), _SUMMARY_COLUMNS)
    else:
        print_table(rows, STRETCH_COLUMNS)
    if not window:
        plot_meters(link, plot := options.screenshot or Path("dscdma-demo.png"), path.stem)
        say(f"Saved {plot}")


def _build(path: Path, options: Namespace, has_window: bool) -> "Lineup":
    from .. import checks
    from ..blocks.link import AirSimulation, Simulation, headless_reports
    from ..dsp.simulation.study import MAX_SYMBOLS, load_study

    study = load_study(path, plugins(options))
    kind, cycle = AirSimulation if options.air else Simulation, study.symbols
    if options.symbols is not None:
        study = replace(study, symbols=checks.integer("--symbols", options.symbols, 1, MAX_SYMBOLS))
    if not has_window:
        return kind(study, *headless_reports(study.symbols), cycle=cycle)
    is_endless = not (options.symbols or options.screenshot)
    rate = _SYMBOL_RATE if is_endless else max(_SYMBOL_RATE, study.symbols / _LONGEST_WAIT)
    interval = min(int(rate / _REPORTS_A_SECOND), 10**6)
    return kind(study, interval, _REPORTS_A_SECOND * interval, rate, cycle, is_endless)
