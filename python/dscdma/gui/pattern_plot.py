"""A filter's gain against direction, with the true directions where they are known."""

import numpy as np

from .canvas import Canvas
from .qt import QtCore, pyqtgraph
from .reports import Pattern

_FLOOR_DB = -50.0  # as for the power bars
_MOST_NAMED, _LONGEST_NAME = 6, 12  # more names would hide the curve


class PatternPlot:
    def __init__(self, canvas: Canvas, row: int) -> None:
        self._plot = canvas.add_plot(row, "")
        self._plot.setLabel("bottom", "Gain (dB) against direction")
        self._plot.setRange(xRange=(-90, 90), yRange=(_FLOOR_DB, 6), padding=0.02)
        self._plot.getAxis("bottom").setTicks([[(x, f"{x}°") for x in range(-90, 91, 45)]])
        self._plot.getAxis("left").setTicks([[(y, str(y)) for y in (0, -20, -40)]])
        self._plot.showGrid(x=False, y=True, alpha=0.15)
        self._curve = self._plot.plot(antialias=True)
        self._marks: list[pyqtgraph.InfiniteLine] = []

    def draw(self, pattern: Pattern | None, colour: str) -> None:
        self._plot.setVisible(pattern is not None)
        self._plot.setMaximumHeight(0 if pattern is None else 10_000)
        if pattern is None:
            return
        gains = np.nan_to_num(pattern.gains_db, nan=_FLOOR_DB).clip(_FLOOR_DB, 0)
        pen = pyqtgraph.mkPen(colour, width=2)
        self._curve.setData(np.linspace(-90, 90, len(gains)), gains, pen=pen)
        while self._marks:
            self._plot.removeItem(self._marks.pop())
        for name, angle, is_wanted in pattern.directions:
            style = QtCore.Qt.SolidLine if is_wanted else QtCore.Qt.DashLine
            mark = self._plot.addLine(x=angle, pen=pyqtgraph.mkPen("#666666", style=style))
            if is_wanted or len(pattern.directions) <= _MOST_NAMED:
                # Braces would be read as a format.
                text = name[:_LONGEST_NAME].replace("{", "{{").replace("}", "}}")
                place = {"position": 0, "rotateAxis": (1, 0), "anchors": [(0, 1), (0, 0)]}
                mark.label = pyqtgraph.InfLineLabel(mark, text, color="k", **place)
                mark.label.setScale(0.75)
            self._marks.append(mark)
