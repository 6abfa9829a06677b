"""Runs a window of our own beside a flowgraph."""

import signal
from collections.abc import Callable
from pathlib import Path

from gnuradio import gr

from ..blocks.failures import has_failed, raise_failure
from .lifetime import keep_until_exit
from .main_window import MainWindow, application
from .plots import Plots, save_picture
from .qt import QtCore, QtWidgets

_POLL_MS = 50  # too short a delay to notice
_STOPS = (signal.SIGINT, signal.SIGTERM)


def run_window(
    window: MainWindow,
    content: QtWidgets.QWidget,
    flowgraph: gr.top_block,
    is_done: Callable[[], bool],
    screenshot: Path | None,
) -> None:
    """Start `flowgraph`, and run until the window closes, a signal, a failure, or `is_done()`.

    The flowgraph has stopped when this returns or raises.
    """
    keep_until_exit(application())
    keep_until_exit(window)
    window.setCentralWidget(content)
    failures: list[Exception] = []

    def close_when_done() -> None:
        try:
            if not (has_failed(flowgraph) or is_done()):
                return
        except Exception as error:  # one that left the slot would not reach the caller
            failures.append(error)
        window.close()

    # The timer also gives Python the chance to see Ctrl-C.
    timer = QtCore.QTimer(window, timeout=close_when_done)
    timer.start(_POLL_MS)
    # An exception from a handler would be lost in whichever slot was running.
    handlers = {number: signal.signal(number, lambda *_: window.close()) for number in _STOPS}
    try:
        window.show()
        flowgraph.start()
        if window.isVisible():  # unless Ctrl-C came during the start
            application().exec_()
    finally:
        timer.stop()
        for number, handler in handlers.items():
            signal.signal(number, handler)
        flowgraph.stop()
        flowgraph.wait()
    raise_failure(flowgraph)
    if failures:
        raise failures[0]
    if screenshot:
        for plots in window.findChildren(Plots):
            plots.redraw()
        application().processEvents()  # lays out what the redraw changed
        save_picture(window.grab(), screenshot)
