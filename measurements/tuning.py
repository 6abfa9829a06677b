"""The settings that each rival is tried with. A table gives a rival its best one in each cell."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from gnuradio.dscdma.dsp.filters.base import AdaptiveFilter
from gnuradio.dscdma.dsp.filters.catalog import make_filter
from gnuradio.dscdma.dsp.filters.krr_apsp import KrrApsp

Maker = Callable[..., AdaptiveFilter]
Columns = dict[str, list[Maker]]


def settings(algorithm: Any, **values: tuple[Any, ...]) -> list[Maker]:
    """Every combination of these options' values."""
    return [
        partial(make_filter, algorithm, **dict(zip(values, chosen)))
        for chosen in product(*values.values())
    ]


TUNED: Columns = {
    "KRR-APSP robust": settings("krr_apsp"),
    "KRR-APSP paper": settings(
        "krr_apsp", variant=("paper",), rank=(5, 12), step=(0.02, 0.2), forgetting=(0.99, 0.999)
    ),
    "CGRRF": settings("cgrrf", rank=(5, 12, 24), forgetting=(0.95, 0.99, 0.999)),
    "RLS": settings("rls", forgetting=(0.9, 0.95, 0.98, 0.99, 0.995, 0.999)),
    "NLMS": settings("nlms", step=(0.02, 0.05, 0.2, 0.5, 1.0)),
    "matched filter": settings("matched_filter"),
}


def tuned(*rivals: str) -> Columns:
    """The default receiver, which is never tuned, and these."""
    return {name: TUNED[name] for name in ("KRR-APSP robust", *rivals)}


def by_column(columns: Columns, values: np.ndarray) -> dict[str, np.ndarray]:
    """Splits `values`, which have a row for each maker of each column in turn."""
    ends = np.cumsum([len(makers) for makers in columns.values()])
    return dict(zip(columns, np.split(values, ends[:-1])))


def all_makers(columns: Columns) -> list[Maker]:
    return [make for makers in columns.values() for make in makers]


class Ablated(KrrApsp):
    """The robust variant, less the parts whose bits are set in `without`."""

    def __init__(self, without: int, signature: np.ndarray, **options: Any) -> None:
        self._without = without
        super().__init__(signature, **options)

    def _push_options(self) -> None:
        super()._push_options()
        self._state.scalars.without = self._without


def ablated(missing: dict[str, int]) -> Columns:
    return {name: [partial(Ablated, bits)] for name, bits in ({"nothing": 0} | missing).items()}
