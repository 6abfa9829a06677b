"""The buttons under the plots. The middle mouse button's menu has the same actions."""

from dataclasses import replace

from .qt import QtGui, QtWidgets
from .time_plots import TimePlots

_LARGEST_DB = 200  # twice the range of any figure


class Controls(QtWidgets.QToolBar):
    def __init__(self, plots: TimePlots) -> None:
        super().__init__()
        self._plots = plots
        self._menu = QtWidgets.QMenu(self)
        self._pause = self._add("Pause", "Hold the plots; reports are still kept", checkable=True)
        reset = self._add("Live view", "Undo all zooming, and follow the newest reports")
        self._fixed = self._add("Fixed range", "Hold the SINR axis", checkable=True)
        self._limits = [self._add_limit(tip) for tip in ("Lowest SINR", "Highest SINR")]
        self._seconds = self._add("Seconds", "Count time in seconds, not symbols", checkable=True)
        self.details = self._add("Details", "Show the panel beside the plots", checkable=True)
        self.details.setChecked(True)
        self.export = self._add("Export…", "Save the history as CSV, or a picture as PNG")
        self._pause.triggered.connect(self._set_paused)
        reset.triggered.connect(plots.reset_view)
        self._fixed.triggered.connect(self._set_fixed)
        self._seconds.triggered.connect(plots.show_seconds)
        plots.view_changed.connect(self.follow_view)
        plots.menu_asked.connect(lambda: self._menu.popup(QtGui.QCursor.pos()))
        self.follow_view()

    def _add(self, text: str, tip: str, checkable: bool = False) -> QtWidgets.QAction:
        action = QtWidgets.QAction(text, self, toolTip=tip, checkable=checkable)
        self.addAction(action)
        self._menu.addAction(action)
        self.widgetForAction(action).setAutoRaise(False)
        return action

    def _add_limit(self, tip: str) -> QtWidgets.QDoubleSpinBox:
        limit = QtWidgets.QDoubleSpinBox(
            toolTip=tip, decimals=1, minimum=-_LARGEST_DB, maximum=_LARGEST_DB, suffix=" dB"
        )
        limit.setKeyboardTracking(False)
        limit.valueChanged.connect(self._set_limits)
        self.addWidget(limit)
        return limit

    def follow_view(self) -> None:
        view = self._plots.view
        self._pause.setChecked(view.paused)
        self._pause.setText("Resume" if view.paused else "Pause")
        self._seconds.setVisible(self._plots.symbol_rate is not None)
        self._fixed.setChecked(view.sinr_db is not None)
        for limit, value in zip(self._limits, self._plots.sinr_range()):
            limit.setEnabled(view.sinr_db is not None)
            if round(value, 1) != limit.value():
                limit.blockSignals(True)
                limit.setValue(value)
                limit.blockSignals(False)

    def _set_paused(self, paused: bool) -> None:
        view = self._plots.view
        self._plots.set_view(replace(view, paused=True) if paused else view.resumed())

    def _set_fixed(self, fixed: bool) -> None:
        self._plots.set_sinr_range(self._plots.sinr_range() if fixed else None)

    def _set_limits(self) -> None:
        low, high = (limit.value() for limit in self._limits)
        if low >= high:  # the limit that was not edited gives way
            low, high = (low, low + 1) if self.sender() is self._limits[0] else (high - 1, high)
        self._plots.set_sinr_range((low, high))
