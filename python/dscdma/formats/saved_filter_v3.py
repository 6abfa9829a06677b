"""Reads versions 2 and 3 of the saved-filter format, which differ from 4 in the robust variant.

Its statistics, filters, carrier loop and tests go on. Sums over the last few symbols start again.
"""

from typing import Any

import numpy as np

Arrays = dict[str, np.ndarray]

# For each part of version 4: the part that it was, and its entries, with any older name after "=".
_KEPT = {
    "windows=memories": "age old_weight least_share old_covariance=old.covariance "
    "old_correlation=old.correlation recent.covariance recent.correlation recent.waiting "
    "recent.waiting_inputs recent.waiting_symbols",
    "levels": "noise error_power output_power",
    "cusum=changes": "steady error_sum=error_alarm rise_sum=rise_alarm fall_sum=fall_alarm "
    "whitened_sum=vacancy_alarm watched level_mean level_variance",
    "combination=pair": "mix long_taps=keeping short_taps=dropping",
    "gain_loop=tracking": "frequency=spin basis reduced_taps past_reduced_inputs past_symbols",
    "lock=guard": "wanted_power=anchor_level confirmed_power=anchor_level "
    "flywheel_phase=safe_phase flywheel_frequency=safe_spin",
}
_POWERS = "long_power short_power mutual_power long_cross short_cross"
_ZEROS: dict[str, dict[str, Any]] = {
    "windows": {"mismatch": 0.0, "irregular": 0},
    "levels": dict.fromkeys(f"ceiling error_sum wanted_power {_POWERS}".split(), 0.0)
    | {"elapsed": 0, "long_cross": 0j, "short_cross": 0j},
    "combination": dict.fromkeys(_POWERS.split(), 0.0),
    "gain_loop": {"trend": 0j},
    "lock": {"blind": 0, "dwell": 0, "dwell_magnitude": 0.0, "dwell_power": 0.0},
    "channel": {"block": 0, "is_expected": False, "last_size": 0.0},
}
_ZERO_VECTORS = "misfit channel.response channel.sum_before channel.last_innovation"
_DIRECTIONS, _OLD_ONSET_INPUTS, _SPELL, _BLIND_SHARE = 12, 18, 40, 0.1


def _padded(stack: np.ndarray, rows: int) -> np.ndarray:
    return np.pad(stack, ((0, max(rows - len(stack), 0)), (0, 0)))


def _blind_spell(new: Arrays, constraint: np.ndarray, is_learnt: bool) -> dict[str, Any]:
    """A spell begins with an empty recent window, and the constraint as the old window's p."""
    age, waiting = new["windows.age"], new["windows.recent.waiting_inputs"]
    recent, old = new["windows.recent.covariance"], new["windows.old_covariance"]
    share = (_BLIND_SHARE if new["windows.old_weight"] else 1) * (age > 0)
    mean = (recent + waiting.T @ waiting.conj()) / max(age, 1)
    return {
        "lock.blind": _SPELL,
        "lock.wanted_power": new["lock.wanted_power" if is_learnt else "levels.noise"],
        "windows.age": 0,
        "windows.old_weight": float(max(new["windows.old_weight"], age)),
        "windows.mismatch": float(share if is_learnt else 1),
        "windows.old_covariance": (share * mean + (1 - share) * old).astype(old.dtype),
        "windows.old_correlation": constraint,
        "windows.recent.covariance": 0 * recent,
        "windows.recent.correlation": 0 * constraint,
        "windows.recent.waiting": 0,
        "windows.recent.waiting_inputs": waiting[:0],
        "windows.recent.waiting_symbols": new["windows.recent.waiting_symbols"][:0],
    }


def migrate(old: Arrays, options: dict[str, Any], signature: np.ndarray) -> Arrays:
    """The entries of version 4. The options that came later have the right defaults."""
    if options.get("variant") != "robust":
        return old
    new: dict[str, Any] = {name: old[name] for name in ("count", "updates", "taps")}
    for parts, fields in _KEPT.items():
        part = parts.split("=")
        for name in (field.split("=") for field in fields.split()):
            new[f"{part[0]}.{name[0]}"] = old[f"{part[-1]}.{name[-1]}"]
    new |= {f"{part}.{k}": v for part, zeros in _ZEROS.items() for k, v in zeros.items()}
    nothing, anchor, is_learnt = (
        0 * old["taps"],
        old["guard.anchor"],
        bool(old["guard.is_anchored"]),
    )
    outliers = _padded(old.get("onset.inputs", nothing[None]), _OLD_ONSET_INPUTS)
    memory, is_blind = float(old.get("echoes.memory", 0)), old["guard.blind_stretches"] > 0
    is_split = len(nothing) > len(signature) and not np.imag(signature).any()
    new |= dict.fromkeys(_ZERO_VECTORS.split(), nothing) | {
        "spatial_covariance": np.eye(1 + is_split, dtype=complex),
        "cusum.directions": _padded(old["solver.directions"], _DIRECTIONS),
        "onset.outliers": old.get("onset.outliers", 0),
        "onset.symbols_left": old.get("onset.symbols_left", 0),
        "onset.inputs": outliers[::3],
        "onset.tapered": outliers[[1, 2, 4, 5]],
        "onset.correlation": old.get("onset.correlation", nothing),
        "onset.taps_before": old.get("onset.taps_before", nothing),
        "gain_loop.step_scale": old.get("tracking.pace", 1.0),
        "gain_loop.past_inputs": _padded(old["tracking.past_inputs"], _SPELL),
        "lock.usual_eye": float(old.get("guard.usual_openness", 0)) or 1.0,
        "lock.was_varying": memory > 0,
        "lock.response": anchor if is_learnt else nothing,
        "lock.constraint": old["tracking.basis"][0] if is_learnt and not is_blind else anchor,
        "channel.memory": memory or float(old["memories.age"] + old["memories.old_weight"]),
    }
    if is_blind:
        new |= _blind_spell(new, anchor, is_learnt)
    return {name: np.asarray(value) for name, value in new.items()}
