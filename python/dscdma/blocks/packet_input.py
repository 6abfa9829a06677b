"""What the receivers of packets and frames share: ports, load shedding, and counts."""

from functools import partial
from typing import Any

import numpy as np

from .. import checks
from ..dsp.diagnosis.findings import Kind
from ..dsp.diagnosis.monitor import Monitor
from ..dsp.frontend.engine import Result
from ..dsp.gateway.engine import Gateway, Packet
from . import messages
from .load_shedding import LoadShedder
from .radio_input import Make, RadioInput, tell

_LIVE_QUEUE = 1 << 23  # samples, in 64 MiB: four seconds at 2 MS/s


class PduInput(RadioInput[Result]):
    """A subclass gives `_deliver`, which publishes on `_pdus`. If the `settings` say that it is
    `live`, it sheds load."""

    def __init__(
        self, name: str, make: Make[Result], settings: dict[str, Any], kind: Kind | None = None
    ) -> None:
        live = settings.pop("live", False)
        super().__init__(name, make, settings, kind)
        self._pdus, self._is_live = messages.OutputPort(self, "pdus"), checks.flag("live", live)
        if self._is_live:  # what waits in this buffer shows how far ahead the radio is
            self.feed.set_min_output_buffer(0, _LIVE_QUEUE)
        self._begin_run()

    def _begin_run(self) -> None:
        super()._begin_run()
        self._shedder = LoadShedder(_LIVE_QUEUE, partial(messages.warn, self))

    def _take(self, items: np.ndarray, first: int) -> None:
        if self._is_live:
            rate = self.engine.waveform.sample_rate
            self._shedder.pace(self.engine, len(items) / rate, self._samples / rate)
        super()._take(items, first)


class PacketInput(PduInput[Packet]):
    """A subclass gives `_note`, which returns what a packet adds to the `latest` report.

    `settings` are the `Gateway`'s, and the reports' `name`. Until a packet comes, and again while
    there is a diagnosis, a report that is not `locked` goes out for each second of the stream.
    """

    def __init__(self, name: str, settings: dict[str, Any]) -> None:
        self._label = checks.label("name", settings.pop("name"))
        super().__init__(name, Gateway, settings, Kind.PACKETS)
        self.new_monitor = partial(Monitor, say=partial(tell, self._label))
        self._report = messages.OutputPort(self, "report")

    def _begin_run(self) -> None:
        super()._begin_run()
        self.latest: dict[str, Any] = {"name": self._label, "symbol": 0, "packets": 0, "failed": 0}

    def _note(self, packet: Packet, symbol: int) -> dict[str, Any]:
        raise NotImplementedError

    def _deliver(self, results: list[Packet]) -> None:
        for packet in results:
            if packet.payload is not None:
                self._pdus.publish_pdu(packet.details(), packet.payload)
            symbol = max(round(packet.sample / self.engine.waveform.period), 0)
            counter = "failed" if packet.payload is None else "packets"
            self._send({counter: self.latest[counter] + 1} | self._note(packet, symbol), symbol)

    def _has_signal(self, results: list[Packet]) -> bool:
        return any(packet.payload is not None for packet in results)

    def _on_tick(self) -> None:
        if not self.monitor:
            return
        is_news = self._diagnosis().get("diagnosis") != self.latest.get("diagnosis")
        if is_news or not (self.monitor.has_found or self.latest["failed"]):
            self._send({"locked": False}, round(self._samples / self.engine.waveform.period))

    def _send(self, news: dict[str, Any], symbol: int) -> None:
        lasting = {k: v for k, v in self.latest.items() if k not in ("locked", "diagnosis")}
        self.latest = lasting | news | self._diagnosis()
        self.latest |= {
            "meter": self._serial,
            "symbol": max(symbol, lasting["symbol"]),  # a failure is known late
            "symbol_rate": self.engine.waveform.symbol_rate,
        }
        if self._report.is_connected:
            self._report.publish(self.latest)

    def _take(self, items: np.ndarray, first: int) -> None:
        """A transmitter that is wired straight to us sends nothing after its burst, so we must not
        wait for more. Its last sample is then exactly 0, which no noise or other user leaves."""
        done = 0
        for index in sorted(at for at, _ in messages.tags(self, len(items), "tx_eob", first)):
            if items[index] == 0:
                super()._take(items[done : index + 1], first + done)
                self._break()
                done = index + 1
        super()._take(items[done:], first + done)
