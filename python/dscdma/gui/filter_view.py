"""Why a receiver works: its soft symbols, what it does to each user, and its array pattern."""

from collections.abc import Callable

import numpy as np

from .canvas import Canvas
from .pattern_plot import PatternPlot
from .qt import QtCore, QtGui, QtWidgets, pyqtgraph
from .traces import Trace

_MOST_BARS, _LONGEST_NAME = 12, 12  # what fits in the panel at its usual size
_FEWEST_BARS = 4
_FRAME_LINES, _OTHER_PLOT_LINES = 5, 8  # of text: a plot's title and axis, and the least for a plot
_FLOOR_DB, _CEILING_DB = -50.0, 200.0  # a user below the floor is lost in any noise
_BEFORE = "#c8c8c8"


class FilterView(QtWidgets.QWidget):
    def __init__(self, colour_of: Callable[[str], str]) -> None:
        super().__init__()
        self._colour_of = colour_of
        self._traces: dict[str, Trace] = {}
        self._chosen = ""
        self._drawn: tuple[str, np.ndarray | None] = ("", None)
        self._choice = QtWidgets.QComboBox(toolTip="The receiver shown below")
        self._choice.setSizeAdjustPolicy(QtWidgets.QComboBox.AdjustToMinimumContentsLength)
        self._choice.activated.connect(self._choose)
        self._canvas = canvas = Canvas()
        canvas.setMinimumWidth(220)
        self._soft, self._powers = canvas.add_plot(0, ""), canvas.add_plot(1, "")
        self._pattern = PatternPlot(canvas, 2)
        self._soft.setLabel("bottom", "Soft symbols")
        self._soft.setAspectLocked()
        self._soft.addLine(x=0, pen="#999999")
        self._q_boundary = self._soft.addLine(y=0, pen="#999999")
        self._dots = pyqtgraph.ScatterPlotItem(pen=None, size=4)
        self._soft.addItem(self._dots)
        self._powers.invertY()
        self._powers.showGrid(x=True, y=False, alpha=0.15)
        self._bars = [pyqtgraph.BarGraphItem(x0=[0], x1=[0], y=[0], height=0) for _ in range(2)]
        for bars in self._bars:
            self._powers.addItem(bars)
        layout = QtWidgets.QVBoxLayout(self, spacing=0)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._choice)
        layout.addWidget(canvas, 1)

    def sizeHint(self) -> QtCore.QSize:
        return QtCore.QSize(280, 400)

    def resizeEvent(self, event: QtGui.QResizeEvent) -> None:
        super().resizeEvent(event)
        self._drawn = "", None  # another number of bars may fit
        self._draw()

    def show_traces(self, traces: dict[str, Trace]) -> None:
        self._traces = traces
        listed = [self._choice.itemText(row) for row in range(self._choice.count())]
        labels = [key for key, trace in traces.items() if trace.soft is not None or key in listed]
        if labels != listed:
            self._choice.clear()
            self._choice.addItems(labels)
            usual = next((label for label in labels if "robust" in label), "")
            self._choice.setCurrentText(self._chosen or usual)
        self.setVisible(bool(labels))
        self._draw()

    def _choose(self) -> None:
        self._chosen = self._choice.currentText()
        self._draw()

    def _draw(self) -> None:
        label = self._choice.currentText()
        if (trace := self._traces.get(label)) is None:
            return
        if label != self._drawn[0] or trace.soft is not self._drawn[1]:
            self._drawn = label, trace.soft
            colour = self._colour_of(label)
            self._draw_soft(np.zeros(0) if trace.soft is None else trace.soft, colour)
            self._q_boundary.setVisible(trace.is_qpsk)
            self._draw_powers(trace.powers, colour, 1 + (trace.pattern is not None))
            self._pattern.draw(trace.pattern, colour)

    def _draw_soft(self, soft: np.ndarray, colour: str) -> None:
        self._dots.setData(soft.real, soft.imag, brush=colour)
        largest = np.percentile(np.maximum(abs(soft.real), abs(soft.imag)), 98) if len(soft) else 1
        edge = 2 ** np.ceil(np.log2(max(1.1 * largest, 1e-9)))
        self._soft.setRange(xRange=(-edge, edge), yRange=(-edge, edge), padding=0.04)

    def _draw_powers(
        self, powers: dict[str, tuple[float, float]], colour: str, others: int
    ) -> None:
        """It shares the panel with so many `others`. pyqtgraph drops a label that lacks room, so
        each bar gets a whole line."""
        line = self.fontMetrics().height()
        frame = _FRAME_LINES * line
        room = self._canvas.height() - others * _OTHER_PLOT_LINES * line - frame
        most = min(max(room // line - 1, _FEWEST_BARS), _MOST_BARS, len(powers))
        self._powers.setVisible(bool(powers))
        self._powers.setFixedHeight(frame + (max(most, _FEWEST_BARS) + 1) * line if powers else 0)
        if not powers:
            return
        # The wanted user is the reference, so it stands at 0 dB on both sides.
        names = sorted(powers, key=lambda name: (len(name), name))
        names.sort(key=lambda name: (powers[name] != (0, 0), -np.round(powers[name][0])))
        share = f", top {most} of {len(names)}" * (len(names) > most)
        names = names[:most]
        levels = np.array([powers[name] for name in names]).clip(_FLOOR_DB, _CEILING_DB)
        levels, rows = np.nan_to_num(levels, nan=_FLOOR_DB), np.arange(len(names))
        for bars, level, shift, brush in zip(self._bars, levels.T, (-0.2, 0.2), (_BEFORE, colour)):
            edges = {"x0": np.full(len(rows), _FLOOR_DB), "x1": level}
            bars.setOpts(**edges, y=rows + shift, height=0.38, brush=brush, pen=brush)
        short = (n if len(n) <= _LONGEST_NAME else n[: _LONGEST_NAME - 1] + "…" for n in names)
        self._powers.getAxis("left").setTicks([list(enumerate(short))])
        top = 10 * np.ceil(levels.max() / 10 + 0.1)
        self._powers.setRange(xRange=(_FLOOR_DB, top), yRange=(-1, len(rows)), padding=0)
        keys = (f'<span style="color: {c}">■</span>' for c in (_BEFORE, colour))
        self._powers.setLabel("bottom", "{} before {} after".format(*keys))
        self._powers.setTitle(f"Power (dB){share}", color="k", size=f"{self.font().pointSize()}pt")
