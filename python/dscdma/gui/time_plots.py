"""SINR and error rate against time."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from . import wording
from .axes import LevelAxis, TimeAxis
from .canvas import Canvas
from .curves import Curves, Series
from .event_marks import EventMarks, EventStrip
from .events import merge_events
from .gestures import GestureBox
from .qt import QtCore, pyqtgraph
from .traces import Trace, are_exact
from .view import Range, View

_MERGED_PIXELS = 60  # the width of a short label
_CURSOR_PIXELS = 8  # events this near the cursor are read out
_AXIS_PIXELS = 56  # room for a title and "1e-10", and the same in both plots so that they align
_NARROWEST_RANGE, _WIDEST_RANGE = 0.2, 400.0  # dB, or decades


class TimePlots(Canvas):
    """Owns the `view`. `view_changed` follows every change of it, by mouse or by `set_view`."""

    view_changed = QtCore.pyqtSignal()
    menu_asked = QtCore.pyqtSignal()

    def __init__(self, home: View, colour_of: Callable[[str], str]) -> None:
        super().__init__()
        self.setMinimumSize(360, 240)
        self.view = self._home = home
        self._earlier_views: list[View] = []
        self._colour_of, self.is_exact = colour_of, False
        self.symbol_rate: float | None = None  # Hz
        self.has_figures = self._wants_seconds = False
        self._series: dict[str, Series] = {}
        self._curves: dict[str, Curves] = {}
        self._events: list[tuple[float, str]] = []
        self._history: Range = (0, 1000)
        self._strip = EventStrip()
        self._marks: list[EventMarks] = []
        self._cursors: list[pyqtgraph.InfiniteLine] = []
        self._pointer: QtCore.QPointF | None = None
        self._sinr = self._add_time_plot(
            0, "SINR (dB)", "sinr_db", top=self._strip, left=LevelAxis()
        )
        self._errors = self._add_time_plot(1, "Error rate", "error_decades")
        self._sinr.showAxis("top")
        self._errors.getAxis("left").setTicks([[(-k, f"1e-{k}" if k else "1") for k in range(12)]])
        self.ci.layout.setRowStretchFactor(0, 3)
        self.ci.layout.setRowStretchFactor(1, 2)
        self._sinr.getViewBox().sigResized.connect(self._apply_view)
        self.scene().sigMouseMoved.connect(self._follow_pointer)
        self._show_errors(True)

    def _layer_and_turn(self, label: str) -> tuple[int, int]:
        """Where traces coincide, our own receiver's stays in sight."""
        return 2 if "robust" in label.lower() else 1, len(self._curves)

    def show_seconds(self, wanted: bool) -> None:
        """In place of symbols, whenever there is a `symbol_rate`."""
        self._wants_seconds = wanted
        rate = self.symbol_rate if wanted else None
        for plot in (self._sinr, self._errors):
            plot.getAxis("bottom").count_in(rate)
        self._sinr.showLabel("bottom", not self._errors.isVisible())

    def _add_time_plot(
        self, row: int, label: str, range_name: str, **axes: pyqtgraph.AxisItem
    ) -> pyqtgraph.PlotItem:
        box = GestureBox()
        plot = self.add_plot(row, label, viewBox=box, axisItems={"bottom": TimeAxis(), **axes})
        plot.showGrid(x=False, y=True, alpha=0.15)
        plot.getAxis("left").setWidth(_AXIS_PIXELS)
        plot.setLabel("bottom", "Symbol")
        self._marks.append(EventMarks())
        self._cursors.append(pyqtgraph.InfiniteLine(pen="#555555"))
        for item in (self._marks[-1], self._cursors[-1]):
            item.hide()
            plot.addItem(item, ignoreBounds=True)
        box.wheel_turned.connect(partial(self._zoom, box, range_name))
        box.box_drawn.connect(partial(self._zoom_to_box, range_name))
        box.dragged.connect(self._pan)
        box.back_asked.connect(self._go_back)
        box.menu_asked.connect(self.menu_asked)
        return plot

    def draw(
        self, traces: dict[str, Trace], events: list[tuple[float, str]], symbol_rate: float | None
    ) -> None:
        if symbol_rate != self.symbol_rate:
            self.symbol_rate = symbol_rate
            self.show_seconds(self._wants_seconds)
        self.is_exact = are_exact(traces.values())
        self._sinr.setLabel("left", f"{'Exact' if self.is_exact else 'Measured'} SINR (dB)")
        self._series = {label: Series(trace, self.is_exact) for label, trace in traces.items()}
        self._events = events
        for label in self._curves.keys() - traces.keys():
            self._curves[label].clear()
        shown: list[Series] = []
        for label, series in self._series.items():
            colour, mmse_colour = self._colour_of(label), None
            if np.isfinite(series.mmse_db).any() and not any(map(series.has_the_mmse_of, shown)):
                mmse_colour = colour if shown else "k"  # a widely linear filter has its own
                shown.append(series)
            if label not in self._curves:
                self._curves[label] = Curves(self._sinr, self._errors, *self._layer_and_turn(label))
            self._curves[label].draw(series, colour, mmse_colour, self._colour_of)
        # A status with no figures, such as a stream receiver's, must not set the scale.
        drawn = [s for s in self._series.values() if s.has_figure.any()]
        self.has_figures |= bool(drawn)
        if spans := [s.span() for s in drawn or self._series.values()]:
            newest = max(last for _, last in spans)
            # A trace that has stopped scrolls out, and does not squeeze the others.
            self._history = newest - max(last - first for first, last in spans), newest
            self._show_errors(any(np.isfinite(s.decades).any() for s in self._series.values()))
        self._apply_view()

    def key(self) -> str:
        """What the broken lines mean."""
        series = self._series.values()
        meanings = {
            "dashed: MMSE filter": any(np.isfinite(s.mmse_db).any() for s in series),
            "dash-dot: widely linear bound": any(np.isfinite(s.bound_db).any() for s in series),
            "dotted: no errors in the window": any(s.is_clean.any() for s in series),
            "triangles: out of range": any(c.leaves_the_range for c in self._curves.values()),
            "packets never detected are not counted": any(s.counts_packets for s in series),
        }
        return "; ".join(text for text, is_drawn in meanings.items() if is_drawn)

    def sinr_range(self) -> Range:
        low, high = self._sinr.viewRange()[1]
        return low, high

    def set_view(self, view: View) -> None:
        self.view = view
        self._apply_view()
        self.view_changed.emit()

    def reset_view(self) -> None:
        self._earlier_views.clear()
        self.set_view(self._home)

    def set_sinr_range(self, limits: Range | None) -> None:
        """A fixed range that zooming out returns to, or None to follow the data."""
        self._home = replace(self._home, sinr_db=limits)
        self.set_view(replace(self.view, sinr_db=limits))

    def _show_errors(self, shown: bool) -> None:
        self._errors.setVisible(shown)
        self._errors.setMaximumHeight(10_000 if shown else 0)
        self._sinr.showLabel("bottom", not shown)

    def _apply_view(self) -> None:
        start, end = self.view.symbols(self._history)
        series = self._series.values()
        levels = [
            s.within(values, start, end)
            for s in series
            for values in (s.sinr_db, s.mmse_db, s.bound_db)
        ]
        decades = [s.within(s.decades, start, end) for s in series]
        ranges = (
            self.view.sinr_db or _whole_decibels(np.concatenate([[], *levels])),
            self.view.error_decades or (np.concatenate([[-1], *decades]).min() - 0.3, 0.35),
        )
        shown = [event for event in self._events if start <= event[0] <= end]
        groups = merge_events(shown, _MERGED_PIXELS * self._symbols_per_pixel(start, end))
        for plot, marks, limits in zip((self._sinr, self._errors), self._marks, ranges):
            plot.setRange(xRange=(start, end + (end - start) / 200), yRange=limits, padding=0)
            marks.set_groups(groups, *limits)
        self._strip.set_groups(groups)
        for label, each in self._series.items():
            self._curves[label].mark_edges(each, self._colour_of(label))
        self._follow_pointer(self._pointer)

    def _symbols_per_pixel(self, start: float, end: float) -> float:
        return (end - start) / max(self._sinr.getViewBox().width(), 1)

    def _zoom(
        self, box: GestureBox, range_name: str, factor: float, at: QtCore.QPointF, vertically: bool
    ) -> None:
        if not vertically:
            self.set_view(self.view.zoomed(self._history, factor, at.x()))
            return
        low, high = (at.y() + (edge - at.y()) * factor for edge in box.viewRange()[1])
        self.set_view(_with_range(self.view, range_name, low, high))

    def _zoom_to_box(self, range_name: str, box: QtCore.QRectF, has_height: bool) -> None:
        self._earlier_views.append(self.view)
        view = self.view.held_at((box.left(), box.right()))
        self.set_view(
            _with_range(view, range_name, box.top(), box.bottom()) if has_height else view
        )

    def _pan(self, symbols: float) -> None:
        start, end = self.view.symbols(self._history)
        self.set_view(self.view.held_at((start + symbols, end + symbols)))

    def _go_back(self, all_the_way: bool) -> None:
        if self._earlier_views and not all_the_way:
            self.set_view(self._earlier_views.pop())
        else:
            self.reset_view()

    def leaveEvent(self, event: QtCore.QEvent) -> None:
        super().leaveEvent(event)
        self._follow_pointer(None)

    def _follow_pointer(self, position: QtCore.QPointF | None) -> None:
        self._pointer = position
        symbol = self._pointed_symbol()
        for cursor in self._cursors:
            cursor.setVisible(symbol is not None)
            cursor.setPos(symbol or 0)

    def _pointed_symbol(self) -> float | None:
        if self._pointer is None or not self._series:
            return None
        symbol = self._sinr.getViewBox().mapSceneToView(self._pointer).x()
        start, end = self._sinr.viewRange()[0]
        return symbol if start <= symbol <= end else None

    def readout(self) -> str:
        """Each trace's report nearest to the cursor, and the events there."""
        if (symbol := self._pointed_symbol()) is None:
            return ""
        reach = _CURSOR_PIXELS * self._symbols_per_pixel(*self._sinr.viewRange()[0])
        near = dict.fromkeys(text for when, text in self._events if abs(when - symbol) <= reach)
        seconds = [f"{symbol / self.symbol_rate:.3f} s"] if self.symbol_rate else []
        lines = [", ".join([f"Symbol {symbol:.0f}", *seconds, *near])]
        for label, series in self._series.items():
            if series.symbols[0] - reach <= symbol <= series.symbols[-1] + reach:
                point = series.points[int(np.abs(series.symbols - symbol).argmin())]
                sinr = wording.sinr(point, self.is_exact)
                if figures := wording.listed([sinr, wording.error_rate(point)]):
                    lines.append(f"{label}: {figures}")
        return "\n".join(lines)


def _whole_decibels(levels: np.ndarray) -> Range:
    """Rounded outwards, so that the axis does not jitter."""
    return (np.floor(levels.min() - 0.5), np.ceil(levels.max() + 0.5)) if len(levels) else (0, 20)


def _with_range(view: View, name: str, low: float, high: float) -> View:
    if not _NARROWEST_RANGE <= high - low <= _WIDEST_RANGE:
        return view
    if name == "sinr_db":
        return replace(view, sinr_db=(low, high))
    return replace(view, error_decades=(low, high))
