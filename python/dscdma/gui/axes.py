"""The axes of the plots against time."""

import math

from .qt import pyqtgraph

_LINES_APART = 1.25  # of text, between the labels of a vertical axis


class TimeAxis(pyqtgraph.AxisItem):
    """Its plot counts symbols, whatever it shows."""

    def __init__(self) -> None:
        super().__init__("bottom")
        self._is_in_seconds = False

    def count_in(self, symbol_rate: float | None) -> None:
        """Seconds at this rate in Hz, or symbols."""
        self._is_in_seconds = symbol_rate is not None
        self.setLabel("Time (s)" if symbol_rate else "Symbol")
        self.setScale(1 / (symbol_rate or 1))

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        # pyqtgraph's six digits would make the ticks of a long run all read the same.
        if not self._is_in_seconds:
            return [f"{value:.0f}" if value == round(value) else "" for value in values]
        return [f"{value * scale:.7f}".rstrip("0").rstrip(".") for value in values]


class LevelAxis(pyqtgraph.AxisItem):
    """It has as many round labels as fit. pyqtgraph's own may have only two."""

    def __init__(self) -> None:
        super().__init__("left")

    def tickSpacing(self, low: float, high: float, pixels: float) -> list[tuple[float, float]]:
        line = pyqtgraph.QtGui.QFontMetrics(self.font()).height()
        if not (least := (high - low) * _LINES_APART * line / max(pixels, 1)) > 0:
            return []
        decade = 10.0 ** math.floor(math.log10(least))
        return [(next(k * decade for k in (1, 2, 5, 10) if k * decade >= least), 0)]
