"""Sums over the runs of one sweep point, and the means and confidence limits that follow."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..dsp.constellation import constellation
from ..dsp.metering.sinr import sinr_from_sums
from ..dsp.metering.statistics import INVERTED
from ..dsp.simulation.study import Study
from ..dsp.units import decibels
from .confidence import Sample, burst_in_a_fade, count_limits, mean_limits
from .trial import Outcome

Row = dict[str, Any]
TOO_FEW_RUNS = "too few runs"
WARNINGS = {
    INVERTED: "the output was upside down for part of the time. That raises the BER far more than "
    "it lowers the mean SINR, in which it counts as 0",
    TOO_FEW_RUNS: "errors can come in bursts, in deep fades or in bad draws of the channel, "
    "and these runs are too few to give their rate. Go by the BER's limits, or give more --runs",
}
# With fewer bursts of errors than the first, the limits are a factor of seven apart. A point that
# stops just after its n-th burst reads high by about 1/n, so it waits for the second.
_FEWEST_BURSTS, _BURSTS_TO_STOP = 5, 20
_FEWEST_RUNS = 5  # fewer may all be alike by chance, and hide how much the draws differ
_LEAST_BURST = 3  # errors: a count of independent ones may seem to come in twos
# A span is inverted if its correlation is so many standard errors under 0: a span of ten symbols
# can reach 3.2, and noise reaches this once in 300.
_INVERSION_SEEN = 2.5
_FEWEST_TO_MEASURE = 10  # symbols, whose SINR reads 1 dB high. That of one would be infinite
_INVERSION_SPAN = 10  # symbols: shorter spans are pooled, to tell
_SHORTEST_INVERSION = 50  # symbols in a run: less is a filter's start, or its way out of a fade
_INVERTED_SHARE = 0.1  # of the errors, beyond which a row says so
_WORSE_DRAW = 3  # standard deviations by which a run's disturbance may exceed the worst one seen


class _Tally(NamedTuple):
    """It is replaced in one step, so that Ctrl-C cannot leave a run half added."""

    runs: int
    span_sums: dict[str, Any]
    sums: dict[str, Any]  # by stretch, as the others are
    squares: dict[str, Any]
    worst: dict[str, Any]


def _plus(sums: Mapping[str, Any], more: Mapping[str, Any]) -> dict[str, Any]:
    return {key: sums.get(key, 0) + values for key, values in more.items()}


def _db(ratio: float) -> float | None:
    return None if np.isnan(ratio) else float(decibels(ratio))


class Totals:
    def __init__(self, point: dict[str, Any], study: Study, edges: np.ndarray) -> None:
        self.point, self.study, self.edges = point, study, edges
        self.constellation = constellation(study.scenario.modulation)
        self._widths = np.diff(edges)
        self._stretch_starts = np.searchsorted(edges, [start for start, _ in study.stretches()])
        self._stretch_widths = self._by_stretch(self._widths)
        self._inversion_pools = self._pools(_INVERSION_SPAN)
        self._tally = _Tally(0, {}, {}, {}, {})

    @property
    def runs(self) -> int:
        return self._tally.runs

    def as_arrays(self) -> dict[str, Any]:
        """What `restore` takes."""
        parts = list(self._tally._asdict().items())[1:]
        arrays = {f"{name} {key}": value for name, part in parts for key, value in part.items()}
        return arrays | {"runs": self.runs}

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        parts = (
            {key.split()[1]: value for key, value in arrays.items() if key.startswith(f"{name} ")}
            for name in _Tally._fields[1:]
        )
        self._tally = _Tally(int(arrays["runs"]), *parts)

    def _pools(self, symbols: int) -> np.ndarray:
        """The first span of each pool of so many symbols. No pool crosses an event or a stretch."""
        starts = self.edges[:-1]
        is_first = np.diff(starts // symbols, prepend=-1) > 0
        is_first |= np.isin(starts, [self.study.warmup or 0, *self.study.scenario.event_times()])
        return np.flatnonzero(is_first)

    def _by_stretch(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self._stretch_starts, axis=-1)

    def _measured(self, correlation: np.ndarray, energy: np.ndarray, symbols: Any) -> np.ndarray:
        bits = self.constellation.bits_per_symbol * symbols
        return sinr_from_sums(correlation, energy, bits, self.constellation)

    def add(self, outcome: Outcome) -> None:
        keys = ("sinr", "bound", "widely_linear_bound", "lone_ber")
        levels = {key: getattr(outcome, key) for key in keys}
        levels["bound_ber"] = self.constellation.ber(outcome.bound)
        figures = {
            key: self._by_stretch(values * self._widths) / self._stretch_widths
            for key, values in levels.items()
        }
        for key in ("errors", "counted", "squared_error", "seconds"):
            figures[key] = self._by_stretch(getattr(outcome, key))
        figures["measured"] = self._measured(
            self._by_stretch(outcome.correlation),
            self._by_stretch(outcome.energy),
            figures["counted"],
        )
        sinr = np.where(np.isnan(figures["sinr"]), figures["measured"], figures["sinr"])
        figures["disturbance"] = 1 / np.maximum(sinr, 1e-3)  # by then the BER is a half
        figures["inverted_errors"] = self._inverted_errors(outcome)
        old = self._tally
        self._tally = _Tally(
            old.runs + 1,
            _plus(old.span_sums, outcome._asdict() | levels),
            _plus(old.sums, figures),
            _plus(old.squares, {key: values**2 for key, values in figures.items()}),
            {"disturbance": np.maximum(old.worst.get("disturbance", 0), figures["disturbance"])},
        )

    def _inverted_errors(self, outcome: Outcome) -> np.ndarray:
        pools = self._inversion_pools
        correlation, energy = (
            np.add.reduceat(x, pools, -1) for x in (outcome.correlation, outcome.energy)
        )
        is_inverted = correlation < -_INVERSION_SEEN * np.sqrt(energy)
        is_inverted = is_inverted.repeat(np.diff(pools, append=len(self._widths)), -1)
        shortest = np.minimum(_SHORTEST_INVERSION, self._stretch_widths / 2)
        lasts = self._by_stretch(is_inverted * self._widths) >= shortest
        return lasts * self._by_stretch(is_inverted * outcome.errors)

    def has_counted(self, errors: float) -> bool:
        """Whether every receiver has so many in every stretch, in more than a few bursts."""
        return all(
            self._tally.sums["errors"][at] >= errors and self._has_bursts(_BURSTS_TO_STOP, at)
            for at in zip(*self._tally.sums["counted"].nonzero())
        )

    def curves(self) -> dict[str, dict[str, np.ndarray]]:
        """A span is too short to measure an SINR in, so that one pools the runs."""
        pools = self._pools(self.study.resolution or 1)
        pooled = partial(np.add.reduceat, indices=pools, axis=-1)
        spans = self._tally.span_sums
        sums = {key: pooled(values) for key, values in spans.items()}
        means = {
            k: pooled(v * self._widths) / pooled(self._widths) / self.runs for k, v in spans.items()
        }
        symbols = np.where(sums["counted"], sums["counted"], np.nan)
        enough = np.where(symbols >= _FEWEST_TO_MEASURE, symbols, np.nan)
        columns = {
            "exact_sinr_db": decibels(means["sinr"]),
            "bound_db": decibels(means["bound"]),
            "widely_linear_bound_db": decibels(means["widely_linear_bound"]),
            "ber": sums["errors"] / (symbols * self.constellation.bits_per_symbol),
            "bound_ber": means["bound_ber"],
            "sinr_db": decibels(self._measured(sums["correlation"], sums["energy"], enough)),
            "mse_db": decibels(sums["squared_error"] / symbols),
        }
        return {
            receiver.name: {"symbol": self.edges[pools]} | {k: v[r] for k, v in columns.items()}
            for r, receiver in enumerate(self.study.receivers)
        }

    def rows(self) -> list[Row]:
        return [
            self.point
            | {"receiver": receiver.name, "start": start, "end": end, "runs": self.runs}
            | self._figures(r, s)
            for r, receiver in enumerate(self.study.receivers)
            for s, (start, end) in enumerate(self.study.stretches())
        ]

    def _sample(self, key: str, at: tuple[int, ...]) -> Sample:
        return Sample(
            self.runs, float(self._tally.sums[key][at]), float(self._tally.squares[key][at])
        )

    def _unseen_burst(self, at: tuple[int, ...]) -> float:
        """The errors that a deep fade would bring, or a worse draw than any so far."""
        bits, symbols = self.constellation.bits_per_symbol, int(self._stretch_widths[at[1]])
        disturbance = self._sample("disturbance", at)
        worst = self._tally.worst["disturbance"][at] + _WORSE_DRAW * np.sqrt(
            disturbance.cautious_variance
        )
        worse, usual = self.constellation.ber([1 / worst, 1 / disturbance.mean])
        sinr, doppler = self._sample("measured", at).mean, self.study.scenario.users[0].doppler
        return bits * max(symbols * (worse - usual), burst_in_a_fade(sinr / bits, doppler, symbols))

    def _has_bursts(self, bursts: int, at: tuple[int, ...]) -> bool:
        """Whether the errors come singly, or else in so many bursts."""
        errors = self._sample("errors", at)
        burst = max(errors.variance / (errors.mean or 1), self._unseen_burst(at))
        return burst < _LEAST_BURST or errors.total >= bursts * burst

    def _figures(self, receiver: int, stretch: int) -> Row:
        at = receiver, stretch
        mean = {key: float(sums[at]) / self.runs for key, sums in self._tally.sums.items()}
        bits = round(mean["counted"]) * self.constellation.bits_per_symbol
        errors = int(self._tally.sums["errors"][at])
        low, high = count_limits(self._sample("errors", at), self._unseen_burst(at))
        sinr_low, sinr_high = mean_limits(self._sample("sinr", at))
        holds = {
            INVERTED: mean["inverted_errors"] > _INVERTED_SHARE * mean["errors"],
            TOO_FEW_RUNS: self.runs < _FEWEST_RUNS or not self._has_bursts(_FEWEST_BURSTS, at),
        }
        has_limits = bits and self.runs > 1
        warning = ", ".join(text for text in holds if holds[text])
        return {
            "exact_sinr_db": _db(mean["sinr"]),
            "sinr_low_db": _db(sinr_low),
            "sinr_high_db": _db(sinr_high),
            "bound_db": _db(mean["bound"]),
            "ber": mean["errors"] / bits if bits else None,
            "ber_low": float(low / (bits * self.runs)) if has_limits else None,
            "ber_high": float(min(high / (bits * self.runs), 1)) if has_limits else None,
            "errors": errors,
            "bits": bits * self.runs,
            "warmup": self.study.warmup or 0,
            "sinr_db": _db(mean["measured"]) if bits else None,
            "bound_ber": mean["bound_ber"],
            "single_user_ber": mean["lone_ber"],
            "widely_linear_bound_db": _db(mean["widely_linear_bound"]),
            "mse_db": _db(mean["squared_error"] / mean["counted"]) if bits else None,
            "cpu_seconds_per_symbol": mean["seconds"] / int(self._stretch_widths[stretch]),
        } | ({"warning": warning} if warning else {})
