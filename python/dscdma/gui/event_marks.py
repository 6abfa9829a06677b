"""Events on the plots: labels in a strip above them, and pale marks behind the curves."""

from .events import EventGroup
from .qt import QtCore, QtGui, QtWidgets, pyqtgraph

_MARGIN = 4  # pixels


class EventStrip(pyqtgraph.AxisItem):
    """A top axis whose only ticks are events. Each label ends before the next one starts."""

    def __init__(self) -> None:
        super().__init__("top", showValues=False)
        self._groups: list[EventGroup] = []
        self._metrics = QtGui.QFontMetrics(QtWidgets.QApplication.font())
        self.setHeight(self._metrics.height() + _MARGIN)

    def set_groups(self, groups: list[EventGroup]) -> None:
        self._groups = groups
        self.update()

    def labels(self) -> list[tuple[float, str]]:
        """The pixel at which each label starts, and its text."""
        (start, end), width = self.range, self.geometry().width()
        edges = [max(g.first - start, 0) * width / (end - start) for g in self._groups] + [width]
        labels = []
        for group, left, right in zip(self._groups, edges, edges[1:]):
            whole, short = group.labels()
            room = int(right - left - 2 * _MARGIN)
            text = whole if self._metrics.horizontalAdvance(whole) <= room else short
            labels.append((left, self._metrics.elidedText(text, QtCore.Qt.ElideRight, room)))
        return labels

    def paint(self, painter: QtGui.QPainter, *_: object) -> None:
        height = self.geometry().height()
        for left, text in self.labels():
            painter.setPen(QtGui.QColor("#999999"))
            painter.drawLine(QtCore.QLineF(left, _MARGIN, left, height))
            painter.setPen(QtGui.QColor("#333333"))
            painter.drawText(QtCore.QPointF(left + _MARGIN, self._metrics.ascent() + 1), text)


class EventMarks(pyqtgraph.BarGraphItem):
    """A line at a lone event, and a band across merged ones."""

    def __init__(self) -> None:
        super().__init__(x0=[0], x1=[0], y0=0, y1=0, pen="#bbbbbb", brush="#f0f0f0")
        self.setZValue(-10)

    def set_groups(self, groups: list[EventGroup], low: float, high: float) -> None:
        self.setVisible(bool(groups))
        if groups:
            edges = {"x0": [g.first for g in groups], "x1": [g.last for g in groups]}
            self.setOpts(**edges, y0=2 * low - high, y1=2 * high - low)
