"""802.11b frames as PDUs."""

from functools import partial

from ..dsp.wifi.mac import summarize
from ..dsp.wifi.receiver import OUTCOMES, Frame, WifiReceiver
from .draining import Hierarchy
from .packet_input import PduInput


class _Core(PduInput[Frame]):
    def _begin_run(self) -> None:
        super()._begin_run()
        self.counts = dict.fromkeys(OUTCOMES, 0)

    def _deliver(self, results: list[Frame]) -> None:
        for frame in results:
            if frame.data:
                summary = summarize(frame.data)
                name = {} if summary.ssid is None else {"ssid": summary.ssid}
                self._pdus.publish_pdu(frame.details() | {"kind": summary.kind} | name, frame.data)
            self.counts[frame.outcome] += 1


class wifi_receiver(Hierarchy):
    """Receives IEEE 802.11b frames at 1 and 2 Mbit/s, with long or short preambles.

    Input: complex samples at `sample_rate` Hz, which is 19.8e6 or more.
    Message output `pdus`: each frame with a good CRC, that CRC included, with `mbps`, `preamble`,
    `sample`, `sinr_db`, `frequency_hz`, `kind` and, if it names a network, `ssid` as escaped text.

    The channel is centred on `intermediate_frequency` Hz. Set `live` behind a radio: the block then
    skips whole stretches of samples when it falls behind, and logs that.
    """

    def __init__(
        self, sample_rate: float = 20e6, *, intermediate_frequency: float = 0.0, live: bool = False
    ) -> None:
        make = partial(WifiReceiver, intermediate_frequency=intermediate_frequency)
        core = _Core("wifi_receiver_core", make, sample_rate, live)
        super().__init__("wifi_receiver", core, "pdus")
        self._core = core

    def set_intermediate_frequency(self, intermediate_frequency: float) -> None:
        """Receive the channel that is there, in Hz. One outside the band is logged and ignored."""
        self._core.retune(intermediate_frequency=intermediate_frequency)

    def result(self) -> dict[str, float]:
        """How many `frames` were delivered, `failed` their CRC, or were `too_fast` (5.5 and 11
        Mbit/s); and the `skipped_seconds` behind a radio."""
        engine = self._core.engine
        skipped = engine.skipped_seconds if isinstance(engine, WifiReceiver) else 0.0
        return {**self._core.counts, "skipped_seconds": skipped}
