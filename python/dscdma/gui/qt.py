"""PyQt5, then pyqtgraph: alone, pyqtgraph prefers PyQt6, which aborts in GNU Radio's windows."""

from PyQt5 import QtCore, QtGui, QtWidgets, sip

import pyqtgraph  # isort: skip

__all__ = ["QtCore", "QtGui", "QtWidgets", "pyqtgraph", "sip"]
