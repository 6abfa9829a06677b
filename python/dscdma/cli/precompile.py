"""Compiles every kernel ahead of its first use, on all cores.

`./run setup` and `dscdma register` do this, and so does `python -m gnuradio.dscdma.cli.precompile`.
Each step uses a part of the package as a program would, and so compiles the variants that it needs.
"""

import io
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import redirect_stderr
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from tqdm import tqdm

from ..dsp.constellation import BPSK
from ..dsp.estimation.differential import DifferentialDecoder
from ..dsp.estimation.flat_fading import FlatFadingEstimator
from ..dsp.filters.catalog import LINEUP, make_filter
from ..dsp.kernels.cache import UNWRITABLE
from ..dsp.workers import core_count

_CODE = "gold5:3"
_MOST_WORKERS = 8  # each takes 300 MB, and more would only wait for the robust filter
dscdma: Any = import_module("..", __package__)


def _packets() -> None:
    for fec in (False, True):
        dscdma.decode_packets(dscdma.modulate_packets([b""], _CODE, fec=fec), _CODE)


def _simulation() -> None:
    dscdma.cdma_source()
    dscdma.link_meter()
    dscdma.stream_transmitter(31)


def _pilots() -> None:
    FlatFadingEstimator(64, 8, BPSK)
    DifferentialDecoder(BPSK).decode(np.ones(1))


def _search() -> None:
    dscdma.acquire(np.tile(dscdma.spreading_code(_CODE), 200).repeat(2), _CODE, 2e6)


# Longest first. Steps that share kernels are far apart, so that the later finds them compiled.
STEPS: dict[str, Callable[[], object]] = {
    "packets": _packets,
    **{
        key: partial(make_filter, name, _CODE, **options) for key, (name, options) in LINEUP.items()
    },
    "pilots": _pilots,
    "simulation": _simulation,
    "synchronizer": lambda: dscdma.synchronizer(_CODE, 2e6),
    "search": _search,
    "stream receiver": lambda: dscdma.stream_receiver(_CODE),
    "beamformer": lambda: dscdma.beamformer(_CODE, 2e6),
    "Wi-Fi": lambda: dscdma.wifi_receiver(),
    "gateway": lambda: dscdma.packet_gateway(_CODE),
}


def _take(step: str) -> list[str]:
    """What the step said, which the workers must not each repeat."""
    with redirect_stderr(io.StringIO()) as said:
        STEPS[step]()
    return said.getvalue().splitlines()


def precompile() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    workers = ProcessPoolExecutor(
        min(core_count(), _MOST_WORKERS),
        multiprocessing.get_context("spawn"),
        signal.signal,
        (signal.SIGINT, signal.SIG_IGN),
    )
    others, said = set(multiprocessing.active_children()), set[str]()
    style = "{desc}: {bar} {n} of {total}, {elapsed}"  # the steps are too unequal for an estimate
    try:
        done = as_completed([workers.submit(_take, step) for step in STEPS])
        for step in tqdm(done, "Compiling", len(STEPS), bar_format=style, disable=None):
            for line in set(step.result()) - said:
                said.add(line)
                tqdm.write(line, sys.stderr)
            if UNWRITABLE in said:
                return
    finally:  # the compiler cannot be interrupted
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        workers.shutdown(cancel_futures=True)


if __name__ == "__main__":
    try:
        precompile()
    except KeyboardInterrupt:
        sys.exit(130)
