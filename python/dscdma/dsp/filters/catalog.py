"""Filters by name, for scenario files, saved state and blocks with a choice of algorithm."""

import inspect
from typing import Any

from .. import checks
from ..files import PathLike
from . import state_file
from .base import AdaptiveFilter
from .cgrrf import Cgrrf
from .krr_apsp import KrrApsp
from .matched import MatchedFilter
from .nlms import Nlms
from .rls import Rls

FILTERS: dict[str, type[AdaptiveFilter]] = {
    kind._ALGORITHM: kind for kind in (KrrApsp, Cgrrf, MatchedFilter, Nlms, Rls)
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
    algorithm, options, arrays = state_file.read(path)
    adaptive = make_filter(algorithm, arrays["signature"], **options)
    state_file.restore(adaptive._state, arrays, path)
    return adaptive
