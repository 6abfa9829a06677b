"""802.11b frames as PDUs."""

from .. import checks
from ..dsp.wifi.mac import summarize
from ..dsp.wifi.receiver import OUTCOMES, Frame, WifiReceiver
from .packet_input import PduInput
from .radio_input import RadioReceiver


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


class wifi_receiver(RadioReceiver[_Core]):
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
        super().__init__(_Core("wifi_receiver", WifiReceiver, checks.arguments(locals())), "pdus")

    def result(self) -> dict[str, float]:
        """How many `frames` were delivered, `failed` their CRC, or were `too_fast` (5.5 and 11
        Mbit/s); and the `skipped_seconds` behind a radio."""
        engine = self._core.engine
        skipped = engine.skipped_seconds if isinstance(engine, WifiReceiver) else 0.0
        return {**self._core.counts, "skipped_seconds": skipped}
