"""A command's window, which opens at once and is filled when the flowgraph is ready."""

import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import TypeVar

# Not from .qt: pyqtgraph takes most of a second to load.
from PyQt5 import QtCore, QtWidgets

from .placement import size_new_window

Result = TypeVar("Result")
_POLL_SECONDS = 0.02  # too short for the window to seem stuck
_INTERRUPTED = 130
_WAITING = (
    "Starting…\nThe first start compiles the receivers for this computer, which takes a while."
)


@cache
def application() -> QtWidgets.QApplication:
    return QtWidgets.QApplication.instance() or QtWidgets.QApplication(["dscdma"])


class MainWindow(QtWidgets.QMainWindow):
    def __init__(self, title: str) -> None:
        application()
        super().__init__(windowTitle=title)
        self.setCentralWidget(QtWidgets.QLabel(_WAITING, alignment=QtCore.Qt.AlignCenter))
        size_new_window(self)

    def wait_for(self, work: Callable[[], Result]) -> Result:
        """Show the window, and keep it alive while another thread does `work`."""
        self.show()
        application().processEvents()
        outcome = ThreadPoolExecutor(1).submit(work)
        try:
            while wait([outcome], _POLL_SECONDS).not_done:
                application().processEvents()
                if not self.isVisible():
                    _leave(0)
        except KeyboardInterrupt:
            _leave(_INTERRUPTED)
        if outcome.exception():
            self.close()
        return outcome.result()


def _leave(status: int) -> None:
    """A compiler cannot be interrupted, and would crash an orderly exit. Nothing has run yet."""
    sys.stdout.flush()
    os._exit(status)
