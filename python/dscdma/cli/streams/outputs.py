"""Where a command that makes samples sends them."""

from argparse import Action, ArgumentParser, Namespace
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..values import hertz
from .inputs import USUAL, add_centre_option
from .radio_options import add_radio_options, open_radio, refuse_radio_options, signal_width
from .sound import SOUND, add_sound_options, open_sound_card, uses_sound_card

if TYPE_CHECKING:
    import numpy as np

    from ...formats.recordings.writer import Write


@dataclass(frozen=True)
class Output:
    sample_rate: float  # Hz; a radio's may differ from the one asked for
    write: "Write"
    outcome: str  # true once the block of `open_output` has ended
    antennas: int = 1  # if there are several, it takes a column for each


class _GivenRate(Action):
    """A rate that is left to us may become a radio's nearest, or a sound card's."""

    def __call__(self, _: ArgumentParser, options: Namespace, rate: Any, flag: Any = None) -> None:
        options.rate = options.given_rate = rate


def add_output_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        action="append",
        metavar="FILE",
        help="such as a.cf32, a.cs8, a.wav or a.sigmf; - is standard output",
    )
    parser.add_argument("--format", help="such as ci8 (default: by the name, or cf32_le)")
    parser.add_argument(
        "--rate",
        action=_GivenRate,
        type=hertz,
        default=USUAL[1],
        metavar="HZ",
        help="sample rate (default 2M, or a radio's nearest)",
    )
    parser.set_defaults(given_rate=None)
    add_centre_option(parser, "write a real, mono signal that is centred here")
    parser.add_argument("--chip-rate", type=hertz, default=1e6, metavar="HZ", help="default 1M")
    parser.add_argument(
        "--amplitude", type=float, default=0.8, help="peak, of full scale (default 0.8)"
    )
    add_radio_options(parser, transmits=True)
    add_sound_options(parser)


@contextmanager
def open_output(
    options: Namespace,
    description: str,
    inputs: Iterable[Path],
    *,
    has_pauses: bool = False,
    antennas: int = 1,
) -> Iterator[Output]:
    """If the block ends well, all has been sent or saved. With `has_pauses`, a radio or a sound
    card sends silence while nothing is written. Only files take several `antennas`."""
    from ... import checks
    from ...formats.files import check_outputs, is_standard_stream
    from ...formats.recordings import files_written_for, write_recording

    is_card = uses_sound_card(options, options.out)
    if (options.out is None and not is_card) == (options.device is None):
        raise ValueError("give either --out FILE, --device ARGS or --sound")
    checks.rate("--rate", options.rate)
    rate, centre = options.rate, options.intermediate_frequency
    if options.sound and options.given_rate is None:
        rate = SOUND[1]
    if options.device is None:
        refuse_radio_options(options)
        if centre or options.sound:
            _check_real_band(centre, signal_width(options), rate)
    elif centre:
        raise ValueError("--if makes a real signal for a file; a radio takes --tune-offset")
    if options.out is None:
        from .device_output import DeviceOutput

        if is_card:
            device = open_sound_card(options.sound_card, rate, transmits=True)
        else:
            device = open_radio(options, options.given_rate, rate, transmits=True)
        with DeviceOutput(device, has_pauses) as output:
            write = _upconverted(output.write, centre / device.sample_rate)
            yield Output(device.sample_rate, write, "sent")
        return
    paths = options.out
    if len(paths) > 1 and not len(paths) == len(set(paths)) == antennas:
        raise ValueError(f"give --out once, or a file of its own for each antenna, of {antennas}")
    check_outputs([file for path in paths for file in files_written_for(path)], inputs)
    names = ", ".join(map(str, paths))
    outcome = "written" if is_standard_stream(paths[0]) else f"saved in {names}"
    outcome += f", for {antennas} antennas" * (antennas > 1)
    description += f", centred at {centre:g} Hz" * bool(centre)
    layout: dict[str, Any] = {"is_real": bool(centre), "channels": antennas // len(paths)}
    with ExitStack() as stack:
        writes = [
            stack.enter_context(write_recording(path, rate, description, options.format, **layout))
            for path in paths
        ]

        def share_out(samples: "np.ndarray") -> None:
            for write, part in zip(writes, samples.T if len(writes) > 1 else [samples]):
                write(part)

        yield Output(rate, _upconverted(share_out, centre / rate), outcome, antennas)


def _check_real_band(centre: float, width: float, sample_rate: float) -> None:
    """Beyond 0 Hz or half the rate, a real signal folds back onto itself."""
    if not width / 2 <= abs(centre) <= (sample_rate - width) / 2:
        raise ValueError(
            f"at --if {centre:g}, a signal {width:g} Hz wide does not fit between 0 Hz and half "
            f"of --rate {sample_rate:g}; change --if, --chip-rate or --rate, or give --sound"
        )


def _upconverted(write: "Write", cycles_per_sample: float) -> "Write":
    """Multiplies by exp(j2πfn). Whatever takes real samples then keeps the real part."""
    import numpy as np

    phase = 0.0  # cycles

    def mix(samples: np.ndarray) -> None:
        nonlocal phase
        cycles = phase + cycles_per_sample * np.arange(len(samples) + 1)
        phase = cycles[-1] % 1
        write((samples.T * np.exp(2j * np.pi * cycles[:-1]).astype(np.complex64)).T)

    return mix if cycles_per_sample else write
