"""The `sequence` tag, by which receivers and meters learn where they are in the known symbols, and
the `signalling` tag, which says which of those a receiver may know."""

from typing import Any

import numpy as np
from gnuradio import gr

from .. import checks
from ..dsp.constellation import Constellation, constellation
from ..dsp.metering.fit import FitCheck
from ..dsp.sequences import KnownSequence, checked_seed
from ..dsp.signalling import Signalling
from . import messages
from .messages import pmt

KEYS = KEY, SIGNALLING = "sequence", "signalling"
_LONGEST_PERIOD = 1 << 20  # symbols: a whole period is made at each call


def tag_position(
    block: gr.basic_block, offset: int, sequence: KnownSequence, position: int
) -> None:
    """A sequence with no period is left unnamed: each block has its own `seed` for that."""
    named = dict(vars(sequence)) if sequence.period else {}
    if named.get("modulation") == "bpsk":
        del named["modulation"]
    messages.add_tag(block, offset, KEY, named | {"position": position})


def tag_signalling(
    block: gr.basic_block, offset: int, signalling: Signalling, **training: int
) -> None:
    if signalling != Signalling():
        messages.add_tag(block, offset, SIGNALLING, vars(signalling) | training)


class KnownSymbols:
    """The seeded sequence from the start of the run, until a tag says otherwise."""

    def __init__(self, seed: int, alphabet: Constellation, signalling: Signalling) -> None:
        self.signalling = signalling
        self.trained_until = 0  # the number of the first symbol after a receiver's training
        self.sequence = KnownSequence(checked_seed(seed), None, alphabet.name)
        self.fit = FitCheck(alphabet, "the known symbols")
        self.shift = 0  # a symbol's position, less its number in this run
        self.has_disagreed = False  # with a source

    @property
    def is_named(self) -> bool:
        """By a tag, which then outranks a wire: nothing could have aligned that."""
        return self.sequence.period is not None

    def follow(
        self, block: gr.basic_block, tags: dict[str, list[pmt.pmt_base]], symbol: int
    ) -> None:
        """`tags` are those on this `symbol`, by their keys."""
        for key, follow in ((SIGNALLING, self._follow_signalling), (KEY, self._follow_sequence)):
            for tag in tags[key]:
                with messages.ignoring(block, f"a {key} tag"):
                    follow(messages.as_mapping(tag), symbol)

    def _follow_sequence(self, fields: dict[str, Any], symbol: int) -> None:
        position = checks.integer("position", fields["position"], 0)
        if "period" in fields:
            period = checks.integer("period", fields["period"], 1, _LONGEST_PERIOD)
            modulation = constellation(fields.get("modulation", "bpsk")).name
            self.sequence = KnownSequence(checked_seed(fields["seed"]), period, modulation)
        self.shift = position - symbol

    def _follow_signalling(self, fields: dict[str, Any], symbol: int) -> None:
        """What a tag leaves out stays as it is, and it turns nothing off."""
        fields = checks.fields("it", fields, [*vars(self.signalling), "training"])
        training = fields.pop("training", max(self.trained_until - symbol, 0))
        trained_until = symbol + checks.integer("training", training, 0)
        given = {key: value for key, value in fields.items() if not np.array_equal(value, 0)}
        self.signalling = Signalling.checked(**vars(self.signalling) | given)
        self.trained_until = trained_until

    def is_known(self, first: int, count: int) -> np.ndarray:
        """To a receiver that has pilots."""
        is_known = self.signalling.is_known(first + self.shift, count, self.sequence.period)
        is_known[: max(self.trained_until - first, 0)] = True
        return is_known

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
