"""The receiving end of many packet links at once."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..dsp.gateway.engine import Gateway, Packet
from ..dsp.gateway.heard import PacketCounts
from ..dsp.gateway.load_shedding import LoadShedder
from . import messages
from .packet_input import PacketInput
from .runtime import Hierarchy

_LIVE_QUEUE = 1 << 23  # samples: four seconds at 2 MS/s, in 64 MB


class _Core(PacketInput):
    def __init__(
        self, make: Callable[[float], Gateway], rate: float, name: str, live: bool
    ) -> None:
        super().__init__("packet_gateway_core", make, rate)
        self._name, self._totals, self._shedder = name, PacketCounts(), None
        if live:  # what waits in this buffer shows how far ahead the radio is
            self.feed.set_min_output_buffer(0, _LIVE_QUEUE)
            self._shedder = LoadShedder(_LIVE_QUEUE / rate, partial(messages.warn, self))

    def latest(self) -> dict[str, object]:
        with self._lock:
            totals = self._totals
            counts = {"symbol": totals.symbol, "packets": totals.packets, "failed": totals.failed}
            heard = [dict(vars(entry)) for entry in totals.heard.values()]
            return {"meter": self.outer_serial} | {"name": self._name, **counts, "heard": heard}

    def _begin_run(self) -> None:
        super()._begin_run()
        self._totals = PacketCounts()

    def _take(self, items: np.ndarray, first: int) -> None:
        if self._shedder and isinstance(self.engine, Gateway):
            rate = self.engine.waveform.sample_rate
            self.engine.effort = self._shedder.effort(len(items) / rate, self._samples / rate)
        super()._take(items, first)

    def _deliver(self, results: list[Packet]) -> None:
        for packet in results:
            if packet.payload is not None:
                self._pdus.publish_pdu(packet.details(), packet.payload)
            self._totals.add(packet, self.engine.waveform.period)
            if self._report.is_connected:
                self._report.publish(self.latest())


class packet_gateway(Hierarchy):
    """Receives the packets of many transmitters at once, subtracting each that it decodes.

    Input: complex samples at `sample_rate` Hz, two or more for each chip, whole or not.
    Message output `pdus`: each good payload, with `code`, `sample`, `sinr_db`, `frequency_hz` and
    `demodulator`, which says whose SINR that is: "rake", or the `algorithm`.
    Message output `report`: after each packet, the counts and who was `heard`, under `name`.

    `codes` is a family such as "gold5", or codes in a list or with commas between. `chip_rate` is
    in chip/s. The search covers ±`max_offset` Hz around `intermediate_frequency`; the default is
    5 % of the chip rate, or up to 20 kHz on a slow link. Set `live` behind a radio: the block then
    skips cancellation when it falls behind, and logs that. `excision` removes tones, sweeps and
    pulses first. `algorithm` names the adaptive filter, and other options go to it.
    """

    def __init__(
        self,
        codes: str | Sequence[str | ArrayLike],
        sample_rate: float = 2e6,
        *,
        chip_rate: float = 1e6,
        intermediate_frequency: float = 0.0,
        max_offset: float | None = None,
        excision: bool = True,
        live: bool = False,
        name: str = "gateway",
        algorithm: str = "krr_apsp",
        **options: object,
    ) -> None:
        make = partial(
            Gateway,
            codes,
            chip_rate=chip_rate,
            intermediate_frequency=intermediate_frequency,
            max_offset=max_offset,
            excision=excision,
            algorithm=algorithm,
            options=options,
        )
        core = _Core(make, sample_rate, checks.label("name", name), checks.flag("live", live))
        super().__init__("packet_gateway", core, "pdus", "report")
        self._core = core

    def result(self) -> dict[str, object]:
        """The latest report: `packets` delivered, `failed` ones, and a list of who was `heard`."""
        return self._core.latest()
