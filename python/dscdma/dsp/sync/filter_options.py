"""The options that suit a filter behind a radio."""

from collections.abc import Mapping

from ... import checks
from ..filters.catalog import checked_algorithm, option_names

# Interferers' clocks slide against ours, so their statistics are soon out of date.
_ROBUST_MEMORY = 16  # code lengths


def options_on_air(algorithm: str, options: Mapping[str, object], length: int) -> dict[str, object]:
    """`options` in their proper spelling, with a shorter memory for the robust variant."""
    algorithm = checked_algorithm(algorithm)
    spelled = checks.fields(algorithm, options, option_names(algorithm))
    variant = checks.choice("variant", spelled.get("variant", "robust"), ("robust", "paper"))
    if (algorithm, variant) == ("krr_apsp", "robust"):
        usual = 1 - 1 / (_ROBUST_MEMORY * length)
        spelled["forgetting"] = (
            usual if spelled.get("forgetting") is None else spelled["forgetting"]
        )
    return spelled
