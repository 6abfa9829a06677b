"""Run a YAML scenario, and report BER and SINR for each stretch between events."""

import ctypes
import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .console import print_json, print_table, say, warn
from .filter_options import add_plugin_option, plugins
from .meters import STRETCH_COLUMNS, plot_meters, stretch_rows
from .scenarios import NAMES, scenario_path
from .values import count

if TYPE_CHECKING:
    from ..dsp.simulation.study import Study
    from ..experiments.monte_carlo import MonteCarlo
    from ..experiments.results import Results

# Workers take about so many seconds to start, so a study of brief runs tries that long without.
_WORKERS_START, _BRIEF_RUN = 2.0, 20_000
# With --sweep and --resume, the options that ask for many runs.
_MONTE_CARLO = ("runs", "errors", "scheduler", "curves", "resolution", "panels", "keep")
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


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("scenario", type=scenario_path, metavar="SCENARIO.yml", help=NAMES)
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    parser.add_argument("--csv", type=Path, metavar="FILE.csv", help="save the table")
    parser.add_argument(
        "--plot",
        type=Path,
        action="append",
        metavar="FILE",
        help="save a plot as .png, .pdf or .svg; may be repeated",
    )
    add_plugin_option(parser)
    group = parser.add_argument_group("Monte Carlo", "without these, it makes one run")
    group.add_argument(
        "--runs",
        type=count,
        metavar="N",
        help="independent runs (default 100; with --errors, at most 1000)",
    )
    group.add_argument(
        "--errors",
        type=count,
        metavar="N",
        help="stop a point once every receiver has made so many, in enough separate bursts",
    )
    group.add_argument(
        "--sweep",
        action="append",
        default=[],
        metavar="KEY=A,B,C",
        help="values, or a range such as 0:2:10, for any key of the scenario, its users or its "
        "receivers; NAME.KEY for one alone; or users, interferer_db, ebn0_db or code_length. "
        "Repeat for a grid",
    )
    group.add_argument(
        "--curves", type=Path, metavar="FILE", help="save the learning curves as .csv or .json"
    )
    group.add_argument(
        "--resolution",
        type=count,
        metavar="N",
        help="symbols in each point of a curve (default 10)",
    )
    group.add_argument(
        "--panels", metavar="A,B", help="what the plot shows: ber, sinr or mse (default: two)"
    )
    group.add_argument(
        "--resume", action="store_true", help="go on from the runs that this study had finished"
    )
    group.add_argument(
        "--keep", type=Path, metavar="DIR", help="keep the runs in this folder, and go on from them"
    )
    where = group.add_mutually_exclusive_group()
    where.add_argument(
        "--workers", type=count, metavar="N", help="processes (default: one for each core)"
    )
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help="use this Dask scheduler, such as tcp://host:8786"
    )


def _parse_sweep(texts: list[str]) -> dict[str, str]:
    sweep = {}
    for text in texts:
        key, _, values = text.rpartition("=")  # a receiver's name may hold one too
        if not (key and values) or key in sweep:
            raise ValueError(f"write each --sweep key once, like snr_db=0,5,10; not {text!r}")
        sweep[key] = values
    return sweep


