"""Every receiver, in a flowgraph, for a very long time, with users coming and going."""

import resource
from typing import Any

import numpy as np
from gnuradio.dscdma.blocks.base import StreamBlock
from gnuradio.dscdma.blocks.link import Simulation
from gnuradio.dscdma.blocks.source import cdma_source
from gnuradio.dscdma.dsp.filters.catalog import LINEUP
from gnuradio.dscdma.dsp.simulation.study import parse_study

from .receivers import others

_GUESTS = 3


def _peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


class _Host(StreamBlock):
    """Counts bad outputs, and lets a guest in or out after every `visit` symbols."""

    def __init__(self, source: cdma_source, visit: int) -> None:
        super().__init__("host", [np.complex64], [], (0, 0))
        self._source, self._visit, self._visits = source, visit, 0
        self.not_finite = 0
        self.memory: list[float] = []

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        self.not_finite += int(np.sum(~np.isfinite(input_items[0])))
        if self.nitems_read(0) // self._visit > self._visits:
            rounds, guest = divmod(self._visits, _GUESTS)
            self._source.change_user(f"guest {guest}", active=rounds % 2 == 0)
            self._visits += 1
            self.memory.append(_peak_megabytes())
        return len(input_items[0])


def endure(name: str, symbols: int) -> dict[str, Any]:
    """Compare the second quarter of the run with the last, for the same sets of users."""
    guests = [
        user | {"name": f"guest {n}", "active": False} for n, user in enumerate(others(_GUESTS, 10))
    ]
    receiver = {"algorithm": LINEUP[name][0]} | LINEUP[name][1]
    study = parse_study(
        {"users": [{}, *others(3, 3), *guests], "symbols": symbols, "receivers": [receiver]}
    )
    link = Simulation(study, 500, 500)
    host = _Host(link.source, max(symbols // 1000, 20_000))
    link.connect(link.receivers[0], host)
    link.run()
    stretches = link.meters[0].stretches()[:-1]
    quarter = len(stretches) // 4
    early: dict[str, list[float]] = {}
    late: dict[str, list[float]] = {}
    for losses, part in ((early, stretches[quarter : 2 * quarter]), (late, stretches[-quarter:])):
        for stretch in part:
            losses.setdefault(str(stretch["users"]), []).append(
                stretch["bound_db"] - stretch["exact_sinr_db"]
            )
    loss, later = (
        float(np.mean([np.mean(losses[users]) for users in early.keys() & late.keys()]))
        for losses in (early, late)
    )
    growth = host.memory[-1] - host.memory[len(host.memory) // 4]
    whole = link.meters[0].result()["symbol"] == symbols
    return {
        "receiver": name,
        "loss dB, early": loss,
        "loss dB, late": later,
        "not finite": host.not_finite,
        "memory growth MB": growth,
        "passed": whole and later - loss < 0.2 and not host.not_finite and growth < 20,
    }
