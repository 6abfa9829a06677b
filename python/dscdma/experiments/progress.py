"""How far one point of a sweep has come."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..dsp.simulation.study import Study
from .runs import Batch, probe_edges
from .totals import Totals
from .trial import Outcome

# Errors come in runs with a bad draw of codes and delays, so a point that stopped at its first such
# run would read high, and would have no confidence limits.
_FEWEST_RUNS = 10


class Progress:
    """Runs are added in order, whenever they finish, so that the sums are always the same.

    The point ends after so many `runs`, or earlier once it has counted so many `errors`.
    """

    def __init__(self, point: dict[str, Any], study: Study, runs: int, errors: float) -> None:
        self.totals = Totals(point, study, probe_edges(study))
        self.most_runs, self.enough_errors = runs, errors
        self.is_finished = False
        self.notes: set[str] = set()
        self.unrepeatable: set[str] = set()
        self._ahead: dict[int, Outcome] = {}  # finished before an earlier run

    @property
    def runs(self) -> int:
        """That have finished."""
        return self.totals.runs + (0 if self.is_finished else len(self._ahead))

    def lacks(self, run: int) -> bool:
        return run >= self.totals.runs and run not in self._ahead

    def take(self, batch: Batch) -> None:
        self.notes.update(batch.notes)
        self.unrepeatable.update(batch.unrepeatable)
        self._ahead |= batch.outcomes
        while not self._has_enough() and (run := self.totals.runs) in self._ahead:
            self.totals.add(self._ahead[run])
            del self._ahead[run]
        self.is_finished = self._has_enough()

    def _has_enough(self) -> bool:
        runs = self.totals.runs
        may_stop = runs >= _FEWEST_RUNS and self.enough_errors < np.inf
        return runs >= self.most_runs or (may_stop and self.totals.has_counted(self.enough_errors))

    def as_arrays(self) -> dict[str, Any]:
        """What `restore` takes."""
        ahead = [run for run in self._ahead if run >= self.totals.runs and not self.is_finished]
        arrays = {f"totals {key}": value for key, value in self.totals.as_arrays().items()}
        for place, key in enumerate(Outcome._fields):
            arrays[f"ahead {key}"] = [self._ahead[run][place] for run in ahead]
        words = {"notes": list(self.notes), "unrepeatable": list(self.unrepeatable)}
        return arrays | words | {"ahead": ahead, "runs": self.runs}

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        """Sums of more runs than this point is to have are of no use, and are left alone."""
        sums = {k.removeprefix("totals "): v for k, v in arrays.items() if k.startswith("totals ")}
        outcomes = map(Outcome._make, zip(*(arrays[f"ahead {key}"] for key in Outcome._fields)))
        ahead = dict(zip(arrays["ahead"].tolist(), outcomes))
        batch = Batch(ahead, arrays["notes"].tolist(), arrays["unrepeatable"].tolist())
        if sums["runs"] <= self.most_runs:
            self.totals.restore(sums)
            self.take(batch)
