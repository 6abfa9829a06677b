"""How a link keeps the sign of its data: pilots, differential coding, or both."""

from dataclasses import dataclass

import numpy as np

from .. import checks
from .constellation import constellation
from .sequences import KnownSequence, air_key

MAX_PILOT_SPACING = 64  # symbols: a receiver looks up to four spacings ahead
USUAL_TRAINING = 200  # symbols, where no `training_length` gives any: 6 for each of 31 taps
# Version 1 of the stream frame, which docs/reference/frames.md defines.
_FRAME_WORD, _FRAME_PILOTS, _WORDS_IN_A_FRAME = b"frames", 16, 16


def checked_pilots(pilots: object) -> int:
    """0 stands for none, as None does."""
    if pilots is None or (pilots == 0 and not isinstance(pilots, str)):
        return 0
    return checks.integer("pilots", pilots, 2, MAX_PILOT_SPACING)


@dataclass(frozen=True)
class Signalling:
    """A symbol is a pilot if its position is a multiple of `pilots`.

    With `differential`, the data are the changes of phase from each symbol to the next. With a
    `sync` word of so many symbols at position 0, the data are a user's own, and unknown to all.
    """

    pilots: int = 0
    differential: bool = False
    sync: int = 0

    @classmethod
    def checked(cls, pilots: object, differential: object, sync: object = 0) -> "Signalling":
        is_differential = checks.flag("differential", differential)
        return cls(checked_pilots(pilots), is_differential, checks.integer("sync", sync, 0))

    def is_known(self, first: int, count: int, period: int | None = None) -> np.ndarray:
        """For the positions from `first` on, which start again after each `period`."""
        positions = np.arange(first, first + count) % (period or checks.MAX_SYMBOL_INDEX)
        is_pilot = positions % self.pilots == 0 if self.pilots else False
        return is_pilot | (positions < self.sync)

    def training(self, length: int | None) -> int | None:
        """Symbols to train on, or None for all. With pilots that would leave no data to count."""
        if self.sync:
            return 0
        return USUAL_TRAINING if length is None and self.pilots else length


def of_frames(code: np.ndarray, seed: int, modulation: str) -> tuple[KnownSequence, Signalling]:
    """A frame is one period of the sequence. Acquisition needs four known symbols for each chip."""
    sync = 128 * -(-len(code) // 32)
    key, name = air_key(_FRAME_WORD, code, seed), constellation(modulation).name
    return KnownSequence(key, _WORDS_IN_A_FRAME * sync, name), Signalling(_FRAME_PILOTS, sync=sync)
