"""What a file says about its own samples."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from .sample_format import SampleFormat


@dataclass(frozen=True)
class Header:
    """`runs` gives the bytes in each run of samples, and moves the stream to that run's start."""

    source: str  # in words
    sample_format: SampleFormat | None = None
    sample_rate: float | None = None
    channels: int = 1
    runs: Iterable[float] = (math.inf,)
    unknown_format: str = ""  # a name given for the format that means nothing to us
