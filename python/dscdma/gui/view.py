"""Which part of the history the user has chosen to see, kept apart from Qt."""

from dataclasses import dataclass, replace

Range = tuple[float, float]
_NARROWEST = 2.0  # symbols


@dataclass(frozen=True)
class View:
    """A range that is None follows the data."""

    paused: bool = False
    width: float | None = None  # symbols
    end: float | None = None  # the symbol at the right edge; only while paused
    sinr_db: Range | None = None
    error_decades: Range | None = None

    def symbols(self, history: Range) -> Range:
        """The symbols on screen, which never leave the `history` that there is."""
        oldest, newest = history
        width = max(min(self.width or newest - oldest, newest - oldest), _NARROWEST)
        end = newest if self.end is None else min(max(self.end, oldest + width), newest)
        return end - width, end

    def zoomed(self, history: Range, factor: float, around: float) -> "View":
        """`factor` times as wide. A live view keeps the newest symbol at its right edge."""
        start, end = self.symbols(history)
        width = (end - start) * factor
        if width >= history[1] - history[0]:
            return replace(self, width=None, end=None)
        return replace(
            self, width=width, end=around + (end - around) * factor if self.paused else None
        )

    def held_at(self, symbols: Range) -> "View":
        return replace(
            self, paused=True, width=max(symbols[1] - symbols[0], _NARROWEST), end=symbols[1]
        )

    def resumed(self) -> "View":
        return replace(self, paused=False, end=None)
