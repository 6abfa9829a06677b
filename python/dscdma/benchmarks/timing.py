"""Speed, as medians of trials that take turns, so that a busy spell slows all cases alike."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr

Rows = list[dict[str, Any]]


def medians(trials: dict[str, Callable[[], float]], repeats: int) -> dict[str, float]:
    rounds = [[trial() for trial in trials.values()] for _ in range(repeats)]
    return dict(zip(trials, np.median(rounds, axis=0).tolist()))


def rate_rows(rates: dict[str, float], unit: str, against: str, suffix: str = "") -> Rows:
    return [
        {
            "case": name + suffix,
            "rate": rate,
            "unit": unit,
            "ratio": rate / rates[against],
            "against": against,
        }
        for name, rate in rates.items()
    ]


def millions_a_second(items: float, action: Callable[[], Any]) -> float:
    start = time.perf_counter()
    action()
    return items / (time.perf_counter() - start) / 1e6


def play(
    flowgraph: gr.top_block, path: Path, width: int, items: int, buffer: int = 0
) -> gr.basic_block:
    source = blocks.file_source(gr.sizeof_gr_complex * width, str(path), True)
    head = blocks.head(gr.sizeof_gr_complex * width, items)
    if buffer:
        source.set_min_output_buffer(buffer)
        head.set_min_output_buffer(buffer)
    flowgraph.connect(source, head)
    return head
