"""What a flowgraph's meters have counted, as tables and as a plot."""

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
    "bound_db": ("MMSE bound dB", "{:.1f}"),
}
TOTAL_COLUMNS = {
    "name": ("receiver", "{}"),
    "symbols": ("symbols", "{}"),
    "unlocked": ("without lock", "{}"),
    "errors": ("errors", "{}"),
    "ber": ("BER", "{:.2e}"),
    "sinr_db": ("SINR dB", "{:.1f}"),
}


def stretch_rows(link: "Lineup") -> list[dict[str, Any]]:
    return [
        {"receiver": meter.result()["name"]} | row
        for meter in link.meters
        for row in meter.stretches()
    ]


def total_rows(link: "Lineup") -> list[dict[str, Any]]:
    """Over all the symbols that were in lock."""
    rows = []
    for result in (meter.result() for meter in link.meters):
        unlocked = result.get("unlocked", 0)
        symbols, errors = result["symbol"] - unlocked, result["errors"]
        figures = errors / symbols if symbols else None, result["total_sinr_db"]
        rows.append(dict(zip(TOTAL_COLUMNS, (result["name"], symbols, unlocked, errors, *figures))))
    return rows


def plot_meters(link: "Lineup", path: Path, title: str) -> None:
    """The exact SINR where there is one, and otherwise the measured."""
    from ..experiments.plotting import plot_link

    curves, bound = {}, None
    for meter in link.meters:
        reports = meter.history() or [meter.result()]
        symbols = [report["symbol"] for report in reports]
        rates = [max(report["ber"], 0.5 / max(report["window"], 1)) for report in reports]
        sinrs = [report.get("exact_sinr_db", report["sinr_db"]) for report in reports]
        curves[reports[0]["name"]] = (symbols, sinrs, rates)
        if "bound_db" in reports[0]:
            bound = bound or (symbols, [report["bound_db"] for report in reports], None)
    plot_link(path, title, curves, bound, [row["start"] for row in link.meters[0].stretches()[1:]])
