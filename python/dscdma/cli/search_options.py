"""The options of a search for a signal."""

from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ..defaults import UNSET_OFFSET
from .console import warn
from .streams.inputs import Input
from .values import count, hertz

if TYPE_CHECKING:
    from ..dsp.frontend.waveform import Waveform


def add_search_options(parser: ArgumentParser) -> None:
    """For a code with no known symbols."""
    add_link_options(parser, "; 10k for long codes", "the satellite system's, or 1M")
    parser.set_defaults(chip_rate=None, max_offset=UNSET_OFFSET)
    parser.add_argument("--pulse", help="rectangular (default for satellites) or rrc")
    parser.add_argument("--rolloff", type=float, default=0.5, help="of the rrc pulse (default 0.5)")
    parser.add_argument(
        "--dwell",
        type=count,
        metavar="PERIODS",
        help="code periods in a search (default 40, or 64 for short codes)",
    )
    parser.add_argument(
        "--false-alarm",
        type=float,
        default=1e-6,
        metavar="P",
        help="for one search of one code (default 1e-6)",
    )


def add_link_options(parser: ArgumentParser, reach: str = "", chip_rate: str = "1M") -> None:
    """Those that every search has. `reach` and `chip_rate` complete the defaults in their help."""
    parser.add_argument(
        "--chip-rate", type=hertz, default=1e6, metavar="HZ", help=f"default: {chip_rate}"
    )
    parser.add_argument(
        "--max-offset",
        type=hertz,
        metavar="HZ",
        help=f"search this far each way (default: 5%% of the chip rate{reach})",
    )
    parser.add_argument(
        "--no-excision",
        dest="excision",
        action="store_false",
        help="leave tones, sweeps and pulses in",
    )


def waveforms_from(
    options: Namespace, codes: Mapping[str, Any], source: Input, periods: int
) -> "dict[str, Waveform]":
    """Each code's waveform in the recording, once that is known to hold so many `periods`."""
    from ..dsp.acquisition.survey import too_short, waveforms_for

    shape = {"chip_rate": options.chip_rate, "pulse": options.pulse, "rolloff": options.rolloff}
    band = source.sample_rate, source.intermediate_frequency, not source.is_complex
    waveforms = waveforms_for(codes, *band, **shape)
    waveform, *_ = waveforms.values()
    if not source.is_complex and not source.intermediate_frequency:
        warn("real samples with no --if cannot tell the sign of a frequency")
    if source.samples is not None and source.samples < periods * waveform.period:
        raise ValueError(f"{options.file}: {too_short(source.samples, waveform, periods)}")
    return waveforms
