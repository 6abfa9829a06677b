"""Opening a SoapySDR radio for `tx` and `rx`."""

from argparse import ArgumentParser, Namespace
from typing import Any


def add_radio_options(parser: ArgumentParser, frequency: float | None) -> None:
    group = parser.add_argument_group("radio")
    group.add_argument("--device", metavar="ARGS", help="a SoapySDR radio, such as driver=hackrf")
    usual = f" (default {frequency:g})" if frequency else ""
    group.add_argument(
        "--frequency", type=float, default=frequency, metavar="HZ", help="carrier" + usual
    )
    group.add_argument("--gain", type=float, metavar="DB", help="default: the driver's")
    group.add_argument("--antenna", metavar="NAME", help="default: the driver's")


def open_radio(options: Namespace, direction: str, sample_rate: float) -> Any:
    """A tuned gr-soapy block. `direction` is "source" or "sink"."""
    from gnuradio import soapy

    from .. import checks

    device = options.device if "=" in options.device else f"driver={options.device}"
    try:
        radio = getattr(soapy, direction)(device, "fc32", 1, "", "", [""], [""])
    except (RuntimeError, ValueError) as error:
        raise ValueError(
            f"no radio found for --device {device} ({error}). Check that it is plugged in "
            "and that its SoapySDR module is installed; `SoapySDRUtil --find` lists radios"
        ) from None
    if options.frequency is None:
        raise ValueError("give --frequency: one on which you are allowed to transmit")
    try:
        radio.set_sample_rate(0, sample_rate)
        radio.set_frequency(
            0, checks.number("--frequency", options.frequency, 0, 1e12, above_low=True)
        )
        if options.gain is not None:
            radio.set_gain(0, checks.number("--gain", options.gain, -200, 200))
        if options.antenna:
            radio.set_antenna(0, options.antenna)
    except (RuntimeError, ValueError) as error:
        raise ValueError(f"the radio refused its settings: {error}") from None
    return radio
