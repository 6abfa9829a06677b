"""Show the receivers tracking as users come and go."""

import os
import subprocess
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from .console import print_table, say
from .scenarios import NAMES, scenario_path
from .simulate import plot_flowgraph, run_flowgraph, stretch_rows
from .stretches import STRETCH_COLUMNS
from .values import count

_SYMBOL_RATE = 1000.0  # slow enough to watch
_LONGEST_WAIT = 12.0  # seconds that a window with an end stays open


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--scenario",
        default="tour",
        help=f"{NAMES} (default tour)",
    )
    parser.add_argument(
        "--headless",
        action="store_true",
        help="print a table and save a plot; the default with no display",
    )
    parser.add_argument("--symbols", type=count, metavar="N", help="stop after this many")
    parser.add_argument(
        "--screenshot",
        type=Path,
        metavar="FILE.png",
        help="save the window, or the plot, at the end",
    )


def _has_display() -> bool:
    named = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    if not named and sys.platform.startswith("linux"):
        return False
    # Qt aborts the whole process if it cannot reach the display, so another process tries first.
    probe = "from PyQt5.QtWidgets import QApplication; QApplication([])"
    return subprocess.run([sys.executable, "-c", probe], capture_output=True).returncode == 0


def run(options: Namespace) -> None:
    from .. import checks
    from ..dsp.simulation.study import MAX_SYMBOLS, load_study
    from ..formats.files import check_outputs

    path = scenario_path(options.scenario)
    study = load_study(path)
    if options.symbols is not None:
        study = replace(study, symbols=checks.integer("--symbols", options.symbols, 1, MAX_SYMBOLS))
    if options.screenshot and options.screenshot.suffix.lower() != ".png":
        raise ValueError(f"--screenshot must end in .png, not {options.screenshot}")
    check_outputs([options.screenshot], [path])
    if not options.headless and _has_display():
        link = _run_window(study, options)
        print_table(stretch_rows(link), STRETCH_COLUMNS)
        return
    if not options.headless:
        say("No display, so running headless.")
    link = run_flowgraph(study)
    print_table(stretch_rows(link), STRETCH_COLUMNS)
    plot = options.screenshot or Path("dscdma-demo.png")
    plot_flowgraph(link, study, plot, path.stem)
    say(f"Saved {plot}")


def _run_window(study: Any, options: Namespace) -> Any:
    from ..blocks.link import Link
    from ..gui.demo_window import show_demo

    symbols = study.symbols if options.symbols or options.screenshot else None
    rate = max(_SYMBOL_RATE, (symbols or 0) / _LONGEST_WAIT)
    interval = min(int(rate / 25), 10**6)
    link = Link(study, interval, 25 * interval, rate)
    show_demo(link, study, symbols, options.screenshot)
    return link
