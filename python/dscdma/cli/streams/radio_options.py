"""The options of a SoapySDR radio, and opening one."""

from argparse import ArgumentParser, Namespace
from typing import Any

from ..console import say
from ..values import hertz

# Options that mean nothing without a radio, with their defaults.
_RADIO_ONLY = {"ppm": 0.0, "bandwidth": None, "agc": False, "tune_offset": 0.0}


def add_radio_options(parser: ArgumentParser, *, transmits: bool) -> None:
    group = parser.add_argument_group("radio", "frequencies may be written like 915M")
    group.add_argument("--device", metavar="ARGS", help="a SoapySDR radio, such as driver=hackrf")
    group.add_argument(
        "--frequency",
        type=hertz,
        default=None if transmits else 915e6,
        metavar="HZ",
        help="carrier" if transmits else "carrier (default 915M)",
    )
    usual = "default: the lowest" if transmits else "default: the driver's"
    group.add_argument("--gain", type=float, metavar="DB", help=usual)
    if not transmits:
        group.add_argument("--agc", action="store_true", help="the radio's automatic gain")
    group.add_argument("--antenna", metavar="NAME", help="default: the driver's")
    group.add_argument("--bandwidth", type=hertz, metavar="HZ", help="of the analogue filter")
    group.add_argument("--ppm", type=float, default=0.0, help="how fast the radio's crystal runs")
    group.add_argument(
        "--tune-offset",
        type=hertz,
        default=0.0,
        metavar="HZ",
        help="tune this far above the carrier, to keep the radio's DC spike off the signal",
    )


def refuse_radio_options(options: Namespace) -> None:
    for name, default in _RADIO_ONLY.items():
        if getattr(options, name, default) != default:
            raise ValueError(f"--{name.replace('_', '-')} applies to a radio only")


def open_radio(options: Namespace, sample_rate: float, *, transmits: bool) -> tuple[Any, float]:
    """A tuned gr-soapy block, and the rate that it really has."""
    from gnuradio import gr, soapy

    from ... import checks
    from ...blocks import radio_settings

    gr.logging().set_default_level(gr.log_levels.warn)  # it announces every buffer size
    crystal = 1 + 1e-6 * checks.number("--ppm", options.ppm, -1000, 1000)
    is_automatic, offset = getattr(options, "agc", False), options.tune_offset
    if is_automatic and options.gain is not None:
        raise ValueError("give either --gain or --agc")
    span = 2 * abs(checks.number("--tune-offset", offset, -1e9, 1e9)) + 1.5 * options.chip_rate
    if offset and span > min(sample_rate, options.bandwidth or sample_rate):
        raise ValueError(
            f"with this --tune-offset the signal needs a --rate and --bandwidth of {span:g} or more"
        )
    device = options.device if "=" in options.device else f"driver={options.device}"
    try:
        block = (soapy.sink if transmits else soapy.source)(device, "fc32", 1, "", "", [""], [""])
    except (RuntimeError, ValueError) as error:
        raise ValueError(
            f"no radio found for --device {device} ({error}). Check that it is plugged in, that it "
            f"can {'transmit' if transmits else 'receive'}, and that its SoapySDR module is "
            "installed; `SoapySDRUtil --find` lists radios"
        ) from None
    if options.frequency is None:
        raise ValueError("give --frequency: one on which you are allowed to transmit")
    if options.frequency < sample_rate / 2:  # before the offset can hide the mistake
        offset = 0.0
    asked = radio_settings.Settings(
        sample_rate,
        (options.frequency + offset) / crystal,
        options.gain,
        options.bandwidth,
        options.antenna,
        is_automatic,
    )
    settings = radio_settings.Radio(block).tune(asked)
    corrected = f"; the signal is at {radio_settings.hertz(options.frequency)}"
    say(
        f"{'Transmitting' if transmits else 'Listening'} at {settings}"
        + (corrected if offset or options.ppm else "")
    )
    return block, settings.sample_rate * crystal
