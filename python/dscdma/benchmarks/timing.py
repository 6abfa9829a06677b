"""Speed, as medians of trials that take turns, so that a busy spell slows all cases alike."""

import time
from collections.abc import Callable, Mapping
from tempfile import NamedTemporaryFile
from typing import Any

import numpy as np
from gnuradio import blocks, gr

Rows = list[dict[str, Any]]


def medians(trials: Mapping[str, Callable[[], float]], repeats: int) -> dict[str, float]:
    rounds = [[trial() for trial in trials.values()] for _ in range(repeats)]
    return dict(zip(trials, np.median(rounds, axis=0).tolist()))


def row(case: str, rate: float, unit: str, ratio: float, against: str) -> dict[str, Any]:
    return {"case": case, "rate": rate, "unit": unit, "ratio": ratio, "against": against}


def rate_rows(rates: dict[str, float], unit: str, against: str, suffix: str = "") -> Rows:
    return [
        row(name + suffix, rate, unit, rate / rates[against], against)
        for name, rate in rates.items()
    ]


def millions_a_second(items: float, action: Callable[[], Any]) -> float:
    start = time.perf_counter()
    action()
    return items / (time.perf_counter() - start) / 1e6


def play(flowgraph: gr.top_block, loop: np.ndarray, items: int, buffer: int = 0) -> gr.basic_block:
    """So many `items`, which are the rows of a complex64 `loop` over and over."""
    with NamedTemporaryFile() as file:  # the source keeps it open
        loop.tofile(file)
        source = blocks.file_source(loop[0].nbytes, file.name, True)
    head = blocks.head(loop[0].nbytes, items)
    if buffer:
        source.set_min_output_buffer(buffer)
        head.set_min_output_buffer(buffer)
    flowgraph.connect(source, head)
    return head
