"""Many runs of a scenario, swept over its parameters."""

import time
import warnings
from collections.abc import Generator, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import closing, nullcontext
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np

from .. import checks
from ..dsp.simulation.study import Study, load_study
from ..formats.files import PathLike
from .kept import Kept
from .parallel import as_finished, batches, in_order, local_workers, progress_bar
from .parcels import Parcel
from .progress import Progress
from .ranks import KRYLOV, MEANINGS, OWN, rank_meaning
from .results import Results
from .runs import probe_step, run_batch
from .sweeps import Sweep

MAX_RUNS = 10**6
# Each run's spans of chips, and each point's curves, must fit in memory.
MAX_SYMBOLS = 10**7
_MOST_SPANS = 4 * 10**6  # of all points and receivers together, at a resolution that was asked for
_PROBES_IN_A_LONE_SPAN = 5  # with no runs to average over, a curve needs longer spans
_SYMBOLS_IN_A_TASK = 20_000  # tens of milliseconds, which outweigh sending it to a worker


def _sendable(study: Study, executor: Executor | None) -> Study | Parcel:
    if not study.has_own_code or executor is None or isinstance(executor, ThreadPoolExecutor):
        return study
    return Parcel(study, " or ".join(each.name for each in study.receivers if each.is_own))


def _repeat_notes(points: list[Progress]) -> None:
    for note in sorted({note for point in points for note in point.notes}):
        warnings.warn(note, stacklevel=1)


