"""The exact SINR: a receiver weighs its taps against the channel that the source has described,
and tags the result for the link meter."""

import json
from functools import lru_cache

import numpy as np
from gnuradio import gr

from ..dsp.filters.window import Window
from ..dsp.metering.pattern import array_pattern
from ..dsp.metering.statistics import Probes
from ..dsp.simulation.channel import Channel
from ..dsp.simulation.scenario import parse_scenario
from ..dsp.units import decibels
from . import messages
from .chip_check import ChipCheck
from .messages import pmt
from .strided_tags import StridedReader, add_strided

_KEY = "exact"
# A probe is the SINR, the MMSE filter's and the widely linear bound. One that is unknown is NaN.
# The first then has an imaginary part of 1 if a block has changed the signal.
_WIDTH, _OTHER_CHANNEL = 3, complex(np.nan, 1)
DETAILED_EVERY = 10  # reports, of which one shows each user's power: nobody reads bars faster


class ChannelTags:
    """Reads a source's `channel` tags."""

    def __init__(self) -> None:
        self._parse = lru_cache(1)(lambda text: Channel(parse_scenario(json.loads(text))))
        self.channel: Channel | None = None
        self.users: list[str] = []
        self.event = ""

    def follow(self, block: gr.basic_block, tag: pmt.pmt_base) -> bool:
        with messages.ignoring(block, "a channel tag"):
            fields = messages.as_mapping(tag)
            users, event = [str(name) for name in fields["users"]], str(fields["event"])
            self.channel, self.users, self.event = self._parse(fields["scenario"]), users, event
            return True
        return False


class Prober(ChannelTags):
    """The receiver's side. A meter needs the taps themselves only now and then, and a tag for each
    report costs a tenth of the receiver's time. So where only meters can see them, most are spared.
    """

    def __init__(self, given: Window, used: Window, feeds_only_meters: bool) -> None:
        """The receiver's input is `given`, and its filter sees the `used` part."""
        super().__init__()
        self._given, self._used = given, used
        self._check, self._thinning = ChipCheck(given), DETAILED_EVERY if feeds_only_meters else 1

    def _fits(self, block: gr.basic_block, channel: Channel) -> bool:
        """Vectors of one size may be laid out differently, as 3 antennas and a margin of N are."""
        antennas = channel.scenario.antennas
        fits = (len(channel.signature), antennas) == (self._given.length, self._given.antennas)
        if antennas != self._given.antennas:
            messages.warn_once(
                block, f"the source has antennas={antennas}, but this block expects {self._given}"
            )
        return fits

    def tag(
        self,
        block: gr.basic_block,
        chips: np.ndarray,
        rows: range,
        taps: np.ndarray,
        first: int,
        widely_linear: bool,
    ) -> None:
        """`taps` were in use at these `rows` of `chips`, whose first is the source's `first`."""
        holds = self._check.holds(block, chips, np.array(rows, int))
        if not rows:
            return
        has_taps = ~np.isnan(taps[:, 0])  # a user's class may have none
        key, kind = pmt.intern("taps"), pmt.from_bool(widely_linear)
        skipped = -((first + rows.start) // rows.step) % self._thinning
        for row, h in zip(
            rows[skipped :: self._thinning], taps[skipped :: self._thinning].tolist()
        ):
            if has_taps[rows.index(row)]:
                value = pmt.cons(kind, pmt.init_c32vector(len(h), h))
                block.add_item_tag(0, block.nitems_written(0) + row, key, value)
        if (channel := self.channel) and self._fits(block, channel):
            view = channel.view(self._used)
            figures = np.full((len(rows), _WIDTH), np.nan, complex)
            figures[has_taps & ~holds, 0] = _OTHER_CHANNEL
            holds &= has_taps
            symbols = first + np.array(rows)[holds]
            bounds = [
                (view.bound(symbol, widely_linear), view.widely_linear_bound(symbol))
                for symbol in symbols.tolist()
            ]
            figures[holds, 1:] = np.reshape(bounds, (-1, 2))
            figures[holds, 0] = view.sinr(taps[holds], symbols)
            add_strided(block, _KEY, rows, figures)


class ProbeReader(ChannelTags):
    """The meter's side."""

    def __init__(self) -> None:
        super().__init__()
        self._reader = StridedReader(_KEY, _WIDTH)
        self._latest_taps: tuple[int, pmt.pmt_base] = (0, pmt.PMT_NIL)

    def resume(self) -> None:
        self._reader = StridedReader(_KEY, _WIDTH)

    def probes(self, block: gr.basic_block, first: int, count: int) -> Probes:
        """For the block's next `count` symbols, of which the first has the number `first`."""
        rows, figures = self._reader.take(block, count)
        if (figures.imag == _OTHER_CHANNEL.imag).any():
            messages.warn_once(
                block,
                "a block after the source changes the signal, so the exact SINR and its bound are "
                "unknown; only the measured SINR is reported",
            )
        return Probes(first + rows, figures.real)

    def note_taps(self, block: gr.basic_block, rows: range, first: int) -> None:
        """Keep the last `taps` tag among these `rows`, whose row 0 is the source's `first`."""
        start = block.nitems_read(0) + rows.start
        for row, value in messages.tags(block, len(rows), "taps", start)[-1:]:
            self._latest_taps = first + rows.start + row, value

    def _taps(self, window: Window) -> np.ndarray | None:
        """Those last noted, if they are for this window."""
        tag = self._latest_taps[1]
        is_taps = pmt.is_pair(tag) and pmt.is_c32vector(pmt.cdr(tag))
        taps = np.array(pmt.c32vector_elements(pmt.cdr(tag)) if is_taps else ())
        return taps if len(taps) == window.taps else None

    def powers_db(self, window: Window | None) -> dict[str, tuple[float, ...]]:
        """Each emitter before and after the taps of a receiver that sees this `window`."""
        if not self.channel:
            return {}
        view = self.channel.view(window or self.channel.window)
        if (taps := self._taps(view.window)) is None:
            return {}
        powers = view.powers(taps, self._latest_taps[0])
        return {name: tuple(decibels(np.array(pair)).tolist()) for name, pair in powers.items()}

    def pattern(self, window: Window) -> dict[str, object]:
        """A report's entries on gain against direction, if the receiver has several antennas."""
        if window.antennas == 1 or (taps := self._taps(window)) is None:
            return {}
        entries: dict[str, object] = {"pattern": array_pattern(taps, window.antennas)}
        if self.channel:
            scenario = self.channel.scenario
            on = (each for each in scenario.emitters if each.is_on(self._latest_taps[0]))
            entries["directions"] = [
                (each.name, angle, each is scenario.users[0])
                for each in on
                for angle in each.bearings()
            ]
        return entries
