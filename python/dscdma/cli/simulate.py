"""Run a YAML scenario, and report BER and SINR for each stretch between events."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .console import print_json, print_table, say, warn
from .filter_options import add_plugin_option, plugins
from .meters import STRETCH_COLUMNS, plot_meters, stretch_rows
from .scenarios import NAMES, scenario_path
from .values import count

if TYPE_CHECKING:
    from ..dsp.simulation.study import Study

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
    group = parser.add_argument_group(
        "Monte Carlo", "without these, one run as a GNU Radio flowgraph"
    )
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
        help="snr_db, users, interferer_db, modulation, antennas or a receiver's option, such as "
        "margin; repeat for a grid",
    )
    where = group.add_mutually_exclusive_group()
    where.add_argument(
        "--workers", type=count, metavar="N", help="processes (default: one for each core)"
    )
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help="use this Dask scheduler, such as tcp://host:8786"
    )


def _parse_sweep(texts: list[str]) -> dict[str, Any]:
    from ..formats.yaml_text import parse_yaml

    sweep = {}
    for text in texts:
        key, _, values = text.partition("=")
        if not values or key in sweep:
            raise ValueError(f"write each --sweep key once, like snr_db=0,5,10; not {text!r}")
        sweep[key] = parse_yaml(f"[{values}]")
    return sweep


def _print(rows: list[dict[str, Any]], columns: dict[str, tuple[str, str]], as_json: bool) -> None:
    if as_json:
        print_json(rows)
    else:
        print_table(rows, columns)


def run(options: Namespace) -> None:
    from ..dsp.simulation.study import load_study
    from ..experiments.plotting import check_figure_name
    from ..formats.files import check_outputs, write_csv

    options.plot = options.plot or []
    check_outputs([options.csv, *options.plot], [options.scenario, *(options.plugin or ())])
    for path in options.plot:
        check_figure_name(path)
    study = load_study(options.scenario, plugins(options))
    if options.sweep or {options.runs, options.errors, options.scheduler} != {None}:
        _run_many(study, options)
        return
    from ..blocks.link import Simulation
    from ..blocks.running import run_to_end

    run_to_end(link := Simulation.for_headless(study))
    rows = stretch_rows(link)
    _print(rows, STRETCH_COLUMNS, options.json)
    if options.csv:
        # A column that came later stands last, so that the others keep their places.
        keys = sorted(STRETCH_COLUMNS, key=lambda key: key == "widely_linear_bound_db")
        write_csv(options.csv, keys, ([row.get(key) for key in keys] for row in rows))
    for path in options.plot:
        plot_meters(link, path, options.scenario.stem)


def _run_many(study: "Study", options: Namespace) -> None:
    from ..experiments.monte_carlo import monte_carlo
    from ..experiments.parallel import dask_workers, local_workers
    from ..experiments.totals import WARNINGS

    sweep, usual_runs = _parse_sweep(options.sweep), 100 if options.errors is None else 1000
    runs = usual_runs if options.runs is None else options.runs
    workers = (
        dask_workers(options.scheduler) if options.scheduler else local_workers(options.workers)
    )
    with workers as executor:
        results = monte_carlo(
            study.as_dict(),
            runs,
            sweep=sweep,
            errors=options.errors,
            executor=executor,
            progress=True,
        )
        if results.rows:
            swept = {key: (key, "{}") for key in list(results.rows[0])[: len(sweep)]}
            _print(results.rows, swept | _MONTE_CARLO_COLUMNS, options.json)
            if warmup := max(row["warmup"] for row in results.rows):
                say(f"A warm-up of up to {warmup} symbols is left out; `warmup: 0` counts all")
            for warning, meaning in WARNINGS.items():
                if any(warning in row.get("warning", "") for row in results.rows):
                    warn(f"{warning}: {meaning}")
            plots = ((path, results.plot) for path in options.plot)
            for path, write in ((options.csv, results.write_csv), *plots):
                if path and results.complete:
                    write(path)
                elif path:  # under another name, so that it cannot pass for the whole study
                    write(partial := path.with_suffix(".partial" + path.suffix))
                    say(f"Saved the finished points in {partial}")
        if not results.complete:
            raise KeyboardInterrupt
