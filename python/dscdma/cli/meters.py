"""What a flowgraph's meters have counted, as tables and as a plot."""

from math import nan
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..blocks.link import Lineup

STRETCH_COLUMNS = {
    "receiver": ("receiver", "{}"),
    "start": ("from", "{}"),
    "end": ("to", "{}"),
    "ber": ("BER", "{:.2e}"),
    "sinr_db": ("measured SINR dB", "{:.1f}"),
    "exact_sinr_db": ("exact SINR dB", "{:.1f}"),
    "bound_db": ("MMSE filter dB", "{:.1f}"),
    "widely_linear_bound_db": ("widely linear bound dB", "{:.1f}"),
    "warning": ("warning", "{}"),
}
TOTAL_COLUMNS = {
    "name": ("receiver", "{}"),
    "symbols": ("symbols", "{}"),
    "unlocked": ("without lock", "{}"),
    "errors": ("errors", "{}"),
    "ber": ("BER", "{:.2e}"),
    "left_out": ("left out", "{:.1%}"),
    "sinr_db": ("SINR dB", "{:.1f}"),
    "median_sinr_db": ("median SINR dB", "{:.1f}"),
    "warning": ("warning", "{}"),
}


_PILOT_COLUMNS = {
    "symbols": ("pilots", "{}"),
    "errors": ("pilot errors", "{}"),
    "ber": ("pilots' BER", "{:.2e}"),
}


def total_columns(rows: list[dict[str, Any]]) -> dict[str, tuple[str, str]]:
    """Where the data are unknown, the headings say what was counted."""
    return TOTAL_COLUMNS | (_PILOT_COLUMNS if rows[0].get("scored") == "pilots" else {})


def stretch_rows(link: "Lineup") -> list[dict[str, Any]]:
    return [
        {"receiver": meter.result()["name"]} | row
        for meter in link.meters
        for row in meter.stretches()
        if row["start"] >= meter.warmup
    ]


def total_rows(link: "Lineup") -> list[dict[str, Any]]:
    """Over all the symbols that were in lock."""
    rows = []
    for result in (meter.result() for meter in link.meters):
        unlocked = result.get("unlocked", 0)
        symbols = result["symbol"] - unlocked - result.get("skipped", 0)
        totals = {"symbols": symbols, "unlocked": unlocked, "sinr_db": result["total_sinr_db"]}
        totals["ber"] = result["total_ber"] if symbols else None
        row = result | totals
        if row.get("warning") == "inverted" and row["total_ber"] < 0.5:  # only of late
            del row["warning"]
        rows.append({key: row[key] for key in (*TOTAL_COLUMNS, "scored") if key in row})
    return rows


def plot_meters(link: "Lineup", path: Path, title: str) -> None:
    """The exact SINR if every receiver has one. The measured one lags it by a window."""
    from ..experiments.plotting import THEORY, Curve, draw_link, figure

    curves, theory = {}, dict[str, list[Curve]]()
    histories = [meter.history() or [meter.result()] for meter in link.meters]
    is_exact = all("exact_sinr_db" in reports[-1] for reports in histories)
    for reports in histories:
        symbols = [report["symbol"] for report in reports]
        rates = [max(report["ber"], 0.5 / max(report["window"], 1)) for report in reports]
        sinrs = [report.get("exact_sinr_db" if is_exact else "sinr_db", nan) for report in reports]
        curves[reports[0]["name"]] = (symbols, sinrs, rates)
        for key in THEORY.keys() & reports[0].keys():
            line = (symbols, [report.get(key, nan) for report in reports], None)
            theory.setdefault(key, []).append(line)
    events = [row["start"] for row in link.meters[0].stretches()[1:]]
    title += ", from the pilots alone" * (histories[0][-1].get("scored") == "pilots")
    with figure(path, title, rows=2) as (sinr, ber):
        draw_link({"sinr": sinr, "ber": ber}, curves, theory, events, is_exact)
