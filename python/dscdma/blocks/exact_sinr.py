"""Weighs the taps that a receiver has tagged against the channel that the source has described."""

import json

import numpy as np

from ..dsp.metering.statistics import Probes
from ..dsp.simulation.channel import Channel
from ..dsp.simulation.scenario import parse_scenario
from ..dsp.units import decibels
from . import messages
from .messages import pmt
from .runtime import gr


class ExactSinr:
    def __init__(self) -> None:
        self.channel: Channel | None = None
        self._description = ""
        self._has_complained = False
        self._latest: list[tuple[int, np.ndarray | None]] = []  # symbol and taps

    def describe(self, scenario: str) -> None:
        if scenario != self._description:
            self.channel = Channel(parse_scenario(json.loads(scenario)))
            self._description = scenario

    def probe(self, block: gr.basic_block, first: int, count: int, shift: int) -> Probes:
        """For the block's next `count` symbols. The source numbers them `shift` higher."""
        self._latest = self._latest[-1:]
        if not (channel := self.channel):
            return Probes()
        rows, kinds, vectors, length = [], [], [], len(channel.signature)
        for row, value in messages.tags(block, count, "taps"):
            is_taps = pmt.is_pair(value) and pmt.is_c32vector(vector := pmt.cdr(value))
            taps = pmt.c32vector_elements(vector) if is_taps else ()
            rows.append(row)
            kinds.append(pmt.is_true(pmt.car(value)) if len(taps) == length else None)
            if len(taps) == length:
                vectors.append(taps)
        symbols, holds = first + np.array(rows, int), np.array([k is not None for k in kinds], bool)
        probes = Probes(symbols, *np.full((2, len(rows)), np.nan))
        filters, positions = np.array(vectors, complex), symbols[holds] + shift
        if len(filters):
            probes.sinr[holds] = channel.sinr(filters, positions)
            known = (kind for kind in kinds if kind is not None)
            probes.bound[holds] = list(map(channel.bound, positions.tolist(), known))
        usable = iter(filters)
        self._latest += [(s, next(usable) if h else None) for s, h in zip(symbols, holds)]
        if not (holds.all() or self._has_complained):
            self._has_complained = True
            messages.warn(
                block,
                "a block after the source changes the signal, so the exact SINR and its bound are "
                "unknown; only the measured SINR is reported",
            )
        return probes

    def powers_db(self, end: int, shift: int) -> dict[str, tuple[float, ...]]:
        """Each emitter before and after the last filter probed before symbol `end`."""
        symbol, taps = ([(0, None)] + [probe for probe in self._latest if probe[0] < end])[-1]
        if taps is None or not self.channel:
            return {}
        powers = self.channel.powers(taps, int(symbol) + shift)
        return {name: tuple(decibels(np.array(pair)).tolist()) for name, pair in powers.items()}
