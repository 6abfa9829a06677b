"""The look that the dashboard's plots share."""

from .qt import pyqtgraph


class Canvas(pyqtgraph.GraphicsLayoutWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setBackground("w")
        self.ci.setContentsMargins(4, 4, 12, 4)

    def add_plot(self, row: int, left_label: str, **parts: object) -> pyqtgraph.PlotItem:
        """A plot whose range only we set. `parts` are pyqtgraph's `viewBox` and `axisItems`."""
        plot = self.addPlot(row, 0, enableMenu=False, **parts)
        plot.hideButtons()
        plot.setMouseEnabled(False, False)
        plot.disableAutoRange()
        for side in ("left", "bottom"):
            plot.getAxis(side).setTextPen("k")
            plot.getAxis(side).enableAutoSIPrefix(False)
        if left_label:
            plot.setLabel("left", left_label)
        return plot
