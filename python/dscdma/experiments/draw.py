"""One run of a scenario as arrays, for work that needs no flowgraph."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import checks
from ..dsp.detectors.knowledge import KnownChannel
from ..dsp.filters.window import Window
from ..dsp.simulation.channel import Channel
from ..dsp.simulation.scenario_file import read_description, value_of
from ..dsp.simulation.study import load_study
from ..formats.files import PathLike
from .runs import channel_of_run

_MOST_CHIPS = 1 << 28  # 2 GB


class Draw:
    """`chips` has a flat row for each symbol, as a filter takes it: complex64, or float32 in a real
    scenario. `symbols` are those that the wanted user sent, and `signature` is its code.
    `is_pilot` marks the pilots among them.

        chips[k] = symbols[k] · response(k) + something of covariance(k)
    """

    def __init__(self, channel: Channel, symbols: int) -> None:
        self._channel, self.signature = channel, channel.signature.copy()
        self.chips = channel.chips(0, symbols)
        self.symbols = channel.wanted_symbols(0, symbols).astype(np.complex64)
        self.is_pilot = channel.scenario.signalling.is_known(0, symbols)
        if channel.scenario.real:
            self.chips, self.symbols = self.chips.real.copy(), self.symbols.real.copy()

    def channel(self, k: int) -> KnownChannel:
        """All that a detector is told at symbol k."""
        count = len(self.symbols)
        symbol = checks.integer("k", k, -count, count - 1) % count
        return next(self._channel.known(symbol, 1))[1].at(0)

    def response(self, k: int) -> np.ndarray:
        """The chips that a wanted symbol of +1 puts into row k."""
        return self.channel(k).response

    def covariance(self, k: int) -> np.ndarray:
        """E[v·vᴴ] of all else in row k: other users, echoes of other symbols, jammers and noise."""
        return self.channel(k).covariance


def _widest_margin(description: Any) -> int:
    """Without loading the receivers, which may be a plugin's."""
    receivers = value_of(description, "receivers")
    listed = receivers if isinstance(receivers, (list, tuple)) else ()
    return max((checks.integer("margin", value_of(r, "margin", 0), 0) for r in listed), default=0)


def draw(
    scenario: PathLike | Mapping[str, Any], run: int = 0, *, margin: int | None = None
) -> Draw:
    """That `run` of a study of the scenario, which is a YAML file or a mapping of the same keys.

    It has `chips`, `symbols`, `is_pilot` and `signature`. For symbol k, it has the wanted user's
    `response(k)`, the `covariance(k)` of all else, and the whole `channel(k)`. A row has every
    antenna, and a `margin` of chips on each side, by default the widest that a receiver has.
    """
    study, description = load_study(scenario, receivers=False), read_description(scenario)
    margin = _widest_margin(description) if margin is None else checks.integer("margin", margin, 0)
    run = checks.integer("run", run, 0)
    window = Window.checked(Channel(study.scenario).window.length, study.scenario.antennas, margin)
    checks.integer("symbols, in a draw,", study.symbols, 1, _MOST_CHIPS // window.taps)
    return Draw(channel_of_run(study, run, margin), study.symbols)
