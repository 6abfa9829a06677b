"""The Monte Carlo side of `simulate`: it runs a study, and reports it however it ends."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ..dsp.simulation.study import Study
from ..experiments.monte_carlo import MonteCarlo
from ..experiments.parallel import dask_workers, local_workers
from ..experiments.plotting import KNOWS_CHANNEL
from ..experiments.results import WARNINGS, Results, plain
from .console import print_json, print_table, say, warn
from .meters import STRETCH_COLUMNS
from .plugin_guard import no_standard_output

# Workers take about so many seconds to start, so a study of brief runs tries that long without.
_WORKERS_START, _BRIEF_RUN = 2.0, 20_000
_RANK_COLUMNS = {
    "rank_means": ("rank means", "{}"),
    "large_system_db": ("large system dB", "{:.2f}"),
}
_MONTE_CARLO_COLUMNS = {
    **{key: STRETCH_COLUMNS[key] for key in ("receiver", "start", "end")},
    "runs": ("runs", "{}"),
    "errors": ("errors", "{}"),
    "ber": STRETCH_COLUMNS["ber"],
    "ber_low": ("low", "{:.2e}"),
    "ber_high": ("high", "{:.2e}"),
    "sinr_db": ("measured SINR dB", "{:.2f}"),
    "exact_sinr_db": ("exact SINR dB", "{:.2f}"),
    "sinr_low_db": ("low", "{:.2f}"),
    "sinr_high_db": ("high", "{:.2f}"),
    "bound_db": ("MMSE filter dB", "{:.2f}"),
    "widely_linear_bound_db": ("widely linear bound dB", "{:.2f}"),
    **_RANK_COLUMNS,
    "cpu_seconds_per_symbol": ("CPU s/symbol", "{:.1e}"),
    "warning": STRETCH_COLUMNS["warning"],
}


def _parse_sweep(texts: list[str]) -> dict[str, str]:
    sweep = {}
    for text in texts:
        key, _, values = text.rpartition("=")  # a receiver's name may hold one too
        if not (key and values) or key in sweep:
            raise ValueError(f"write each --sweep key once, like snr_db=0,5,10; not {text!r}")
        sweep[key] = values
    return sweep


def print_rows(
    rows: list[dict[str, Any]], columns: dict[str, tuple[str, str]], as_json: bool
) -> None:
    if as_json:
        return print_json([{key: plain(value) for key, value in row.items()} for row in rows])
    marks = [f" ({KNOWS_CHANNEL})" * row.get("knows_channel", False) for row in rows]
    marked = [row | {"receiver": row["receiver"] + mark} for row, mark in zip(rows, marks)]
    absent = {key for key in _RANK_COLUMNS if all(row.get(key) is None for row in rows)}
    print_table(marked, {key: column for key, column in columns.items() if key not in absent})


def explain_warnings(rows: list[dict[str, Any]]) -> None:
    for warning, meaning in WARNINGS.items():
        if any(warning in row.get("warning", "") for row in rows):
            warn(f"{warning}: {meaning}")


def _run_on_workers(job: MonteCarlo, study: Study, options: Namespace) -> None:
    address, count = options.scheduler, options.workers
    is_ours = not (address or count or study.has_own_code) and study.symbols <= _BRIEF_RUN
    with dask_workers(address) if address else local_workers(count) as executor:
        job.run(executor, progress=True, head_start=_WORKERS_START * is_ours)


def run_study(study: Study, options: Namespace) -> int | None:
    sweep, usual_runs = _parse_sweep(options.sweep), 100 if options.errors is None else 1000
    runs = usual_runs if options.runs is None else options.runs
    with no_standard_output():
        job = MonteCarlo(study, runs, sweep, options.errors, options.resolution)
    kept = job.keep(options.keep, options.resume)
    if job.runs:
        say(f"Going on from {job.runs} finished runs")
    elif kept.runs and not (options.resume or options.keep):
        say(f"Starting afresh; --resume would go on from {kept.runs} finished runs")
    try:
        try:
            _run_on_workers(job, study, options)
        finally:
            _report(job.results(), len(sweep), options)
    except (KeyboardInterrupt, ValueError, OSError) as error:
        kept.save()
        standing = job.standing("the same command" if options.keep else "--resume")
        if not standing or isinstance(error, BrokenPipeError):
            raise
        return _stopped(error, standing)
    kept.close()
    return None


def _stopped(error: BaseException, standing: str) -> int:
    """Says why, and what is kept, in the last line. Returns the exit status."""
    is_interrupt = isinstance(error, KeyboardInterrupt)
    reason, _, traceback = ("interrupted" if is_interrupt else str(error)).partition("\n")
    say(f"{traceback}\n" * bool(traceback) + f"dscdma: {reason}{standing}")
    return 130 if is_interrupt else 2 if isinstance(error, ValueError) else 1


def _report(results: Results, swept: int, options: Namespace) -> None:
    """Either the table or the files may fail, as a closed pipe or a full disk makes them."""
    if not results.rows:
        return
    files: list[tuple[Path | None, Callable[[Path], object]]] = [
        (options.csv, results.write_csv),
        (options.curves, results.write_curves),
        *((path, partial(results.plot, panels=options.panels)) for path in options.plot),
    ]
    try:
        columns = {key: (key, "{}") for key in list(results.rows[0])[:swept]}
        print_rows(results.rows, columns | _MONTE_CARLO_COLUMNS, options.json)
        if warmup := max(row["warmup"] for row in results.rows):
            say(f"A warm-up of up to {warmup} symbols is left out; `warmup: 0` counts all")
        explain_warnings(results.rows)
    finally:
        for path, write in files:
            if path and results.complete:
                write(path)
            elif path:  # under another name, so that it cannot pass for the whole study
                write(unfinished := path.with_suffix(".partial" + path.suffix))
                say(f"Saved the finished runs in {unfinished}")
