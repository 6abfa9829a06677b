"""Send a scenario's users and noise as samples, to a file, a radio or a sound card."""

import itertools
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from .console import progress, say
from .scenarios import NAMES, scenario_path
from .streams.outputs import add_output_options, open_output

if TYPE_CHECKING:
    from ..dsp.simulation.scenario import Scenario

_SAMPLES_AT_ONCE = 1 << 16  # a second or so of sound, and yet many symbols to a Python call


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("scenario", type=scenario_path, metavar="SCENARIO.yml", help=NAMES)
    parser.add_argument(
        "--user",
        action="append",
        metavar="NAME",
        help="send only this user or jammer, so that each can have its own radio; may be repeated",
    )
    parser.add_argument("--repeat", action="store_true", help="play over and over until Ctrl-C")
    parser.add_argument(
        "--plugin", action="append", metavar="FILE.py", help="ignored: only `watch` runs receivers"
    )
    add_output_options(parser)


def _only(scenario: "Scenario", names: list[str]) -> "Scenario":
    """The noise goes with the wanted user."""
    known = [emitter.name for emitter in scenario.emitters]
    if strangers := [name for name in names if name not in known]:
        raise ValueError(f"no user is named {strangers[0]!r}; there are {', '.join(known)}")
    return replace(
        scenario,
        users=tuple(replace(u, active=u.active and u.name in names) for u in scenario.users),
        jammers=tuple(replace(j, active=j.active and j.name in names) for j in scenario.jammers),
        snr_db=scenario.snr_db if known[0] in names else float("inf"),
    )


def run(options: Namespace) -> None:
    import numpy as np

    from .. import checks
    from ..dsp.frontend.stream_sender import StreamSender
    from ..dsp.sequences import AIR_PERIOD
    from ..dsp.simulation.channel import Channel
    from ..dsp.simulation.study import load_study
    from ..dsp.tracking.stream import checked_stream_code
    from ..formats.files import is_pipe

    study = load_study(options.scenario, receivers=False)
    on_air = partial(Channel, periodic=True, aligned=False)
    whole = on_air(study.scenario)
    channel = on_air(_only(whole.scenario, options.user)) if options.user else whole
    length, symbols = len(checked_stream_code(whole.signature)), study.symbols
    if options.repeat:
        if not all(map(is_pipe, options.out or ())):
            raise ValueError("--repeat never ends, so it needs --device, a sound card or --out -")
        symbols += -symbols % AIR_PERIOD  # so that the known sequence goes on unbroken
    amplitude = checks.number("--amplitude", options.amplitude, 0, 1, above_low=True)
    # From the whole scenario, so that users on equal radios keep their relative levels.
    scale = amplitude / (length**0.5 * (whole.largest_chip() or 1))
    description = (
        f"gr-dscdma stream, version 1, seed {study.scenario.seed}, {options.chip_rate:g} chip/s"
        + ", QPSK" * (study.scenario.modulation == "qpsk")
    )
    antennas = study.scenario.antennas
    with (
        open_output(options, description, [options.scenario], antennas=antennas) as output,
        progress(None if options.repeat else symbols, "symbol") as bar,
    ):
        if output.antennas < antennas:
            say(f"Sending what the first of the scenario's {antennas} antennas would hear")
        rates = output.sample_rate, options.chip_rate
        senders = [StreamSender(length, *rates, scale) for _ in range(output.antennas)]
        step = max(int(_SAMPLES_AT_ONCE / (length * senders[0].shaper.samples_per_chip)), 1)

        def write(columns: list[np.ndarray]) -> None:
            output.write(np.column_stack(columns) if len(columns) > 1 else columns[0])

        for _ in itertools.count() if options.repeat else [0]:
            for first in range(0, symbols, step):
                streams = channel.streams(first, min(step, symbols - first))
                write([sender.push(chips) for sender, chips in zip(senders, streams)])
                bar.update(streams.shape[1])
        write([sender.finish() for sender in senders])
    say(f"{symbols} symbols ({symbols * length / options.chip_rate:.3g} s) {output.outcome}")
