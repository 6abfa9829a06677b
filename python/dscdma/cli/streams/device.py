"""A radio or a sound card, open and ready to be connected."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Device:
    name: str  # "radio" or "sound card", for messages
    blocks: tuple[Any, ...]  # in the order of the signal, with complex samples at our end
    sample_rate: float  # Hz, as it really is
    queue_samples: int  # the most that its driver may hold, and discard when it is stopped
    antennas: int = 1  # the outputs of a source
