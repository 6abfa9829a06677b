"""The `sequence` tag, by which receivers and meters learn where they are in the known symbols."""

import numpy as np
from gnuradio import gr

from .. import checks
from ..dsp.constellation import Constellation, constellation
from ..dsp.metering.fit import FitCheck
from ..dsp.sequences import KnownSequence, checked_seed
from . import messages
from .messages import pmt

KEY = "sequence"
_LONGEST_PERIOD = 1 << 20  # symbols: a whole period is made at each call


def tag_position(
    block: gr.basic_block, offset: int, sequence: KnownSequence, position: int
) -> None:
    """A sequence with no period is left unnamed: each block has its own `seed` for that."""
    named = dict(vars(sequence)) if sequence.period else {}
    if named.get("modulation") == "bpsk":
        del named["modulation"]
    messages.add_tag(block, offset, KEY, named | {"position": position})


class KnownSymbols:
    """The seeded sequence from the start of the run, until a tag says otherwise."""

    def __init__(self, seed: int, alphabet: Constellation) -> None:
        self.sequence = KnownSequence(checked_seed(seed), None, alphabet.name)
        self.fit = FitCheck(alphabet, "the known symbols")
        self.shift = 0  # a symbol's position, less its number in this run
        self.has_disagreed = False  # with a source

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
                modulation = constellation(fields.get("modulation", "bpsk")).name
                self.sequence = KnownSequence(checked_seed(fields["seed"]), period, modulation)
            self.shift = position - symbol
        except (ValueError, KeyError) as error:
            messages.warn(block, f"ignored a {KEY} tag: {error!r}")

    def symbols(
        self, block: gr.basic_block, first: int, count: int, wired: list[np.ndarray]
    ) -> np.ndarray:
        """`wired` holds the block's optional input, if that is connected."""
        if wired and not self.is_named:
            symbols = wired[0][:count]
        else:
            symbols = self.sequence.symbols(first + self.shift, count)
        if warning := self.fit.add(first, symbols):
            messages.warn(block, warning)
        return symbols

    def agrees_with(self, block: gr.basic_block, source: KnownSequence, is_given: bool) -> bool:
        """Whether these are the symbols that a source says it sends; if not, it warns once.

        `is_given` says that the block does not depend on its seed.
        """
        own = self.sequence
        if is_given or self.is_named or own == source:
            return True
        if not self.has_disagreed:
            self.has_disagreed = True
            key = "seed" if own.modulation == source.modulation else "modulation"
            theirs, ours = vars(source)[key], vars(own)[key]
            messages.warn(
                block, f"the {key}s differ: the source has {theirs}, and this block {ours}"
            )
        return False
