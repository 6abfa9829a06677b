"""PyQt5, then pyqtgraph: alone, pyqtgraph prefers PyQt6, which aborts in GNU Radio's windows."""

from PyQt5 import QtCore, QtWidgets

import pyqtgraph  # isort: skip

__all__ = ["QtCore", "QtWidgets", "pyqtgraph"]
