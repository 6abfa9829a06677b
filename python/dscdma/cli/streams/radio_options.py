"""The options of a SoapySDR radio, and opening one."""

import math
from argparse import ArgumentParser, Namespace
from contextlib import suppress

from ..console import say
from ..values import hertz
from .device import Device

# Options that mean nothing without a radio, with their defaults.
_RADIO_ONLY = {"ppm": 0.0, "bandwidth": None, "agc": False, "tune_offset": 0.0}
# Drivers discard their queue when stopped. A LimeSDR's, of 2²² samples, is the longest known, and
# the rest covers GNU Radio's own buffers. At a low rate that would take long, so it is cut to 3 s.
_LEAST_QUEUE = 1 << 19
_MOST_QUEUE, _LONGEST_QUEUE_SECONDS = (1 << 22) + _LEAST_QUEUE, 3.0


def add_radio_options(
    parser: ArgumentParser, *, transmits: bool, frequency: float | None = None
) -> None:
    """`frequency` is the default carrier, in Hz."""
    group = parser.add_argument_group("radio", "frequencies may be written like 915M")
    group.add_argument("--device", metavar="ARGS", help="a SoapySDR radio, such as driver=hackrf")
    group.add_argument(
        "--frequency",
        type=hertz,
        default=frequency,
        metavar="HZ",
        help=f"carrier (default {frequency / 1e6:g}M)" if frequency else "carrier",
    )
    usual = "default: the lowest" if transmits else "default: the driver's"
    group.add_argument("--gain", type=float, metavar="DB", help=usual)
    if not transmits:
        group.add_argument("--agc", action="store_true", help="the radio's automatic gain")
    group.add_argument("--antenna", metavar="NAME", help="default: the driver's")
    group.add_argument(
        "--bandwidth",
        type=hertz,
        metavar="HZ",
        help="of the analogue filter (default: the narrowest that holds the signal)",
    )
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


def signal_width(options: Namespace) -> float:
    """The band that root-raised-cosine chips occupy, in Hz."""
    from ... import checks
    from ...dsp.frontend.pulse import ROLLOFF

    return (1 + ROLLOFF) * checks.rate("--chip-rate", options.chip_rate)


def log_warnings_only() -> None:
    """GNU Radio announces every buffer size. Before 3.10.5, Python cannot set its level."""
    from gnuradio import gr

    with suppress(AttributeError):
        gr.logging().set_default_level(gr.log_levels.warn)


def open_radio(
    options: Namespace,
    given_rate: float | None,
    usual_rate: float,
    signal_bandwidth: float | None = None,
    *,
    transmits: bool,
    antennas: int = 1,
) -> Device:
    """A tuned gr-soapy block. With no `given_rate`, it runs at the rate nearest to `usual_rate`
    that serves. `signal_bandwidth` is for a signal that --chip-rate does not describe."""
    from gnuradio import blocks, soapy

    from ... import checks
    from ...blocks.radio_settings import Radio, Settings, format_hertz

    log_warnings_only()
    crystal = 1 + 1e-6 * checks.number("--ppm", options.ppm, -1000, 1000)
    is_automatic = getattr(options, "agc", False)
    if is_automatic and options.gain is not None:
        raise ValueError("give either --gain or --agc")
    offset = checks.number("--tune-offset", options.tune_offset, -1e9, 1e9)
    centre = checks.frequency("--if", options.intermediate_frequency) - offset
    span = 2 * abs(centre) + (signal_bandwidth or signal_width(options))
    if offset and span > min(given_rate or math.inf, options.bandwidth or math.inf):
        raise ValueError(
            f"with this --tune-offset the signal needs a --rate and --bandwidth of {span:g} or more"
        )
    device = options.device if "=" in options.device else f"driver={options.device}"
    try:
        make, blanks = soapy.sink if transmits else soapy.source, [""] * antennas
        block = make(device, "fc32", antennas, "", "", blanks, blanks)
    except (RuntimeError, ValueError) as error:
        use = "transmit" if transmits else "receive" + f" on {antennas} channels" * (antennas > 1)
        raise ValueError(
            f"no radio found for --device {device} ({error}). Check that it is plugged in, that it "
            f"can {use}, and that its SoapySDR module is installed; `SoapySDRUtil --find` lists "
            "radios"
        ) from None
    if options.frequency is None:
        raise ValueError("give --frequency" + ": one on which you may transmit" * transmits)
    radio, sample_rate = Radio(block), given_rate
    if sample_rate is None:
        least = usual_rate if signal_bandwidth else 2 * options.chip_rate
        sample_rate = radio.nearest_rate(usual_rate, max(least, span if centre else 0))
    if options.frequency < sample_rate / 2:  # before the offset can hide the mistake
        offset = 0.0
    asked = Settings(
        sample_rate,
        (options.frequency + offset) / crystal,
        options.gain,
        options.bandwidth,
        options.antenna,
        is_automatic,
    )
    settings = radio.tune(asked, min(span, sample_rate))
    for channel in range(1, antennas):
        own = Radio(block, channel).tune(asked, min(span, sample_rate))
        if (own.sample_rate, own.frequency) != (settings.sample_rate, settings.frequency):
            raise ValueError(f"the radio's channel {channel} is at {own}, but 0 is at {settings}")
    corrected = f"; the signal is at {format_hertz(options.frequency)}"
    say(
        f"{'Transmitting' if transmits else 'Listening'} at {settings}"
        + (corrected if offset or options.ppm else "")
    )
    rate = settings.sample_rate * crystal
    mixer = [blocks.rotator_cc(-2 * math.pi * offset / rate)] if transmits and offset else []
    queue = max(min(_MOST_QUEUE, int(_LONGEST_QUEUE_SECONDS * rate)), _LEAST_QUEUE)
    return Device("radio", (*mixer, block), rate, queue, antennas)
