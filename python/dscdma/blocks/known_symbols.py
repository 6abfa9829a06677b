"""The `sequence` tag, by which receivers and meters learn where they are in the known symbols."""

import numpy as np

from .. import checks
from ..dsp.sequences import KnownSequence, checked_seed
from . import messages
from .messages import pmt
from .runtime import gr

KEY = "sequence"
_LONGEST_PERIOD = 1 << 20


def tag_position(
    block: gr.basic_block, offset: int, sequence: KnownSequence, position: int
) -> None:
    """A sequence with no period is left unnamed: each block has its own `seed` for that."""
    named = vars(sequence) if sequence.period else {}
    messages.add_tag(block, offset, KEY, named | {"position": position})


class KnownSymbols:
    """The seeded sequence from the start of the run, until a tag says otherwise."""

    def __init__(self, seed: int) -> None:
        self.sequence = KnownSequence(checked_seed(seed))
        self.shift = 0  # a symbol's position, less its number in this run

    @property
    def is_named(self) -> bool:
        """By a tag, which then outranks a wire: nothing could have aligned that."""
        return self.sequence.period is not None

    def follow(self, block: gr.basic_block, tag: pmt.pmt_base, symbol: int) -> None:
        try:
            fields = messages.as_mapping(tag)
            position = checks.integer("position", fields["position"], 0)
            if "period" in fields:
                period = checks.integer("period", fields["period"], 1, _LONGEST_PERIOD)
                self.sequence = KnownSequence(checked_seed(fields["seed"]), period)
            self.shift = position - symbol
        except (ValueError, KeyError) as error:
            messages.warn(block, f"ignored a {KEY} tag: {error!r}")

    def symbols(self, first: int, count: int, wired: list[np.ndarray]) -> np.ndarray:
        """`wired` holds the block's optional input, if that is connected."""
        if wired and not self.is_named:
            return wired[0][:count]
        return self.sequence.symbols(first + self.shift, count)
