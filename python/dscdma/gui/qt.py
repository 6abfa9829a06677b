"""PyQt5, then pyqtgraph: alone, pyqtgraph prefers PyQt6, which aborts in GNU Radio's windows."""

from PyQt5 import QtCore, QtGui, QtWidgets, sip

# isort: split
import pyqtgraph
from pyqtgraph.GraphicsScene.mouseEvents import MouseClickEvent, MouseDragEvent

__all__ = ["MouseClickEvent", "MouseDragEvent", "QtCore", "QtGui", "QtWidgets", "pyqtgraph", "sip"]
