"""`./run measure NAME`: the studies behind the figures in docs/. Not a public interface."""

import sys
from argparse import ArgumentParser
from typing import Any

from gnuradio.dscdma.dsp.filters.catalog import LINEUP
from gnuradio.dscdma.experiments.parallel import local_workers

from . import (
    antennas,
    anywhere,
    capacity,
    diagnosis,
    endurance,
    excision,
    gateway,
    gps_jamming,
    mobile,
    near_far,
    own_data,
    own_decisions,
    packet_errors,
    receivers,
    wifi,
)

# Studies that take only an executor.
_TABLES = {
    study.__name__.replace("_", "-"): study
    for study in (
        anywhere.anywhere,
        receivers.tracking,
        receivers.ablation,
        receivers.channels,
        receivers.decisions,
        receivers.joins,
        receivers.rivals,
        own_decisions.moving,
        own_decisions.moving_ablation,
        own_decisions.moving_joins,
        own_data.pilots,
        own_data.fading,
        own_data.links,
        near_far.beneath,
        mobile.mobile,
        capacity.capacity,
        antennas.antennas,
        antennas.nulled_packets,
        wifi.wifi,
        diagnosis.diagnosis,
    )
} | {"jammed-packets": excision.on_packets}


def _print_markdown(rows: list[dict[str, Any]]) -> None:
    for cells in (list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)):
        print(
            "| "
            + " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells)
            + " |"
        )


def main() -> int:
    parser = ArgumentParser("./run measure")
    studies = parser.add_subparsers(dest="study", required=True)
    for name, study in _TABLES.items():
        studies.add_parser(name, help=study.__doc__)
    studies.add_parser("packets", help=packet_errors.__doc__).add_argument("plot")
    studies.add_parser("gateway", help=gateway.__doc__).add_argument("plot")
    studies.add_parser("jamming", help=gps_jamming.__doc__).add_argument(
        "recording", help="PocketSDR's 4 MHz sample"
    )
    studies.add_parser("excision", help=excision.on_gps.__doc__).add_argument(
        "recording", help="PocketSDR's 4 MHz sample"
    )
    studies.add_parser("endurance", help=endurance.__doc__).add_argument(
        "--symbols", type=float, default=1e8
    )
    options = parser.parse_args()
    if options.study == "endurance":
        rows = [endurance.endure(name, int(options.symbols)) for name in LINEUP]
        _print_markdown(rows)
        return int(not all(row["passed"] for row in rows))
    with local_workers() as executor:
        if options.study == "packets":
            _print_markdown(packet_errors.measure(executor, options.plot))
        elif options.study == "gateway":
            _print_markdown(gateway.measure(executor, options.plot))
        elif options.study == "jamming":
            _print_markdown(gps_jamming.measure(options.recording))
        elif options.study == "excision":
            _print_markdown(excision.on_gps(executor, options.recording))
        else:
            _print_markdown(_TABLES[options.study](executor))
    return 0


if __name__ == "__main__":
    sys.exit(main())
