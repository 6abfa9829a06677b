"""Filters by name, for scenario files, saved state and blocks with a choice of algorithm."""

import inspect
from typing import Any

from ... import checks
from ...formats import saved_filter
from ...formats.files import PathLike
from .base import AdaptiveFilter
from .cgrrf import Cgrrf
from .krr_apsp import KrrApsp
from .matched import MatchedFilter
from .nlms import Nlms
from .rls import Rls

FILTERS: dict[str, type[AdaptiveFilter]] = {
    kind.algorithm: kind for kind in (KrrApsp, Cgrrf, MatchedFilter, Nlms, Rls)
}
# What tests, benchmarks and studies compare: a label, its algorithm and its options.
LINEUP: dict[str, tuple[str, dict[str, Any]]] = {
    "KRR-APSP robust": ("krr_apsp", {}),
    "KRR-APSP paper": ("krr_apsp", {"variant": "paper"}),
    "CGRRF": ("cgrrf", {}),
    "RLS": ("rls", {}),
    "NLMS": ("nlms", {}),
    "matched filter": ("matched_filter", {}),
}


def checked_algorithm(algorithm: Any) -> str:
    return checks.choice("algorithm", algorithm, FILTERS)


def option_names(algorithm: str) -> list[str]:
    return list(inspect.signature(FILTERS[checked_algorithm(algorithm)]).parameters)[1:]


def make_filter(algorithm: str, signature: Any, **options: Any) -> AdaptiveFilter:
    algorithm = checked_algorithm(algorithm)
    return FILTERS[algorithm](
        signature, **checks.fields(algorithm, options, option_names(algorithm))
    )


def load_filter(path: PathLike) -> AdaptiveFilter:
    """The filter that `save` wrote to `path`, ready to continue."""
    algorithm, options, arrays = saved_filter.read(path)
    adaptive = make_filter(algorithm, arrays["signature"], **options)
    saved_filter.restore(adaptive._state, arrays, path)
    return adaptive
