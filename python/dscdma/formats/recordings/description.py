"""What a file says about its own samples, in a header, in metadata or in its name."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass

from .sample_format import SampleFormat

_MOST_WARNINGS = 5  # of one file's discontinuities: an overloaded recorder leaves thousands


@dataclass(frozen=True)
class Description:
    """`runs` gives the bytes in each run of samples, and moves the stream to that run's start."""

    source: str  # in words
    sample_format: SampleFormat | None = None
    sample_rate: float | None = None
    channels: int = 1
    runs: Iterable[float] = (math.inf,)
    unknown_format: str = ""  # a name given for the format that means nothing to us
    is_paired: bool = False  # real tracks are taken in pairs, for I and Q, which is only a guess
    is_raw: bool = False  # nothing says how many channels there are
    is_decoded: bool = False  # the stream holds a decoder's floats, and not the file's bytes


class Discontinuities:
    """Warns where a file says that samples are missing, or that its rate changes."""

    def __init__(self, name: str, sample_rate: object) -> None:
        self._name, self._rate, self._count = name, sample_rate, 0

    def note_gap(self, sample: int, missing: float) -> None:
        what = f"lacks {missing:.0f}" if missing > 0 else f"goes back {-missing:.0f}"
        self._warn(f"{what} samples at sample {sample}, so the signal breaks there")

    def note_rate(self, sample: int, rate: object) -> None:
        if rate != self._rate and isinstance(rate, (int, float)) and 0 < rate <= 1e11:
            self._warn(
                f"changes its rate to {rate:.10g} Hz at sample {sample}; read that part with "
                f"--rate {rate:.10g} --skip {sample / rate:.9g}"
            )
            self._rate = rate

    def _warn(self, text: str) -> None:
        self._count += 1
        if self._count <= _MOST_WARNINGS:
            last = "; later breaks are not listed" * (self._count == _MOST_WARNINGS)
            warnings.warn(f"{self._name} {text}{last}", stacklevel=3)