@contextmanager
def _no_standard_output() -> Iterator[None]:
    """What a plugin prints goes to standard error, from compiled code too."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)


def _print(rows: list[dict[str, Any]], columns: dict[str, tuple[str, str]], as_json: bool) -> None:
    from ..experiments.plotting import KNOWS_CHANNEL
    from ..experiments.results import plain

    if as_json:
        return print_json([{key: plain(value) for key, value in row.items()} for row in rows])
    marks = [f" ({KNOWS_CHANNEL})" * row.get("knows_channel", False) for row in rows]
    marked = [row | {"receiver": row["receiver"] + mark} for row, mark in zip(rows, marks)]
    absent = {key for key in _RANK_COLUMNS if all(row.get(key) is None for row in rows)}
    print_table(marked, {key: column for key, column in columns.items() if key not in absent})


def _explain_warnings(rows: list[dict[str, Any]]) -> None:
    from ..experiments.results import WARNINGS

    for warning, meaning in WARNINGS.items():
        if any(warning in row.get("warning", "") for row in rows):
            warn(f"{warning}: {meaning}")


def run(options: Namespace) -> int | None:
    from ..dsp.simulation.study import load_study
    from ..experiments.plotting import check_figure_name, checked_panels
    from ..experiments.results import check_curves_name
    from ..formats.files import check_outputs

    options.plot = options.plot or []
    outputs = [options.csv, options.curves, *options.plot]
    check_outputs(outputs, [options.scenario, *(options.plugin or ())])
    check_curves_name(options.curves)
    checked_panels(options.panels, ["ber"])
    for path in options.plot:
        check_figure_name(path)
    with _no_standard_output():
        study = load_study(options.scenario, plugins(options))
    if options.sweep or options.resume or any(vars(options)[k] is not None for k in _MONTE_CARLO):
        return _run_many(study, options)
    _run_once(study, options)
    return None


def _run_once(study: "Study", options: Namespace) -> None:
    from ..formats.files import write_csv

    # A column that came later stands last, so that the others keep their places.
    keys = sorted(STRETCH_COLUMNS, key=lambda key: key == "widely_linear_bound_db")
    if any(receiver.is_own or receiver.is_told for receiver in study.receivers):
        from ..experiments.monte_carlo import lone_run

        results = lone_run(study)
        keys += ["knows_channel"] * any(receiver.is_told for receiver in study.receivers)
        rows = [_as_a_meters(row, study, keys) for row in results.rows if row["bits"]]
        plot = partial(results.plot, title=options.scenario.stem)
        _explain_warnings(rows)
    else:
        from ..blocks.link import Simulation
        from ..blocks.running import run_to_end

        run_to_end(link := Simulation.for_headless(study))
        rows, plot = stretch_rows(link), partial(plot_meters, link, title=options.scenario.stem)
    _print(rows, STRETCH_COLUMNS, options.json)
    if options.csv:
        write_csv(options.csv, keys, ([row.get(key) for key in keys] for row in rows))
    for path in options.plot:
        plot(path)


def _as_a_meters(row: dict[str, Any], study: "Study", keys: list[str]) -> dict[str, Any]:
    """A study's row, with the keys that a flowgraph gives."""
    kept = {k: v for k, v in row.items() if k in (*keys, "errors") and v is not None}
    return kept | {"users": study.scenario.active_names(row["start"])}


def _run_on_workers(job: "MonteCarlo", study: "Study", options: Namespace) -> None:
    from ..experiments.parallel import dask_workers, local_workers

    address, count = options.scheduler, options.workers
    is_ours = not (address or count or study.has_own_code) and study.symbols <= _BRIEF_RUN
    with dask_workers(address) if address else local_workers(count) as executor:
        job.run(executor, progress=True, head_start=_WORKERS_START * is_ours)


def _run_many(study: "Study", options: Namespace) -> int | None:
    from ..experiments.monte_carlo import MonteCarlo

    sweep, usual_runs = _parse_sweep(options.sweep), 100 if options.errors is None else 1000
    runs = usual_runs if options.runs is None else options.runs
    with _no_standard_output():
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


def _report(results: "Results", swept: int, options: Namespace) -> None:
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
        _print(results.rows, columns | _MONTE_CARLO_COLUMNS, options.json)
        if warmup := max(row["warmup"] for row in results.rows):
            say(f"A warm-up of up to {warmup} symbols is left out; `warmup: 0` counts all")
        _explain_warnings(results.rows)
    finally:
        for path, write in files:
            if path and results.complete:
                write(path)
            elif path:  # under another name, so that it cannot pass for the whole study
                write(unfinished := path.with_suffix(".partial" + path.suffix))
                say(f"Saved the finished runs in {unfinished}")
