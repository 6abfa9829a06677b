"""The dashboard's widget. It draws from a timer, so only the GUI thread ever touches Qt."""

import html
from typing import Any

import numpy as np

from .qt import QtCore, QtWidgets, pyqtgraph
from .traces import Traces

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a7a00", "#555555")
_REDRAW_MS = 100
_LONGEST_LABEL = 36
_WINDOW_SIZE = QtCore.QSize(1000, 700)


class Plots(QtWidgets.QWidget):
    def __init__(self, traces: Traces, title: str) -> None:
        super().__init__()
        self._traces, self._drawn = traces, -1
        canvas = pyqtgraph.GraphicsLayoutWidget()
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        canvas.setBackground("w")
        canvas.setMinimumSize(480, 360)
        self._sinr = self._new_plot(canvas, 0, "SINR (dB)")
        self._errors = self._new_plot(canvas, 1, "Error rate")
        self._legend = QtWidgets.QLabel(textFormat=QtCore.Qt.RichText, wordWrap=True)
        self._legend.setStyleSheet("background: white; color: black; padding: 6px")
        self._keys: dict[str, str] = {}
        self._errors.setLabel("bottom", "Symbol")
        self._errors.setXLink(self._sinr)
        self._errors.getAxis("left").setTicks([[(-k, f"1e-{k}" if k else "1") for k in range(9)]])
        self._bound = self._sinr.plot(
            pen=pyqtgraph.mkPen("k", style=QtCore.Qt.DashLine), connect="finite"
        )
        self._curves: dict[str, tuple[Any, Any, Any]] = {}
        self._markers: dict[float, tuple[Any, Any]] = {}
        heading, self._notes = QtWidgets.QLabel(title), QtWidgets.QLabel("Waiting for reports")
        heading.setVisible(bool(title))
        layout = QtWidgets.QVBoxLayout(self)
        layout.setSpacing(0)
        self._notes.setMargin(4)
        for widget in (heading, self._legend, canvas, self._notes):
            layout.addWidget(widget, widget is canvas)
        for label in (heading, self._notes):
            label.setTextFormat(QtCore.Qt.PlainText)
            label.setWordWrap(True)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.redraw)
        self._timer.start(_REDRAW_MS)

    def showEvent(self, event: Any) -> None:
        # Companion's windows open at the size of an empty scroll area, which would hide the plots.
        window = self.window()
        QtCore.QTimer.singleShot(0, lambda: window.resize(window.size().expandedTo(_WINDOW_SIZE)))

    @staticmethod
    def _new_plot(canvas: Any, row: int, label: str) -> Any:
        plot = canvas.addPlot(row, 0)
        plot.setLabel("left", label)
        plot.showGrid(x=False, y=True, alpha=0.2)
        plot.getAxis("left").setWidth(58)
        for side in ("left", "bottom"):
            plot.getAxis(side).setTextPen("k")
            plot.getAxis(side).enableAutoSIPrefix(False)
        return plot

    def redraw(self) -> None:
        if self._traces.revision == self._drawn:
            return
        traces = self._traces.snapshot()
        self._drawn = traces.revision
        oldest, lowest = np.inf, 0.1
        for number, name in enumerate(sorted(traces.points, key=self._drawing_order)):
            symbols, estimate, exact, bound, rate, floor = np.array(traces.points[name]).T
            sinr, errors, clean = self._curves.get(name) or self._new_curves(name)
            _set_curve(sinr, symbols, np.where(np.isnan(exact), estimate, exact))
            level = np.log10(np.maximum(rate, floor))
            _set_curve(clean, symbols, level)
            _set_curve(errors, symbols, np.where(rate > 0, level, np.nan))
            if number == 0 and not np.isnan(bound).all():
                self._keys["bound"] = "- - - MMSE bound"
                self._bound.setData(symbols, bound)
            if (rate == 0).any():
                self._keys["floor"] = "····· no errors in the window"
            oldest, lowest = min(oldest, symbols[0]), np.nanmin([lowest, *floor])
        has_rates = any(not np.isnan(points[-1][4]) for points in traces.points.values())
        self._errors.setVisible(has_rates)
        self._errors.setMaximumHeight(10_000 if has_rates else 0)
        self._sinr.setLabel("bottom", "Symbol")
        self._sinr.showLabel("bottom", not has_rates)
        self._errors.setYRange(np.log10(lowest) - 0.2, 0, padding=0.03)
        self._mark({when: text for when, text in traces.events.items() if when >= oldest})
        keys = (self._keys[key] for key in sorted(self._keys, key=lambda key: key[:5] != "curve"))
        self._legend.setText(
            "&nbsp;&nbsp;&nbsp;&nbsp; ".join(f"<nobr>{key}</nobr>" for key in keys)
        )
        if traces.points:
            self._notes.setText("\n".join(traces.notes.values()))

    def _drawing_order(self, name: str) -> tuple[int, str]:
        known = list(self._curves)
        return (known.index(name) if name in known else len(known)), name

    def _new_curves(self, name: str) -> tuple[Any, Any, Any]:
        colour = _COLOURS[len(self._curves) % len(_COLOURS)]
        solid = pyqtgraph.mkPen(colour, width=2)
        dotted = pyqtgraph.mkPen(colour, style=QtCore.Qt.DotLine)
        self._curves[name] = (
            self._sinr.plot(pen=solid, connect="finite"),
            self._errors.plot(pen=solid, connect="finite"),
            self._errors.plot(pen=dotted, connect="finite"),
        )
        self._keys[f"curve {name}"] = f'<b style="color: {colour}">━━</b> {html.escape(name)}'
        return self._curves[name]

    def _mark(self, events: dict[float, str]) -> None:
        for when in self._markers.keys() - events.keys():
            for plot, line in zip((self._sinr, self._errors), self._markers.pop(when)):
                plot.removeItem(line)
        for when in events.keys() - self._markers.keys():
            text = events[when]
            text = text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
            style = {
                "color": "#444444",
                "position": 0.02,
                "rotateAxis": (1, 0),
                "anchors": [(0, 1)] * 2,
            }
            self._markers[when] = (
                pyqtgraph.InfiniteLine(
                    when,
                    pen="#999999",
                    label=text.replace("{", "{{").replace("}", "}}"),
                    labelOpts=style,
                ),
                pyqtgraph.InfiniteLine(when, pen="#999999"),
            )
            for plot, line in zip((self._sinr, self._errors), self._markers[when]):
                plot.addItem(line, ignoreBounds=True)


def _set_curve(curve: Any, x: np.ndarray, y: np.ndarray) -> None:
    # pyqtgraph fails on a curve that has points but not one whole segment.
    curve.setData(*((x, y) if np.isfinite(y[1:] + y[:-1]).any() else ([], [])))
