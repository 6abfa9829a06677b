"""Filters by name, for scenario files, saved state and blocks with a choice of algorithm."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias, overload

from ... import checks
from ...errors import in_context
from ...formats import saved_filter
from ...formats.files import PathLike
from ..detectors.knowledge import Truth
from .base import AdaptiveFilter, Signature
from .cgrrf import Cgrrf
from .custom import SHARED_OPTIONS, CustomFilter
from .krr_apsp import KrrApsp, checked_variant
from .lms import Lms
from .matched import MatchedFilter
from .nlms import Nlms
from .plugins import OwnAlgorithm, Plugins
from .rls import Rls
from .told import DETECTORS, ToldFilter, detector_options
from .window import Window

FILTERS: dict[str, type[AdaptiveFilter]] = {
    kind.algorithm: kind for kind in (KrrApsp, Cgrrf, MatchedFilter, Nlms, Lms, Rls)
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
# A plugin's class may have had one of these names before we did, and keeps it.
_LATER_NAMES = ("lms", *DETECTORS)

Algorithm: TypeAlias = str | OwnAlgorithm


@overload
def checked_algorithm(algorithm: str) -> str: ...
@overload
def checked_algorithm(algorithm: object, plugins: Plugins | None = None) -> Algorithm: ...
def checked_algorithm(algorithm: object, plugins: Plugins | None = None) -> Algorithm:
    """As `any_algorithm`, for the places that have no true channel to tell."""
    if is_told(algorithm := any_algorithm(algorithm, plugins)):
        raise ValueError(
            f"{getattr(algorithm, 'name', algorithm)} must be told the true channel, which only "
            "`dscdma simulate` and `monte_carlo` can do. A flowgraph, a recording or a radio needs "
            "a receiver that learns the channel, such as krr_apsp"
        )
    return algorithm


def any_algorithm(algorithm: object, plugins: Plugins | None = None) -> Algorithm:
    """From one of our names, a class, or the name of a class among the `plugins`, if any can be."""
    if isinstance(algorithm, OwnAlgorithm):
        return algorithm
    if isinstance(algorithm, type):
        ours = (name for name, kind in FILTERS.items() if kind is algorithm)
        return next(ours, None) or OwnAlgorithm.of(algorithm)
    if callable(getattr(algorithm, "process", None)):
        raise ValueError(f"algorithm must be the class {type(algorithm).__name__}, not an instance")
    taken = {name.lower() for name in plugins or ()}.intersection(_LATER_NAMES)
    names = [name for name in (*FILTERS, *DETECTORS) if name not in taken]
    try:
        name = checks.choice("algorithm", algorithm, [*names, *(plugins or ())])
    except ValueError as error:
        hint = ". For a class of your own, give its file with --plugin, or in Python the class"
        raise ValueError(f"{error}{hint * (plugins == {})}".replace("?.", "?")) from None
    return (plugins or {}).get(name, name)


def is_told(algorithm: Algorithm) -> bool:
    """Whether it is told the true channel."""
    return algorithm.is_told if isinstance(algorithm, OwnAlgorithm) else algorithm in DETECTORS


def title_of(algorithm: Algorithm, options: Mapping[str, Any]) -> str:
    """What a legend calls it."""
    if isinstance(algorithm, OwnAlgorithm):
        return algorithm.name
    variant = options.get("variant", "robust")
    alike = [title for title, (name, _) in LINEUP.items() if name == algorithm]
    return next((title for title in alike if variant in title), [*alike, algorithm.upper()][0])


def option_names(algorithm: object) -> list[str]:
    algorithm = any_algorithm(algorithm)
    if isinstance(algorithm, OwnAlgorithm):
        return list(dict.fromkeys([*algorithm.option_names, *SHARED_OPTIONS]))
    if algorithm in DETECTORS:
        return [*detector_options(algorithm), *SHARED_OPTIONS]
    return list(inspect.signature(FILTERS[algorithm]).parameters)[1:]


def checked_options(algorithm: object, options: Any, others: Sequence[str] = ()) -> dict[str, Any]:
    """With the names, and the value of `variant`, in their proper spelling. `others` are further
    keys to allow."""
    algorithm = any_algorithm(algorithm)
    keys = [*others, *option_names(algorithm)]
    if isinstance(algorithm, OwnAlgorithm):
        if algorithm.takes_any_option and isinstance(options, Mapping):
            keys += [key for key in options if isinstance(key, str) and key.lower() not in others]
        return checks.fields(algorithm.name, options, keys)
    options = checks.fields(algorithm, options, keys)
    if "variant" in options:
        options["variant"] = checked_variant(options["variant"])
    return options


def window_options(algorithm: Algorithm, options: Mapping[str, Any]) -> dict[str, Any]:
    """Those among `options` that set the filter's window."""
    names = options.keys() & {"antennas", "margin"}
    return {k: options[k] for k in names if isinstance(algorithm, str) or not algorithm.keeps(k)}


def make_filter(
    algorithm: object,
    signature: Signature,
    truth_of: Callable[[Window], Truth] | None = None,
    /,
    **options: Any,
) -> AdaptiveFilter:
    """One that is told the channel needs `truth_of`, which gives what a window sees."""
    algorithm = any_algorithm(algorithm) if truth_of else checked_algorithm(algorithm)
    options, truth_of = (
        checked_options(algorithm, options),
        truth_of if is_told(algorithm) else None,
    )
    if isinstance(algorithm, OwnAlgorithm):
        return CustomFilter(algorithm, signature, truth_of, **options)
    if truth_of:
        return ToldFilter(algorithm, signature, truth_of, **options)
    return FILTERS[algorithm](signature, **options)


def load_filter(path: PathLike) -> AdaptiveFilter:
    """The filter that `save` wrote to `path`, ready to continue."""
    saved = saved_filter.read(path)
    with in_context(f"{path} is damaged"):
        algorithm = checks.choice("algorithm", saved.algorithm, FILTERS)
        options = checked_options(algorithm, saved.options)
        return FILTERS[algorithm].from_saved(saved._replace(options=options))
