"""Run a YAML scenario, and report BER and SINR for each stretch between events."""

from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .filter_options import add_plugin_option, plugins
from .meters import STRETCH_COLUMNS, plot_meters, stretch_rows
from .scenarios import NAMES, scenario_path
from .values import count

if TYPE_CHECKING:
    from ..dsp.simulation.study import Study

# With --sweep and --resume, the options that ask for many runs.
_MONTE_CARLO = ("runs", "errors", "scheduler", "curves", "resolution", "panels", "keep")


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


def run(options: Namespace) -> int | None:
    from ..dsp.simulation.study import load_study
    from ..experiments.plotting import check_figure_name, checked_panels
    from ..experiments.results import check_curves_name
    from ..formats.files import check_outputs
    from .plugin_guard import no_standard_output
    from .studies import run_study

    options.plot = options.plot or []
    outputs = [options.csv, options.curves, *options.plot]
    check_outputs(outputs, [options.scenario, *(options.plugin or ())])
    check_curves_name(options.curves)
    checked_panels(options.panels, ["ber"])
    for path in options.plot:
        check_figure_name(path)
    with no_standard_output():
        study = load_study(options.scenario, plugins(options))
    if options.sweep or options.resume or any(vars(options)[k] is not None for k in _MONTE_CARLO):
        return run_study(study, options)
    _run_once(study, options)
    return None


def _run_once(study: "Study", options: Namespace) -> None:
    from ..formats.files import write_csv
    from .studies import explain_warnings, print_rows

    # A column that came later stands last, so that the others keep their places.
    keys = sorted(STRETCH_COLUMNS, key=lambda key: key == "widely_linear_bound_db")
    if any(receiver.is_own or receiver.is_told for receiver in study.receivers):
        from ..experiments.monte_carlo import lone_run

        results = lone_run(study)
        keys += ["knows_channel"] * any(receiver.is_told for receiver in study.receivers)
        rows = [_as_a_meters(row, study, keys) for row in results.rows if row["bits"]]
        plot = partial(results.plot, title=options.scenario.stem)
        explain_warnings(rows)
    else:
        from ..blocks.link import Simulation
        from ..blocks.running import run_to_end

        run_to_end(link := Simulation.for_headless(study))
        rows, plot = stretch_rows(link), partial(plot_meters, link, title=options.scenario.stem)
    print_rows(rows, STRETCH_COLUMNS, options.json)
    if options.csv:
        write_csv(options.csv, keys, ([row.get(key) for key in keys] for row in rows))
    for path in options.plot:
        plot(path)


def _as_a_meters(row: dict[str, Any], study: "Study", keys: list[str]) -> dict[str, Any]:
    """A study's row, with the keys that a flowgraph gives."""
    kept = {k: v for k, v in row.items() if k in (*keys, "errors") and v is not None}
    return kept | {"users": study.scenario.active_names(row["start"])}
