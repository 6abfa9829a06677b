"""Figures, in one style."""

import io
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias
from weakref import WeakSet

import numpy as np

from .. import checks
from ..formats.files import PathLike, check_suffix, whole_file
from ..palette import Palette

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PANELS = ("sinr", "ber", "mse")
Panels: TypeAlias = Mapping[str, "Axes"]  # by those names
Curve: TypeAlias = tuple[Any, ...]  # x, and then values or None for the first few of `_PANELS`
KNOWS_CHANNEL = "knows the channel"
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
    "axes.grid": True,
    "grid.alpha": 0.3,
    "axes.formatter.useoffset": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "savefig.dpi": 110,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
}
check_figure_name = partial(check_suffix, "the plot", suffixes=(".png", ".pdf", ".svg", ".jpg"))
_LEGEND_ROWS = 14  # as many as fit beside one plot
_USUAL_LETTERS, _LETTERS_AN_INCH = 24, 14  # a wider legend widens the figure
_MAY_GROW: WeakSet[Any] = WeakSet()  # figures whose size the user has left to us


def checked_panels(panels: object, usual: Sequence[str], axes: Any = None) -> list[str]:
    """With the user's own `axes`, there must be one for each."""
    count = None if axes is None else np.size(axes)
    if panels is None:
        panels = [*usual, "mse"][: count or len(usual)]
    listed = panels.split(",") if isinstance(panels, str) else panels
    if not isinstance(listed, (list, tuple)) or not listed:
        raise ValueError(f"panels must be one or more of {', '.join(_PANELS)}")
    names = list(dict.fromkeys(checks.choice("a panel", name, _PANELS) for name in listed))
    if count not in (None, len(names)):
        raise ValueError(f"ax must have axes for each of the {len(names)} panels, not {count}")
    return names


def _axes_coloured_by(palette: Palette) -> type:
    from matplotlib.axes import Axes

    class ColouredAxes(Axes):
        def plot(self, *data: object, **style: object) -> list:
            if "label" in style and "color" not in style:
                style["color"] = palette.colour(str(style["label"]))
            return super().plot(*data, **style)

    return ColouredAxes


def _is_users(setting: str) -> bool:
    """Whether the user's style has changed it."""
    import matplotlib

    return bool(matplotlib.rcParams[setting] != matplotlib.rcParamsDefault[setting])


def _png(canvas: Any) -> bytes:
    """What a notebook shows of a cell's value, even before pyplot has set it up."""
    canvas.savefig(picture := io.BytesIO(), format="png")
    return picture.getvalue()


def _new_figure(rows: int, columns: int, size: Any, is_shown: bool) -> Any:
    from matplotlib.figure import Figure

    if size is not None:
        if np.shape(size) != (2,):
            raise ValueError("size must be a width and a height in inches, such as (3.5, 2.6)")
        size = [checks.number("size", inches, 1, 100) for inches in size]
    is_free = size is None and not _is_users("figure.figsize")
    if is_free:
        size = (8.5 if columns == 1 else 5.5 * columns, 1.4 + 2.8 * rows)
    make = import_module("matplotlib.pyplot").figure if is_shown else Figure
    canvas = make(figsize=size, constrained_layout=True)
    canvas._repr_png_ = partial(_png, canvas)  # noqa: SLF001
    if is_free:
        _MAY_GROW.add(canvas)
    return canvas


def _new_axes(canvas: Any, rows: int, columns: int) -> list["Axes"]:
    kind = {} if _is_users("axes.prop_cycle") else {"axes_class": _axes_coloured_by(Palette())}
    grid = canvas.subplots(rows, columns, sharex=columns == 1, squeeze=False, subplot_kw=kind)
    return list(grid.ravel())


@contextmanager
def figure(
    path: PathLike | None,
    title: str,
    rows: int = 1,
    columns: int = 1,
    size: Any = None,
    given: Any = None,
) -> Iterator[list["Axes"]]:
    """Axes to draw on, new or `given`. A line's label chooses its colour, and our style holds,
    wherever the user's own style says nothing.

    With a `path`, the figure is saved when the block ends, and no display is needed.
    """
    import matplotlib

    check_figure_name(path)
    axes = [] if given is None else list(np.ravel(given))
    # Before our style: pyplot's first figure sets a notebook up, and the style's end would undo it.
    canvas = axes[0].figure if axes else _new_figure(rows, columns, size, not path)
    ours = {key: value for key, value in _STYLE.items() if not _is_users(key)}
    if _is_users("font.size"):
        ours.pop("legend.fontsize", None)
    if _is_users("figure.dpi"):
        ours.pop("savefig.dpi", None)
    with matplotlib.rc_context(ours):
        if not axes:
            axes = _new_axes(canvas, rows, columns)
            canvas.suptitle(_literal(title), wrap=True)
        elif title:
            axes[0].set_title(_literal(title))
        yield axes
        if path:
            with whole_file(path) as unfinished:
                canvas.savefig(unfinished, format=Path(path).suffix[1:].lower())


