"""A study's learning curves: SINR, BER and MSE against time."""

import numpy as np

from . import plotting
from .totals import Row, Totals


def plot_curves(panels: plotting.Panels, totals: Totals, rows: list[Row], is_exact: bool) -> None:
    span = totals.study.resolution or np.diff(totals.edges).max()
    bits = totals.runs * span * totals.constellation.bits_per_symbol
    curves, lines = totals.curves(), {}
    for name, curve in curves.items():
        label = name + plotting.remarks([row for row in rows if row["receiver"] == name])
        sinr = curve["exact_sinr_db" if is_exact else "sinr_db"]
        columns = curve["symbol"], sinr, np.maximum(curve["ber"], 0.5 / bits), curve["mse_db"]
        # A span that holds only a pilot would break the line.
        is_counted = ~np.isnan(curve["ber"])
        is_drawn = is_counted | ~np.logical_or.accumulate(is_counted)
        lines[label] = tuple(column[is_drawn] for column in columns)
    theory = plotting.theory_of(curves.values(), "symbol", 0.005 / bits)
    events = [start for start, _ in totals.study.stretches()[1:]]
    plotting.draw_link(panels, lines, theory, events, is_exact)
