"""Where a command that makes samples sends them."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ..values import hertz
from .inputs import USUAL
from .radio_options import add_radio_options, refuse_radio_options

if TYPE_CHECKING:
    import numpy as np


@dataclass(frozen=True)
class Output:
    sample_rate: float  # Hz; a radio's may differ from the one asked for
    write: "Callable[[np.ndarray], object]"
    outcome: str  # true once the block of `open_output` has ended


def add_output_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="such as a.cf32, a.cs8, a.wav or a.sigmf; - is standard output",
    )
    parser.add_argument("--format", help="such as ci8 (default: by the name, or cf32_le)")
    parser.add_argument(
        "--rate", type=hertz, default=USUAL[1], metavar="HZ", help="sample rate (default 2M)"
    )
    parser.add_argument("--chip-rate", type=hertz, default=1e6, metavar="HZ", help="default 1M")
    parser.add_argument(
        "--amplitude", type=float, default=0.8, help="peak, of full scale (default 0.8)"
    )
    add_radio_options(parser, transmits=True)


@contextmanager
def open_output(options: Namespace, description: str, inputs: Iterable[Path]) -> Iterator[Output]:
    """A radio starts at the first `write`. If the block ends well, all has been sent or saved."""
    from ... import checks
    from ...formats.files import check_outputs, is_standard_stream
    from ...formats.recordings import files_written_for, write_recording

    if (options.out is None) == (options.device is None):
        raise ValueError("give either --out FILE or --device ARGS")
    checks.number("--rate", options.rate, 0, 1e11, above_low=True)
    if options.device:
        from .radio_output import RadioOutput

        with RadioOutput(options) as radio:
            yield Output(radio.sample_rate, radio.write, "sent")
        return
    refuse_radio_options(options)
    check_outputs(files_written_for(options.out), inputs)
    outcome = "written" if is_standard_stream(options.out) else f"saved in {options.out}"
    with write_recording(options.out, options.rate, description, options.format) as write:
        yield Output(options.rate, write, outcome)
