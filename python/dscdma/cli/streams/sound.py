"""Sound in place of radio: --sound chooses audio rates, and gr-audio opens a sound card."""

from argparse import Action, ArgumentParser, Namespace
from typing import Any

from ..console import say
from .device import Device

# What a raw pipe carries with --sound. Every sound card has 48 kHz.
SOUND = ("rf32_le", 48e3)
# The signal then lies between 4 and 16 kHz: above most of a room's noise, and within the reach of
# a laptop's loudspeaker and of a recording at 44.1 kHz. Walking shifts its carrier by 40 Hz.
_SETTINGS = {"chip_rate": 8e3, "intermediate_frequency": 10e3, "max_offset": 100.0}
_QUEUE_SECONDS = 1.0  # gr-audio asks ALSA for 0.32 s, and a sound server adds its own


class _ChooseSound(Action):
    """Options that are given, before or after this one, keep their values."""

    def __call__(
        self, parser: ArgumentParser, options: Namespace, card: Any, _: Any = None
    ) -> None:
        options.sound, options.sound_card = True, options.sound_card if card == [] else card
        for name, value in _SETTINGS.items():
            if hasattr(options, name) and getattr(options, name) == parser.get_default(name):
                setattr(options, name, value)


def add_sound_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("sound")
    group.add_argument(
        "--sound",
        action=_ChooseSound,
        nargs=0,
        default=False,
        help="8k chips a second around 10 kHz, through the sound card unless a file is given",
    )
    group.add_argument(
        "--sound-card",
        action=_ChooseSound,
        metavar="NAME",
        help="as --sound, with a card other than the default, such as plughw:1",
    )


def uses_sound_card(options: Namespace, file: object) -> bool:
    is_sound, card = getattr(options, "sound", False), getattr(options, "sound_card", None)
    if is_sound and options.device is not None:
        raise ValueError("give either --sound or --device")
    if card is not None and file is not None:
        raise ValueError("give either --sound-card or a file; with a file, give --sound")
    return is_sound and file is None


def open_sound_card(
    name: str | None, sample_rate: float, *, transmits: bool, microphones: int = 1
) -> Device:
    """An output has one channel, and plays the real part of the samples."""
    from gnuradio import audio, blocks

    from ... import checks

    rate = checks.integer("a sound card's --rate", sample_rate, 8000, 768_000)
    try:
        card = (audio.sink if transmits else audio.source)(rate, name or "", True)
    except RuntimeError as error:
        raise ValueError(
            f"cannot open the sound card {name or 'default'!r} ({error}). "
            f"`{'aplay' if transmits else 'arecord'} -L` lists names for --sound-card"
        ) from None
    channels = card.input_signature() if transmits else card.output_signature()
    if microphones > (most := channels.max_streams()) > 0:
        raise ValueError(f"the sound card has {most} channels, not {microphones}")
    spare = max(channels.min_streams() - microphones, 0)
    part = f", on the first {microphones} of its {microphones + spare} channels" * bool(spare)
    say(f"{'Playing through' if transmits else 'Listening to'} the sound card at {rate} Hz{part}")
    chain = (blocks.complex_to_real(), card) if transmits else (card, blocks.float_to_complex())
    return Device("sound card", chain, rate, round(_QUEUE_SECONDS * rate), microphones, spare)
