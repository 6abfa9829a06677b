"""Compiles every kernel ahead of its first use, on all cores.

`./run setup` and `dscdma register` do this, and so does `python -m gnuradio.dscdma.cli.precompile`.
Each step uses a part of the package as a program would, and so compiles the variants that it needs.
"""

import io
import sys
from collections.abc import Callable
from concurrent.futures import as_completed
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
from ..experiments.pools import local_workers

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
    said = set[str]()
    style = "{desc}: {bar} {n} of {total}, {elapsed}"  # the steps are too unequal for an estimate
    with local_workers(min(core_count(), _MOST_WORKERS)) as workers:
        done = as_completed([workers.submit(_take, step) for step in STEPS])
        for step in tqdm(done, "Compiling", len(STEPS), bar_format=style, disable=None):
            for line in set(step.result()) - said:
                said.add(line)
                tqdm.write(line, sys.stderr)
            if UNWRITABLE in said:
                return


if __name__ == "__main__":
    try:
        precompile()
    except KeyboardInterrupt:
        sys.exit(130)