class MonteCarlo:
    """A study under way. Its arguments are `monte_carlo`'s."""

    def __init__(
        self,
        study: Study,
        runs: int,
        sweep: object = None,
        errors: int | None = None,
        resolution: int | None = None,
    ) -> None:
        runs = checks.integer("runs", runs, 1, MAX_RUNS)
        enough = np.inf if errors is None else checks.integer("errors", errors, 1)
        grid = Sweep(study, {} if sweep is None else sweep)
        for each in grid.studies:
            checks.integer("symbols, in a Monte Carlo run,", each.symbols, 1, MAX_SYMBOLS)
        if resolution is not None:
            resolution = checks.integer("resolution", resolution, 1, MAX_SYMBOLS)
        studies = [replace(each, resolution=resolution) for each in grid.studies]
        spans = sum(each.symbols // probe_step(each) * len(each.receivers) for each in studies)
        if resolution and spans > _MOST_SPANS:
            raise ValueError(
                f"at this resolution the curves need {spans} points in all, and the limit is "
                f"{_MOST_SPANS}; choose a coarser or a rounder one, or split the study"
            )
        self.points = [Progress(*each, runs, enough) for each in zip(grid.points, studies)]
        self.kept: Kept | None = None
        self._ranked = {
            receiver.name
            for target in grid.targets.values()
            if target[:2] == ("rank", "receivers")
            for receiver in target.among(list(study.receivers))
        }

    @property
    def runs(self) -> int:
        """That have finished."""
        return sum(point.runs for point in self.points)

    def keep(self, folder: PathLike | None, resume: bool) -> Kept:
        """A folder that was named is always resumed from."""
        self.kept = Kept(self.points, folder, resume or folder is not None)
        if resume and not self.runs:
            warnings.warn(
                f"{self.kept.folder} has no runs that this study can go on from, so it starts "
                "afresh. The scenario, the code and the options must be as they were",
                stacklevel=1,
            )
        return self.kept

    def standing(self, how_to_resume: str) -> str:
        """What to add to the reason why it stopped."""
        if not (self.kept and self.kept.runs) or self.kept.has_failed:
            return ""
        runs = "1 finished run is" if self.kept.runs == 1 else f"{self.kept.runs} finished runs are"
        return f"; {runs} kept, and {how_to_resume} goes on from there"

    def run(self, executor: Executor | None, progress: bool, head_start: float = 0.0) -> None:
        """However it ends, `results` then has the runs that finished.

        For the seconds of a `head_start`, runs are made here. A brief study then needs no workers.
        """
        self._say_what_rank_means()
        news = self._news(executor, time.monotonic() + head_start)
        total = sum(point.most_runs for point in self.points)
        try:
            with closing(news), progress_bar("runs" if progress else None, total) as bar:
                for item in news:
                    if item:
                        item[0].take(item[1])
                        bar.update(self._runs_behind() - bar.n if not bar.disable else 0)
                    if self.kept:
                        self.kept.save_if_due()
        except BaseException:
            if self.kept:
                self.kept.save()
            raise
        finally:
            _repeat_notes(self.points)

    def results(self) -> Results:
        return Results(self.points, self._ranked)

    def _news(self, executor: Executor | None, handover: float) -> Generator[Any, None, None]:
        first = takewhile(lambda _: time.monotonic() < handover, self._tasks(None))
        for where, tasks in ((None, first), (executor, self._tasks(executor))):
            yield from as_finished(where, run_batch, tasks, lambda point: point.is_finished)

    def _runs_behind(self) -> int:
        return sum(point.most_runs if point.is_finished else point.runs for point in self.points)

    def _tasks(self, executor: Executor | None) -> Iterator[tuple[Progress, tuple[Any, ...]]]:
        for point in (each for each in self.points if not each.is_finished):
            study = point.totals.study
            # A task that is cut short loses its runs, so only quick ones go together.
            is_quick = executor and not any(r.is_own or r.is_told for r in study.receivers)
            size = int(np.clip(_SYMBOLS_IN_A_TASK // study.symbols, 1, 10)) if is_quick else 1
            sent = _sendable(study, executor)
            for group in batches(point.most_runs, size):
                if point.is_finished:
                    break
                if runs := [run for run in group if point.lacks(run)]:
                    yield point, (sent, runs)

    def _say_what_rank_means(self) -> None:
        holders: dict[str, dict[str, None]] = {}
        for receiver in (each for point in self.points for each in point.totals.study.receivers):
            if receiver.name in self._ranked:
                holders.setdefault(rank_meaning(receiver), {})[receiver.name] = None
        if set(holders) not in (set(), {KRYLOV}, {OWN}):
            told = (f"for {' and '.join(names)}, {MEANINGS[key]}" for key, names in holders.items())
            warnings.warn(f"mind what rank D means: {'; '.join(told)}", stacklevel=1)


def lone_run(study: Study) -> Results:
    """One run with the scenario's own seed, as a flowgraph makes. A user's class runs in a worker,
    which can be ended whatever it does."""
    study = replace(study, resolution=_PROBES_IN_A_LONE_SPAN * probe_step(study))
    point = Progress({}, study, 1, np.inf)
    with local_workers(1) if study.has_own_code else nullcontext() as executor:
        (batch,) = in_order(executor, run_batch, [(_sendable(study, executor), [0], True)], None)
    point.take(batch)
    _repeat_notes([point])
    return Results([point], set(), is_lone=True)


def monte_carlo(
    scenario: PathLike | Mapping[str, Any],
    runs: int = 100,
    *,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    errors: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
    workers: int | None = None,
    resolution: int | None = None,
    resume: bool = False,
    keep: PathLike | None = None,
) -> Results:
    """Run a scenario, given as a YAML file or as a mapping of the same keys, `runs` times.

    Each run draws new symbols, noise, and whatever the scenario leaves random. In a mapping, a
    receiver's `algorithm` may be your own class. `sweep` maps keys to lists of values, or to ranges
    such as "0:2:10"; several keys make a grid. A key is any of the scenario, its users or its
    receivers, `NAME.key` for one of them alone, `users` (a count), `interferer_db`, `ebn0_db` or
    `code_length`. A sweep leaves out the scenario's `warmup`, which by default is the training.

    With `errors`, a point stops early, after ten runs or more, once each of its rows has counted so
    many bit errors, in enough separate bursts. The curves have a point for every `resolution`
    symbols. Runs go to so many new processes as `workers` says, or to an `executor`, and results do
    not depend on either.

    Ctrl-C returns the runs that were finished, with `complete` false. An exception has them as its
    `results`. They are on the disk too, and `resume=True` goes on from them. `keep` names a folder
    in which runs stay for good, and from which the study always goes on.
    """
    if workers is not None and executor is not None:
        raise ValueError("give workers or an executor, not both")
    job = MonteCarlo(load_study(scenario), runs, sweep, errors, resolution)
    kept = job.keep(keep, checks.flag("resume", resume))
    how = "resume=True" if keep is None else "the same call"
    try:
        with nullcontext(executor) if workers is None else local_workers(workers) as chosen:
            job.run(chosen, progress)
    except KeyboardInterrupt:
        warnings.warn(f"the study was interrupted{job.standing(how)}", stacklevel=2)
    except Exception as error:
        vars(error)["results"] = job.results()
        if standing := job.standing(how):
            warnings.warn(f"the study failed{standing}", stacklevel=2)
        raise
    else:
        kept.close()
    return job.results()
