"""BER, SINR and MSE against a swept parameter, beside what theory allows."""

from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from ..dsp.constellation import BPSK
from . import plotting
from .totals import Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AXIS_LABELS = {
    "snr_db": "SNR (dB)",
    "ebn0_db": "Eb/N0 (dB)",
    "code_length": "Code length N (chips)",
    "doppler": "Doppler shift (cycles a symbol)",
    "shadowing_db": "Shadowing (dB)",
    "users": "Number of users",
    "interferer_db": "Power of each interferer over the wanted user's (dB)",
    "training_length": "Training length (symbols)",
    "modulation": "Modulation",
    "antennas": "Antennas",
    "margin": "Margin (chips on each side)",
    "rank": "Rank D",
    "projections": "Projections q",
    "order": "Projection order r",
    "step": "Step size",
    "error_bound": "Error bound ρ",
    "refresh": "Refresh interval m (symbols)",
    "forgetting": "Forgetting factor γ",
}
_FIGURES = (
    *("ber", "ber_low", "ber_high", "bound_ber", "single_user_ber", "mse_db", "sinr_db"),
    *("exact_sinr_db", "sinr_low_db", "sinr_high_db", "large_system_db", *plotting.THEORY),
)
_SINGLE_USER = plotting.BOUND_STYLE | {"label": "single user", "linestyle": ":"}
_FORMULA = {
    "label": "large-system formula",
    "color": "black",
    "linestyle": "",
    "marker": "x",
    "markersize": 7,
    "zorder": 3,
}
_MARKERS = "osD^PX<>"  # so that the curves differ in black and white too
_LONGEST_BAR_DB = 10  # a lower limit of no signal at all would squeeze the curves


def plot_sweep(panels: plotting.Panels, rows: list[Row], keys: list[str], is_exact: bool) -> None:
    """A line for each receiver in each case: a value of the other `keys`, and a stretch."""
    key, cases = keys[0], _cases(rows, keys)
    is_numeric = all(isinstance(row[key], (int, float)) for row in rows)
    markers = cycle(_MARKERS)
    for case, lines in cases.items():
        tables = {name: _table(line, key, is_numeric) for name, line in lines.items()}
        for name, table in tables.items():
            label = name + case + plotting.remarks(lines[name])
            _draw_receiver(panels, table, {"label": label, "marker": next(markers)}, is_exact)
        _draw_theory(panels, list(tables.values()))
    if ber := panels.get("ber"):
        # Theory goes on falling, far below anything that was counted.
        counted = (row["ber"] or row["ber_high"] or 3 / row["bits"] for row in rows if row["bits"])
        ber.set_ylim(10 ** np.floor(np.log10(min(counted, default=1) / 2)), 1)
        if any(not row["errors"] and row["ber_high"] for row in rows):
            ber.plot(
                [], [], "v", color="0.4", markerfacecolor="none", label="no errors: upper limit"
            )
    for axes in panels.values() if all(isinstance(row[key], int) for row in rows) else ():
        axes.locator_params(axis="x", integer=True)
    owner, _, field = key.rpartition(".")
    label = _AXIS_LABELS.get(field, field.replace("_", " ")) + (owner and f", of {owner}")
    plotting.label_panels(panels, label, is_exact)


def _cases(rows: list[Row], keys: list[str]) -> dict[str, dict[str, list[Row]]]:
    """Rows by what a label must say of their case, and by receiver."""
    varying = [key for key in keys[1:] if len({str(row[key]) for row in rows}) > 1]
    runs: dict[str, list[Row]] = {}  # the stretches of one receiver at one point
    for row in rows:
        runs.setdefault(str([row[key] for key in (*keys, "receiver")]), []).append(row)
    cases: dict[str, dict[str, list[Row]]] = {}
    has_events = any(len({row["end"] for row in own}) > 1 for own in runs.values())
    for own in runs.values():
        for number, row in enumerate(own, 1):
            parts = [f"{key} {row[key]}" for key in varying]
            moves = keys[0].rpartition(".")[2] in ("symbols", "join", "leave")
            parts += [f"stretch {number}" if moves else f"to symbol {row['end']}"] * has_events
            lines = cases.setdefault("".join(f", {part}" for part in parts), {})
            lines.setdefault(row["receiver"], []).append(row)
    return cases


def _table(rows: list[Row], key: str, is_numeric: bool) -> dict[str, Any]:
    rows = sorted(rows, key=lambda row: row[key]) if is_numeric else rows
    table = {name: np.array([row.get(name) for row in rows], float) for name in _FIGURES}
    return table | {"x": np.array([row[key] if is_numeric else str(row[key]) for row in rows])}


def _draw_receiver(
    panels: plotting.Panels, table: dict[str, Any], style: dict[str, Any], is_exact: bool
) -> None:
    x, is_clean = table["x"], table["ber"] == 0
    columns = {
        "ber": np.where(is_clean, np.nan, table["ber"]),
        "sinr": table["exact_sinr_db" if is_exact else "sinr_db"],
        "mse": table["mse_db"],
    }
    for name, axes in panels.items():
        (line,) = axes.plot(x, y := columns[name], **style)
        style["color"] = colour = line.get_color()
        if name == "ber":
            _draw_bars(axes, x, y, np.abs([y - table["ber_low"], table["ber_high"] - y]), colour)
            axes.plot(
                x[is_clean], table["ber_high"][is_clean], "v", color=colour, markerfacecolor="none"
            )
        elif name == "sinr" and is_exact:
            reach = np.abs([y - table["sinr_low_db"], table["sinr_high_db"] - y])
            _draw_bars(axes, x, y, np.minimum(reach, _LONGEST_BAR_DB), colour)


def _draw_bars(axes: "Axes", x: np.ndarray, y: np.ndarray, reach: np.ndarray, colour: Any) -> None:
    if (has_bar := np.isfinite(reach).all(0)).any():
        style = {"fmt": "none", "ecolor": colour, "capsize": 2, "elinewidth": 1}
        axes.errorbar(x[has_bar], y[has_bar], reach[:, has_bar], **style)


def _draw_theory(panels: plotting.Panels, tables: list[dict[str, Any]]) -> None:
    plotting.draw_theory(panels, plotting.theory_of(tables, "x"))
    # A line may differ between receivers, as with more or fewer antennas.
    alone, formulas = (
        {each[key].tobytes(): each for each in tables if np.isfinite(each[key]).any()}.values()
        for key in ("single_user_ber", "large_system_db")
    )
    for table in alone if "ber" in panels else ():
        panels["ber"].plot(table["x"], table["single_user_ber"], **_SINGLE_USER)
    for table in formulas:
        levels = table["large_system_db"]
        for name, values in (("sinr", levels), ("ber", BPSK.ber(10 ** (levels / 10)))):
            if name in panels:
                panels[name].plot(table["x"], values, **_FORMULA)
