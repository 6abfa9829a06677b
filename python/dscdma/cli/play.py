"""Send a scenario's users and noise as samples, to a file, a radio or a sound card."""

import itertools
import threading
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from .console import progress, say
from .scenarios import NAMES, scenario_path
from .streams.outputs import add_output_options, open_output

if TYPE_CHECKING:
    from ..dsp.simulation.channel import Channel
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
        "--data",
        type=Path,
        metavar="FILE",
        help="the wanted user sends these bytes, for as long as they last; - is standard input",
    )
    parser.add_argument("--fec", action="store_true", help="protect the data with a turbo code")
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


def _check(options: Namespace) -> None:
    from ..formats.files import is_pipe

    if options.repeat and not all(map(is_pipe, options.out or ())):
        raise ValueError("--repeat never ends, so it needs --device, a sound card or --out -")
    if options.data is None:
        if options.fec:
            raise ValueError("--fec protects your own bytes, so it needs --data FILE")
    elif options.repeat:
        raise ValueError("--data is sent once, so it cannot --repeat")
    elif not is_pipe(options.data):
        options.data.open("rb").close()  # before any output is begun


def _known_stretches(symbols: int, repeats: bool) -> Iterator[range]:
    from ..dsp.sequences import AIR_PERIOD

    if repeats:  # the known sequence must go on unbroken
        return itertools.repeat(range(symbols + -symbols % AIR_PERIOD))
    return iter([range(symbols)])


def _data_stretches(options: Namespace, channel: "Channel") -> Iterator[range]:
    """The channel has each stretch's symbols until the next is asked for."""
    from ..dsp.packets.framing import Framer
    from ..dsp.signalling import of_frames
    from ..formats.files import is_pipe
    from .data_sending import SentSymbols, frames_of
    from .streams.interrupts import POLL_SECONDS, ctrl_c_calls
    from .streams.lines import arriving_bytes, is_live

    scenario, sent, interrupted = channel.scenario, SentSymbols(), threading.Event()
    framer = Framer(*of_frames(channel.signature, scenario.seed, scenario.modulation), options.fec)
    seconds = framer.format.symbols * len(channel.signature) / options.chip_rate
    # A radio needs enough to outlast the next wait for data. Behind a pipe, one frame lets the
    # receiver finish the one before.
    keeps_time = options.out is None
    idle_frames = int(4 * POLL_SECONDS / seconds) + 1 if keeps_time else is_pipe(options.out[0])
    pieces = arriving_bytes(options.data, interrupted.is_set)
    channel.sequence = sent  # type: ignore[assignment]
    with ctrl_c_calls(interrupted.set) if is_live(options.data) else nullcontext():
        yield from map(sent.add, frames_of(pieces, framer, idle_frames, keeps_time))
    say(f"{framer.offset} bytes")


def run(options: Namespace) -> None:
    import numpy as np

    from .. import checks
    from ..dsp.frontend.stream_sender import StreamSender
    from ..dsp.simulation.channel import Channel
    from ..dsp.simulation.study import load_study
    from ..dsp.tracking.stream import checked_stream_code

    study = load_study(options.scenario, receivers=False)
    on_air = partial(Channel, periodic=True, aligned=False)
    whole = on_air(study.scenario)
    channel = on_air(_only(whole.scenario, options.user)) if options.user else whole
    length, symbols = len(checked_stream_code(whole.signature)), 0
    _check(options)
    amplitude = checks.number("--amplitude", options.amplitude, 0, 1, above_low=True)
    # From the whole scenario, so that users on equal radios keep their relative levels.
    scale = amplitude / (length**0.5 * (whole.largest_chip() or 1))
    description = (
        f"gr-dscdma {'frames' if options.data else 'stream'}, version 1, "
        f"seed {study.scenario.seed}, {options.chip_rate:g} chip/s"
        + ", QPSK"
        * (study.scenario.modulation == "qpsk")
    )
    antennas, inputs = study.scenario.antennas, [options.scenario, options.data or options.scenario]
    with (
        open_output(options, description, inputs, antennas=antennas) as output,
        progress(None if options.repeat or options.data else study.symbols, "symbol") as bar,
    ):
        if output.antennas < antennas:
            say(f"Sending what the first of the scenario's {antennas} antennas would hear")
        rates = output.sample_rate, options.chip_rate
        senders = [StreamSender(length, *rates, scale) for _ in range(output.antennas)]
        step = max(int(_SAMPLES_AT_ONCE / (length * senders[0].shaper.samples_per_chip)), 1)

        def write(columns: list[np.ndarray]) -> None:
            output.write(np.column_stack(columns) if len(columns) > 1 else columns[0])

        known = _known_stretches(study.symbols, options.repeat)
        for stretch in _data_stretches(options, channel) if options.data else known:
            for first in stretch[::step]:
                streams = channel.streams(first, min(step, stretch.stop - first))
                write([sender.push(chips) for sender, chips in zip(senders, streams)])
                bar.update(streams.shape[1])
            symbols += len(stretch)
        write([sender.finish() for sender in senders])
    say(f"{symbols} symbols ({symbols * length / options.chip_rate:.3g} s) {output.outcome}")
