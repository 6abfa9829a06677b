"""The options of a command that can open a window."""

import os
import subprocess
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from .console import say

if TYPE_CHECKING:
    from ..gui.main_window import MainWindow


def add_window_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--headless", action="store_true", help="open no window; the default with no display"
    )
    parser.add_argument(
        "--screenshot",
        type=Path,
        metavar="FILE.png",
        help="save the window, or a plot, at the end",
    )


def check_screenshot(options: Namespace, inputs: Iterable[Path]) -> None:
    from ..formats.files import check_outputs, check_suffix

    check_suffix("--screenshot", options.screenshot, [".png"])
    check_outputs([options.screenshot], inputs)


def open_window(options: Namespace, title: str) -> "MainWindow | None":
    """None if the command runs headless."""
    if options.headless:
        return None
    if not _has_display():
        say("No display, so running headless.")
        return None
    from ..gui.main_window import MainWindow

    return MainWindow(title)


def _has_display() -> bool:
    named = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    if not named and sys.platform.startswith("linux"):
        return False
    # Qt aborts the whole process if it cannot reach the display, so another process tries first.
    probe = "from PyQt5.QtWidgets import QApplication; QApplication([])"
    return subprocess.run([sys.executable, "-c", probe], capture_output=True).returncode == 0
