"""Reads version 1 of the saved-filter format, which copied the kernels' arrays of that time.

Its vectors are planes of real and imaginary parts, padded with zeros. Its covariances hold
Re R + Im R, column by column. Past symbols lie in a ring, indexed by their count.
"""

from typing import Any

import numpy as np

Arrays = dict[str, np.ndarray]

# The robust variant's numbers that kept their names, by the part that owns them in version 2.
_OWNERS = {
    "memories": "age old_weight least_share",
    "levels": "noise error_power output_power",
    "changes": "steady error_alarm rise_alarm fall_alarm vacancy_alarm watched level_mean "
    "level_variance",
    "pair": "mix",
    "tracking": "spin",
    "guard": "blind_stretches is_anchored anchor_level safe_phase safe_spin",
}
_WATCHED_DIRECTIONS = 12


class _Reader:
    def __init__(self, old: Arrays, length: int) -> None:
        self._old, self._length = old, length

    def number(self, name: str) -> np.ndarray:
        return self._old[f"scalars.{name}"].reshape(())

    def vectors(self, name: str) -> np.ndarray:
        planes = self._old[name][..., : self._length]
        real = planes[..., 0, :]
        return real + 1j * planes[..., 1, :] if planes.shape[-2] == 2 else real

    def covariance(self, name: str) -> np.ndarray:
        packed = self._old[name][0, : self._length, : self._length].T
        if len(self._old["taps"]) == 1:
            return packed
        packed = packed.astype(float)
        return (packed + packed.T) / 2 + 0.5j * (packed - packed.T)

    def statistics(self, old: str, new: str) -> Arrays:
        waiting = self._old[f"{old}.waiting"].reshape(())
        entries = {
            f"{new}.covariance": self.covariance(f"{old}.covariance"),
            f"{new}.correlation": self.vectors(f"{old}.correlation"),
            f"{new}.waiting": waiting,
            f"{new}.waiting_inputs": self.vectors(f"{old}.batch")[:waiting],
            f"{new}.waiting_symbols": self._old[f"{old}.batch_wanted"][:waiting],
        }
        if len(self._old[f"{old}.lags"]):
            entries[f"{new}.lags"] = self.vectors(f"{old}.lags")
        return entries

    def subspace(self, new: str, depth: int) -> Arrays:
        ring = len(self._old["space.past_wanted"])
        slots = (self.number("count") - 1 - np.arange(min(depth, ring))) % ring
        return {
            f"{new}.basis": self.vectors("space.basis"),
            f"{new}.reduced_taps": self._old["space.reduced_taps"],
            f"{new}.past_inputs": self.vectors("space.past_chips")[slots],
            f"{new}.past_reduced_inputs": self._old["space.past_reduced"][slots],
            f"{new}.past_symbols": self._old["space.past_wanted"][slots],
        }


def _one_dimension(space: Arrays) -> Arrays:
    """Version 1 projected along four vectors. Their sum becomes the one."""
    basis, gains = space["tracking.basis"], space["tracking.reduced_taps"]
    gain = gains[:1] if gains[0] else np.ones(1, gains.dtype)
    taps = (gains / gain)[None] @ basis
    taps = taps if np.iscomplexobj(basis) else taps.real
    reduced = (space["tracking.past_inputs"] @ taps.conj().T).astype(gains.dtype)
    return space | {
        "tracking.basis": taps,
        "tracking.reduced_taps": gain,
        "tracking.past_reduced_inputs": reduced,
    }


def _robust(reader: _Reader, depth: int) -> Arrays:
    numbers = {
        f"{part}.{name}": reader.number(name)
        for part, names in _OWNERS.items()
        for name in names.split()
    }
    return {
        **numbers,
        **reader.statistics("recent", "memories.recent"),
        "memories.old.covariance": reader.covariance("old_covariance"),
        "memories.old.correlation": reader.vectors("old_correlation"),
        "solver.directions": reader.vectors("descent.directions")[:_WATCHED_DIRECTIONS],
        "pair.keeping": reader.vectors("keeping"),
        "pair.dropping": reader.vectors("dropping"),
        **_one_dimension(reader.subspace("tracking", depth)),
        "guard.anchor": reader.vectors("anchor"),
    }


def migrate(old: Arrays, options: dict[str, Any], chips: int) -> Arrays:
    """The entries of version 2 that are still read, for a signature of so many `chips`."""
    is_doubled = options["widely_linear"] and options["dtype"] == "complex64"
    reader = _Reader(old, 2 * chips if is_doubled else chips)
    new = {name: reader.number(name) for name in ("count", "updates")}
    new["taps"] = reader.vectors("taps")
    if "factor" in old:
        new["factor"] = old["factor"][:-1]
    if "statistics.covariance" in old:
        new |= reader.statistics("statistics", "statistics")
    if "variant" in options:
        depth = options["projections"] + options["order"] - 1
        if options["variant"] == "robust":
            return new | _robust(reader, depth)
        new |= reader.subspace("subspace", depth)
        new["has_basis"] = reader.number("has_basis").astype(bool)
    return new
