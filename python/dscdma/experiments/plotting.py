"""Saved figures, in one style."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..formats.files import PathLike, whole_file
from ..palette import Palette

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Values: TypeAlias = Sequence[float] | np.ndarray
Curve: TypeAlias = tuple[Values, Values, Values | None]  # symbols, SINR in dB and BER
BOUND_STYLE = {"color": "black", "linestyle": "--", "linewidth": 1}
# The label and the style of each line that theory gives, by its key in a report.
THEORY = {
    "bound_db": ("MMSE filter", BOUND_STYLE),
    "widely_linear_bound_db": (
        "widely linear bound",
        BOUND_STYLE | {"linestyle": "-.", "color": "0.5"},
    ),
}
_STYLE = {
    "text.parse_math": False,  # names are plain text
    "axes.grid": True,
    "grid.alpha": 0.3,
    "axes.formatter.useoffset": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.4,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
}
_FORMATS = (".png", ".pdf", ".svg", ".jpg")
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LEGEND_ROWS = 14  # as many as fit beside one plot
_USUAL_LETTERS, _LETTERS_AN_INCH = 24, 14  # a wider legend widens the figure


def check_figure_name(path: PathLike | None) -> None:
    if path and Path(path).suffix.lower() not in _FORMATS:
        raise ValueError(f"the plot {path} must have a name ending in {', '.join(_FORMATS)}")


def _axes_coloured_by(palette: Palette) -> type:
    from matplotlib.axes import Axes

    class ColouredAxes(Axes):
        def plot(self, *data: object, **style: object) -> list:
            if "label" in style and "color" not in style:
                style["color"] = palette.colour(str(style["label"]))
            return super().plot(*data, **style)

    return ColouredAxes


@contextmanager
def figure(path: PathLike, title: str, rows: int = 1, columns: int = 1) -> Iterator[list["Axes"]]:
    """Axes to draw on, where a line's label chooses its colour.

    The figure is saved when the block ends; no display is needed.
    """
    import matplotlib
    from matplotlib.figure import Figure

    check_figure_name(path)
    with matplotlib.rc_context({k: v for k, v in _STYLE.items() if k in matplotlib.rcParams}):
        size = (8.5 if columns == 1 else 5.5 * columns, 1.4 + 2.8 * rows)
        canvas = Figure(figsize=size, constrained_layout=True)
        canvas.suptitle(title)
        kind = {"axes_class": _axes_coloured_by(Palette())}
        grid = canvas.subplots(rows, columns, sharex=columns == 1, squeeze=False, subplot_kw=kind)
        yield list(grid.ravel())
        with whole_file(path) as partial:
            canvas.savefig(partial, dpi=110, format=Path(path).suffix[1:].lower())


def logarithmic(axes: "Axes") -> None:
    """A log y axis whose labels need no math text."""
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter(
        lambda value, _: "10" + str(round(np.log10(value))).translate(_SUPERSCRIPTS)
    )
    axes.yaxis.set_minor_formatter(lambda value, _: "")


def legend(*panels: "Axes") -> None:
    """Their lines, listed to the right of the figure's top row, where they hide no data."""
    unnamed, axes = ("_child", "_nolegend"), panels[0]
    lines = [line for each in panels for line in each.get_lines()]
    lines = [line for line in lines if not line.get_label().startswith(unnamed)]
    host = axes.figure.axes[axes.get_gridspec().ncols - 1]
    place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0, "frameon": False}
    columns = max(-(-len(lines) // _LEGEND_ROWS), 1)
    letters = columns * max((len(line.get_label()) for line in lines), default=0)
    axes.figure.set_figwidth(
        axes.figure.get_figwidth() + max(letters - _USUAL_LETTERS, 0) / _LETTERS_AN_INCH
    )
    box = host.legend(lines, ["?"] * len(lines), ncol=columns, **place)
    # The names go in afterwards, because matplotlib would drop one that starts with an underscore.
    for text, line in zip(box.get_texts(), lines):
        text.set_text(line.get_label())


def warned(rows: Iterable[Mapping[str, Any]]) -> str:
    """What a line's label must add, if these rows of a study have warnings."""
    warnings = {part for row in rows if "warning" in row for part in row["warning"].split(", ")}
    return f" ({', '.join(sorted(warnings))})" if warnings else ""


def theory_of(
    tables: Collection[Mapping[str, np.ndarray]], x: str, least_ber: float = 0.0
) -> dict[str, list[Curve]]:
    """For `draw_theory`, from each receiver's columns in a study."""
    return {
        "bound_db": [(t[x], t["bound_db"], np.maximum(t["bound_ber"], least_ber)) for t in tables],
        "widely_linear_bound_db": [(t[x], t["widely_linear_bound_db"], None) for t in tables],
    }


def _distinct(lines: Iterable[Curve]) -> list[Curve]:
    """Without those that are empty, or repeat an earlier one."""
    kept: list[Curve] = []
    for line in lines:
        alike = (x[1] for x in kept if len(x[1]) == len(line[1]))
        is_new = not any(np.allclose(line[1], levels, 0, 0.05, True) for levels in alike)
        kept += [line] * bool(is_new and np.isfinite(line[1]).any())
    return kept


def draw_theory(
    sinr: "Axes", ber: "Axes", theory: Mapping[str, Sequence[Curve]], is_named: bool = True
) -> None:
    """`theory` has each receiver's line, by a key of `THEORY`. A repeated line is left out.

    For one window, the lowest MMSE filter is the linear one: a widely linear receiver's is the
    bound itself. Receivers with different windows each get their MMSE filter, and no bound.
    """
    mmse, bounds = (_distinct(theory.get(key, ())) for key in THEORY)
    if len(bounds) == 1:
        mmse = sorted(mmse, key=lambda line: np.nanmean(line[1]))[:1]
    bounds = _distinct([*mmse, *bounds])[len(mmse) :] if len(bounds) == 1 else []
    for lines, (label, style) in zip((mmse, bounds), THEORY.values()):
        for number, (x, levels, rates) in enumerate(lines):
            sinr.plot(x, levels, label=label if is_named and not number else None, **style)
            if rates is not None:
                ber.plot(x, rates, **style)


def plot_link(
    path: PathLike,
    title: str,
    curves: Mapping[str, Curve],
    theory: Mapping[str, Sequence[Curve]],
    events: list[int],
    is_exact: bool = True,
) -> None:
    """SINR and BER against time. A curve is (symbols, SINR in dB, BER)."""
    with figure(path, title, rows=2) as (sinr, ber):
        for name, (symbols, sinr_db, rate) in curves.items():
            sinr.plot(symbols, sinr_db, label=name)
            ber.plot(symbols, rate, label=name)
        draw_theory(sinr, ber, theory)
        # The first few symbols would squeeze all the rest into the top of the plot.
        later = np.concatenate([line[len(line) // 50 :] for _, line, _ in curves.values()])
        if np.isfinite(later).any():
            sinr.set_ylim(bottom=np.nanmin(later) - 1)
        legend(sinr)
        for axes in (sinr, ber):
            for symbol in events:
                axes.axvline(symbol, color="grey", linewidth=0.8)
        logarithmic(ber)
        sinr.set_ylabel(f"{'Exact' if is_exact else 'Measured'} SINR (dB)")
        ber.set(xlabel="Time (symbols)", ylabel="Bit error rate (floor: no errors)")


def plot_search(
    path: PathLike,
    peaks: dict[str, float],
    found: set[str],
    surface: np.ndarray,
    frequencies_hz: np.ndarray,
    period: float,
) -> None:
    """Each code's highest peak, and two cuts through the `surface` of the highest of all."""
    strongest = max(peaks, key=peaks.__getitem__)
    with figure(path, "Search: correlation power over its mean", columns=3) as (
        bars,
        by_phase,
        by_frequency,
    ):
        indices = [int(name.partition(":")[2]) for name in peaks]
        bars.bar(
            indices,
            list(peaks.values()),
            color=["C0" if name in found else "0.7" for name in peaks],
        )
        bars.set(title="Highest peak (blue: found)", xlabel="Code index")
        phases = [column * period / surface.shape[1] for column in range(surface.shape[1])]
        by_phase.plot(phases, surface.max(0), linewidth=0.8)
        by_phase.set(title=strongest, xlabel="Code phase (samples)")
        by_frequency.plot(frequencies_hz / 1e3, surface.max(1), marker=".")
        by_frequency.set(title=strongest, xlabel="Frequency offset (kHz)")
