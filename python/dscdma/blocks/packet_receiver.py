"""The receiving end of the packet link."""

from collections import deque
from typing import Any

from .. import checks
from ..dsp.gateway.engine import Packet
from ..dsp.packets.frame import FrameFormat
from . import messages
from .packet_input import PacketInput
from .radio_input import RadioReceiver

_WINDOW = 50  # packets in the CRC failure rate: few enough to follow a change


class _Core(PacketInput):
    def _begin_run(self) -> None:
        super()._begin_run()
        self._failures: deque[bool] = deque(maxlen=_WINDOW)

    def _note(self, packet: Packet, symbol: int) -> dict[str, Any]:
        (recent := self._failures).append(packet.payload is None)
        return packet.measurements() | {"window": len(recent), "per": sum(recent) / len(recent)}


class packet_receiver(RadioReceiver[_Core]):
    """Finds, cleans and checks the packets that `packet_transmitter` sends with this `code`.

    Input: complex samples at `sample_rate` Hz, two or more for each chip, whole or not.
    Message output `pdus`: each good payload, with `code`, `sample`, `sinr_db`, `frequency_hz` and
    `demodulator`, which says whose SINR that is: "rake", or the `algorithm`.
    Message output `report`: counts and measurements after each packet, under `name`. Its `per` is
    the CRC failure rate: the share of the last 50 packets with a good header that failed their CRC.
    A packet that was never found is not in it, so it is no measure of the packets lost.
    While nothing is heard, a report comes every second with `locked` false and a `diagnosis`, which
    is also printed.

    `chip_rate` is in chip/s. The search covers ±`max_offset` Hz around `intermediate_frequency`;
    the default is 5 % of the chip rate, or up to 20 kHz on a slow link. Both versions of the frame
    are received. `algorithm` names the adaptive filter, which reads only the packets under strong
    interference, and other options go to it.
    """

    def __init__(
        self,
        code: Any,
        sample_rate: float = 2e6,
        *,
        chip_rate: float = 1e6,
        intermediate_frequency: float = 0.0,
        max_offset: float | None = None,
        name: str = "packets",
        algorithm: str = "krr_apsp",
        **options: Any,
    ) -> None:
        FrameFormat(code)  # refuses a family
        settings = checks.arguments(locals())
        settings["codes"] = [settings.pop("code")]
        super().__init__(_Core("packet_receiver", settings), "pdus", "report")

    def set_code(self, code: Any) -> None:
        """Receive this code from now on. One that packets cannot have is logged and ignored."""
        with messages.ignoring(self._core):
            FrameFormat(code)
            self._core.retune(codes=[code])

    def result(self) -> dict[str, Any]:
        """The latest report: `packets` delivered, and `failed` ones whose header alone was good."""
        return dict(self._core.latest)
