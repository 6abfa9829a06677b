"""One trace's lines on the SINR and error plots."""

from collections.abc import Callable
from functools import cache

import numpy as np

from .qt import QtCore, pyqtgraph
from .traces import Trace

_brush = cache(pyqtgraph.mkBrush)  # pyqtgraph draws a dot afresh for each new brush
_MARK_PIXELS, _MARK_SPACING = 10, 50  # five traces can be out of range side by side
_SAME_DB = 0.1  # lines that are nearer look like one


class Series:
    """A trace's points as arrays. Error rates are in decades, and NaN leaves a gap."""

    def __init__(self, trace: Trace, is_exact: bool) -> None:
        self.points = trace.points
        self.codes = list(trace.codes) if trace.latest.heard else None
        self.symbols, measured, exact, mmse, ber, per, window, _, widely, _ = np.array(
            trace.points
        ).T
        self.mmse_db = mmse
        # It is drawn only where it differs: with real signals it is the MMSE filter's line.
        self.bound_db = widely if (widely > mmse + _SAME_DB).any() else np.full_like(widely, np.nan)
        self.sinr_db = exact if is_exact else measured
        self.counts_packets = bool(np.isfinite(per).any())
        rate = np.where(np.isnan(per), ber, per)
        self.is_clean = rate == 0
        # No errors has no logarithm, so it is drawn as half an error in the window.
        floor = 0.5 / np.where(window > 0, window, np.nan)
        self.decades = np.log10(np.where(self.is_clean, floor, rate))
        self.has_figure = np.isfinite(self.sinr_db) | np.isfinite(self.decades)

    def span(self) -> tuple[float, float]:
        """In symbols, without the wait for a first signal."""
        return self.symbols[self.has_figure.argmax()], self.symbols[-1]

    def within(self, values: np.ndarray, start: float, end: float) -> np.ndarray:
        """The finite `values` that shape the line between two symbols."""
        first, last = np.searchsorted(self.symbols, (start, end))
        shown = values[max(first - 1, 0) : last + 1] if first < len(values) else values[:0]
        return shown[np.isfinite(shown)]

    def has_the_mmse_of(self, other: "Series") -> bool:
        theirs = np.interp(self.symbols, other.symbols, other.mmse_db, np.nan, np.nan)
        gaps = np.abs(self.mmse_db - theirs)
        return bool(np.isfinite(gaps).any() and np.nanmedian(gaps) < _SAME_DB)


class Line:
    """A curve with gaps. A point with no neighbour, such as a first packet, is drawn as a dot."""

    def __init__(
        self, plot: pyqtgraph.PlotItem, width: int, style: QtCore.Qt.PenStyle, layer: int
    ) -> None:
        self._width, self._style = width, style
        self._curve = pyqtgraph.PlotCurveItem(connect="finite")
        self._dots = pyqtgraph.ScatterPlotItem(pen=None, size=2 + 2 * width)
        for item in (self._curve, self._dots):
            item.setZValue(layer)
            plot.addItem(item)

    def draw(
        self, x: np.ndarray, y: np.ndarray, colour: str, dots: list[str] | None = None
    ) -> None:
        """With a colour for each point in `dots`, no points are joined."""
        finite = np.pad(np.isfinite(y), 1)
        alone = finite[1:-1] & (bool(dots) | ~finite[:-2] & ~finite[2:])
        # pyqtgraph fails on a curve that has points but not one whole segment.
        joined = slice(None) if (finite[1:-1] & ~alone).any() else slice(0)
        pen = pyqtgraph.mkPen(colour, width=self._width, style=self._style)
        self._curve.setData(x[joined], y[joined], pen=pen, connect="finite")
        if alone.any() or len(self._dots.data):
            brush = [_brush(dots[k]) for k in alone.nonzero()[0]] if dots else colour
            self._dots.setData(x[alone], y[alone], brush=brush or None)

    def clear(self) -> None:
        self.draw(np.zeros(0), np.zeros(0), "k")


class EdgeMarks:
    """Triangles along the edge of a plot, where a trace has left its range."""

    def __init__(self, plot: pyqtgraph.PlotItem, turn: int) -> None:
        """Traces take turns along the edge, so that one's marks do not hide another's."""
        self._box, self._shift = plot.getViewBox(), turn * _MARK_PIXELS
        self.triangles = pyqtgraph.ScatterPlotItem(pen=None, size=_MARK_PIXELS)
        plot.addItem(self.triangles, ignoreBounds=True)

    def draw(self, x: np.ndarray, y: np.ndarray, colour: str) -> None:
        (start, end), (low, high) = self._box.viewRange()
        beyond = np.flatnonzero(((y < low) | (y > high)) & (x >= start) & (x <= end))
        if not (len(beyond) or len(self.triangles.data)):
            return
        pixels = x[beyond] * self._box.width() / (end - start)
        beyond = beyond[np.unique((pixels - self._shift) // _MARK_SPACING, return_index=True)[1]]
        inset = (high - low) * (_MARK_PIXELS / 2 + 1) / max(self._box.height(), 1)
        is_low = y[beyond] < low
        places = np.where(is_low, low + inset, high - inset)
        shapes = ["t" if below else "t1" for below in is_low]
        self.triangles.setData(x[beyond], places, symbol=shapes or None, brush=_brush(colour))


class Curves:
    """Those of a higher `layer` are drawn over the others. `turn` numbers the traces."""

    def __init__(
        self, sinr: pyqtgraph.PlotItem, errors: pyqtgraph.PlotItem, layer: int, turn: int
    ) -> None:
        self._sinr = Line(sinr, 2, QtCore.Qt.SolidLine, layer)
        self._mmse = Line(sinr, 1, QtCore.Qt.DashLine, 0)
        self._bound = Line(sinr, 1, QtCore.Qt.DashDotLine, 0)
        self._errors = Line(errors, 2, QtCore.Qt.SolidLine, layer)
        self._clean = Line(errors, 1, QtCore.Qt.DotLine, layer)
        self._marks = EdgeMarks(sinr, turn), EdgeMarks(errors, turn)

    @property
    def leaves_the_range(self) -> bool:
        return any(len(marks.triangles.data) for marks in self._marks)

    def mark_edges(self, series: Series, colour: str) -> None:
        """Once the plots have their ranges."""
        for marks, values in zip(self._marks, (series.sinr_db, series.decades)):
            marks.draw(series.symbols, values, colour)

    def draw(
        self, series: Series, colour: str, mmse_colour: str | None, colour_of: Callable[[str], str]
    ) -> None:
        dots = series.codes and [colour_of(code) if code else colour for code in series.codes]
        self._sinr.draw(series.symbols, series.sinr_db, colour, dots)
        self._clean.draw(series.symbols, series.decades, colour)
        self._errors.draw(series.symbols, np.where(series.is_clean, np.nan, series.decades), colour)
        if mmse_colour:
            self._mmse.draw(series.symbols, series.mmse_db, mmse_colour)
            self._bound.draw(series.symbols, series.bound_db, "#808080")
        else:
            self._mmse.clear()
            self._bound.clear()

    def clear(self) -> None:
        for line in (self._sinr, self._mmse, self._bound, self._errors, self._clean):
            line.clear()
        for marks in self._marks:
            marks.triangles.clear()