def _literal(text: str) -> str:
    """Names are plain text, and never mathematics."""
    return text.replace("$", r"\$")


def logarithmic(axes: "Axes") -> None:
    axes.set_yscale("log")
    axes.yaxis.set_minor_formatter(lambda value, _: "")


def legend(*panels: "Axes") -> None:
    """Their lines, each name once. The list stands to the right of the figure's top row, where it
    hides no data. If the size is the user's, there may be no room, so it goes inside."""
    lines = [line for each in panels for line in each.get_lines()]
    named = {
        x.get_label(): x for x in lines if not x.get_label().startswith(("_child", "_nolegend"))
    }
    host, canvas, place = panels[0], panels[0].figure, dict[str, Any]()
    if canvas in _MAY_GROW:
        host = canvas.axes[host.get_gridspec().ncols - 1]
        columns = max(-(-len(named) // _LEGEND_ROWS), 1)
        place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0}
        place |= {"frameon": False, "ncol": columns}
        letters = columns * max(map(len, named), default=0)
        more = max(letters - _USUAL_LETTERS, 0) / _LETTERS_AN_INCH
        canvas.set_figwidth(canvas.get_figwidth() + more)
    box = host.legend(list(named.values()), ["?"] * len(named), **place)
    box.set_in_layout(bool(place))  # or one that is too large would crush its axes
    # The names go in afterwards, because matplotlib would drop one that starts with an underscore.
    for text, name in zip(box.get_texts(), named):
        text.set_text(_literal(name))


def remarks(rows: Sequence[Mapping[str, Any]]) -> str:
    """What the label of a receiver's line must add, for these rows of a study."""
    warnings = {part for row in rows if "warning" in row for part in row["warning"].split(", ")}
    facts = [KNOWS_CHANNEL * rows[0]["knows_channel"], rows[0].get("rank_means")]
    said = ", ".join(filter(None, [*facts, *sorted(warnings)]))
    return said and f" ({said})"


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


def draw_theory(panels: Panels, theory: Mapping[str, Sequence[Curve]]) -> None:
    """`theory` has each receiver's line, by a key of `THEORY`. A repeated line is left out.

    For one window, the lowest MMSE filter is the linear one: a widely linear receiver's is the
    bound itself. Receivers with different windows each get their MMSE filter, and no bound.
    """
    mmse, bounds = (_distinct(theory.get(key, ())) for key in THEORY)
    if len(bounds) == 1:
        mmse = sorted(mmse, key=lambda line: np.nanmean(line[1]))[:1]
    bounds = _distinct([*mmse, *bounds])[len(mmse) :] if len(bounds) == 1 else []
    for lines, (label, style) in zip((mmse, bounds), THEORY.values()):
        for x, *figures in lines:
            for name, values in zip(_PANELS, figures):
                if name in panels and values is not None:
                    panels[name].plot(x, values, label=label, **style)


def draw_link(
    panels: Panels,
    curves: Mapping[str, Curve],
    theory: Mapping[str, Sequence[Curve]],
    events: list[int],
    is_exact: bool,
) -> None:
    """Against time."""
    for name, axes in panels.items():
        for receiver, (symbols, *figures) in curves.items():
            axes.plot(symbols, figures[_PANELS.index(name)], label=receiver)
        for symbol in events:
            axes.axvline(symbol, color="grey", linewidth=0.8)
    draw_theory(panels, theory)
    # The first few symbols would squeeze all the rest into the top of the plot.
    later = np.concatenate([np.array(c[1], float)[len(c[0]) // 50 :] for c in curves.values()])
    if "sinr" in panels and np.isfinite(later).any():
        panels["sinr"].set_ylim(bottom=np.nanmin(later) - 1)
    label_panels(panels, "Time (symbols)", is_exact, " (floor: no errors)")


def label_panels(panels: Panels, label: str, is_exact: bool, of_ber: str = "") -> None:
    """`label` goes under the last panel, and under any that does not share its axis."""
    labels = (
        f"{'Exact' if is_exact else 'Measured'} SINR (dB)",
        f"Bit error rate{of_ber}",
        "MSE (dB)",
    )
    for name, axes in panels.items():
        axes.set_ylabel(labels[_PANELS.index(name)])
    if "ber" in panels:
        logarithmic(panels["ber"])
    legend(*panels.values())
    *others, last = panels.values()
    for axes in (last, *(x for x in others if not last.get_shared_x_axes().joined(last, x))):
        axes.set_xlabel(_literal(label))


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
