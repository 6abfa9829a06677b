"""A scenario's source, receivers and meters, wired up."""

from typing import Any

from ..dsp.simulation.study import Study
from .meter import link_meter
from .receivers import RECEIVERS
from .runtime import blocks, gr
from .source import cdma_source


class Link(gr.top_block):
    """With a `symbol_rate`, in symbols a second, it is throttled and never ends."""

    def __init__(
        self, study: Study, interval: int, window: int, symbol_rate: float | None = None
    ) -> None:
        super().__init__("dscdma")
        symbols = None if symbol_rate else study.symbols
        self.source = cdma_source(**study.scenario.as_dict(), symbols=symbols)
        signature = self.source.signature()
        chips: Any = self.source
        if symbol_rate:
            chips = blocks.throttle(gr.sizeof_gr_complex * len(signature), symbol_rate)
            chips.set_max_noutput_items(interval)
            self.connect(self.source, chips)
        self.receivers, self.meters = [], []
        for entry in study.receivers:
            receiver = RECEIVERS[entry.algorithm](
                signature,
                training_length=entry.training_length,
                seed=study.scenario.seed,
                report_interval=interval,
                **entry.options,
            )
            meter = link_meter(
                entry.name, interval=interval, window=window, seed=study.scenario.seed
            )
            self.connect(chips, receiver, meter)
            self.receivers.append(receiver)
            self.meters.append(meter)

    @classmethod
    def for_headless(cls, study: Study) -> "Link":
        """With about 500 reports, however long the run."""
        interval = min(max(10, study.symbols // 500), 10**6)
        return cls(study, interval, max(10 * interval, 200))
