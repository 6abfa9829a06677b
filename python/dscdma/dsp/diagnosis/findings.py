"""What the analysis is told, what it gives back, and the words that it uses."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from ..frontend.waveform import Waveform


class Kind(Enum):
    """What a code's symbols are."""

    ANY = "any symbols"
    STREAM = "the known sequence"
    PACKETS = "packets"
    FRAMES = "frames of data"


@dataclass(frozen=True)
class Finding:
    cause: str  # such as "clipping" or "rate"
    text: str  # the figure that was measured, and what mends it
    subjects: frozenset[object] = frozenset()  # such as the codes named

    def repeats(self, other: "Finding") -> bool:
        """Whether it is no news after `other`, though its figures differ."""
        is_alike = self.subjects == other.subjects or not self.subjects.isdisjoint(other.subjects)
        return self.cause == other.cause and is_alike


@dataclass(frozen=True)
class Words:
    """What the user can set. The defaults are the names of a block's fields."""

    rate: str = "Sample Rate"
    chip_rate: str = "Chip Rate"
    centre: str = "IF"
    max_offset: str = "Max Offset"
    code: str = "Code"
    seed: str = "Seed"
    modulation: str = "Modulation"
    gain: str = "the gain"
    frequency: str = "the frequency"
    format: str = "Format"
    conjugate: str = "a Complex Conjugate block"
    skip: str = ""  # an option that takes the seconds to pass over
    readers: Mapping[Kind, str] = field(
        default_factory=lambda: {
            Kind.STREAM: "a Stream Receiver without Frames",
            Kind.FRAMES: "a Stream Receiver with Frames",
            Kind.PACKETS: "a Packet Receiver",
        }
    )
    # The IF as the user gave it, if a tuning offset or a GLONASS channel has since moved it.
    given_centre: float | None = None
    is_mirrored: bool = False  # the receiver works at minus that IF, to invert real samples
    prefixes: tuple[str, str] = ("e6", "e3")  # Companion cannot run 2.4M

    def setting(self, name: str, hertz: float) -> str:
        """As it is to be typed, such as "--rate 2.4M"."""
        return f"{name} {_scaled(hertz, *self.prefixes, '', digits=7)}"


@dataclass(frozen=True)
class Expectation:
    """What a receiver searches for. With no `codes`, the analysis says whatever it hears."""

    waveform: Waveform
    codes: Mapping[str, Any]  # names or chips, by the name under which each is reported
    max_offset: float  # Hz
    kind: Kind = Kind.ANY
    seed: int = 0
    modulation: str = "bpsk"
    is_radio: bool = False  # its full scale is then ±1, and its sample rate is known
    other_rates: tuple[float, ...] = ()  # sample rates that the receiver tries as well
    words: Words = Words()


def _scaled(value: float, mega: str, kilo: str, unit: str, digits: int) -> str:
    value, prefixes = float(f"{value:.{digits}g}"), ((1e6, mega), (1e3, kilo))
    scale, prefix = next((each for each in prefixes if abs(value) >= each[0]), (1, unit))
    return f"{value / scale:.9g}{prefix}"


def quantity(value: float, unit: str = "Hz", digits: int = 4) -> str:
    """Such as "833.3 kchip/s"."""
    return _scaled(value, f" M{unit}", f" k{unit}", f" {unit}", digits)


def signed(hertz: float, digits: int = 4) -> str:
    return "+" * (round(hertz) >= 0) + quantity(round(hertz), digits=digits)


def sentences(findings: list[Finding]) -> str:
    """On one line. No sentence gets a capital, since it may begin with a code's name."""
    return "; ".join(finding.text for finding in findings)


def listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
