"""BER and SINR against a swept parameter, beside what theory allows."""

from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from ..formats.files import PathLike
from . import plotting
from .totals import Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AXIS_LABELS = {
    "snr_db": "SNR (dB)",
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
_MARKERS = "osD^PX<>"  # so that the curves differ in black and white too
_LONGEST_BAR_DB = 10  # a lower limit of no signal at all would squeeze the curves


def plot_sweep(
    path: PathLike, title: str, rows: list[Row], keys: list[str], is_exact: bool
) -> None:
    """A line for each receiver in each case: a value of the other `keys`, and a stretch."""
    cases: dict[str, dict[str, list[Row]]] = {}
    has_events = len({row["end"] for row in rows}) > 1
    for row in rows:
        parts = [f"{key} {row[key]}" for key in keys[1:]] + [f"to symbol {row['end']}"] * has_events
        lines = cases.setdefault("".join(f", {part}" for part in parts), {})
        lines.setdefault(row["receiver"], []).append(row)
    is_numeric = all(isinstance(row[keys[0]], (int, float)) for row in rows)
    with plotting.figure(path, title, rows=2) as (ber, sinr):
        markers = cycle(_MARKERS)
        for case, lines in cases.items():
            tables = {name: _table(line, keys[0], is_numeric) for name, line in lines.items()}
            for name, table in tables.items():
                label = name + case + plotting.warned(lines[name])
                _draw_receiver(ber, sinr, table, label, next(markers), is_exact)
            _draw_theory(ber, sinr, tables, is_named=case == next(iter(cases)))
        plotting.logarithmic(ber)
        # Theory goes on falling, far below anything that was counted.
        lowest = min(row["ber"] or row["ber_high"] or 3 / row["bits"] for row in rows)
        ber.set(ylim=(10 ** np.floor(np.log10(lowest / 2)), 1), ylabel="Bit error rate")
        if any(not row["errors"] and row["ber_high"] for row in rows):
            label = "no errors: upper limit"
            ber.plot([], [], "v", color="0.4", markerfacecolor="none", label=label)
        plotting.legend(ber, sinr)
        if all(isinstance(row[keys[0]], int) for row in rows):
            sinr.locator_params(axis="x", integer=True)
        sinr.set_xlabel(_AXIS_LABELS.get(keys[0], keys[0].replace("_", " ")))
        sinr.set_ylabel(f"{'Exact' if is_exact else 'Measured'} SINR (dB)")


def _table(rows: list[Row], key: str, is_numeric: bool) -> dict[str, Any]:
    rows = sorted(rows, key=lambda row: row[key]) if is_numeric else rows
    figures = [name for name in rows[0] if name.endswith(("_db", "ber", "_low", "_high", "bits"))]
    table = {name: np.array([row[name] for row in rows], float) for name in figures if name != key}
    return table | {"x": np.array([row[key] if is_numeric else str(row[key]) for row in rows])}


def _draw_receiver(
    ber: "Axes", sinr: "Axes", table: dict[str, Any], label: str, marker: str, is_exact: bool
) -> None:
    x, is_clean = table["x"], table["ber"] == 0
    rates = np.where(is_clean, np.nan, table["ber"])
    (line,) = ber.plot(x, rates, marker=marker, markersize=4, label=label)
    colour = line.get_color()
    bars = {"fmt": "none", "ecolor": colour, "capsize": 2, "elinewidth": 1}
    if (has_bar := np.isfinite(rates + table["ber_low"])).any():
        reach = np.array([rates - table["ber_low"], table["ber_high"] - rates])
        ber.errorbar(x[has_bar], rates[has_bar], np.abs(reach[:, has_bar]), **bars)
    ber.plot(x[is_clean], table["ber_high"][is_clean], "v", color=colour, markerfacecolor="none")
    levels = table["exact_sinr_db" if is_exact else "sinr_db"]
    sinr.plot(x, levels, marker=marker, markersize=4, color=colour)
    if is_exact and np.isfinite(table["sinr_low_db"]).all():
        reach = np.abs([levels - table["sinr_low_db"], table["sinr_high_db"] - levels])
        sinr.errorbar(x, levels, np.minimum(reach, _LONGEST_BAR_DB), **bars)


def _draw_theory(
    ber: "Axes", sinr: "Axes", tables: dict[str, dict[str, Any]], is_named: bool
) -> None:
    """All cases share one entry in the legend."""
    plotting.draw_theory(sinr, ber, plotting.theory_of(tables.values(), "x"), is_named)
    label, style = "single user" if is_named else None, plotting.BOUND_STYLE | {"linestyle": ":"}
    # It differs between receivers with more or fewer antennas.
    for table in {each["single_user_ber"].tobytes(): each for each in tables.values()}.values():
        ber.plot(table["x"], table["single_user_ber"], label=label, **style)
        label = None
