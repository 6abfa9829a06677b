"""The receiving end of many packet links at once."""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any

from numpy.typing import ArrayLike

from .. import checks
from ..dsp.gateway.engine import Packet
from .packet_input import PacketInput
from .radio_input import RadioReceiver


class _Core(PacketInput):
    def _note(self, packet: Packet, symbol: int) -> dict[str, Any]:
        heard = {entry["code"]: entry for entry in self.latest.get("heard", [])}
        if packet.payload is not None:
            earlier = heard.get(packet.code, {"code": packet.code, "packets": 0, "symbol": 0})
            counts = {"packets": earlier["packets"] + 1, "symbol": max(earlier["symbol"], symbol)}
            heard[packet.code] = earlier | counts | packet.measurements()
        return {"heard": list(heard.values())}


class packet_gateway(RadioReceiver[_Core]):
    """Receives the packets of many transmitters at once, subtracting each that it decodes.

    Input: complex samples at `sample_rate` Hz, two or more for each chip, whole or not.
    Message output `pdus`: each good payload, with `code`, `sample`, `sinr_db`, `frequency_hz` and
    `demodulator`, which says whose SINR that is: "rake", or the `algorithm`.
    Message output `report`: after each packet, the counts and who was `heard`, under `name`. While
    nothing is heard, one comes every second with `locked` false and a `diagnosis`, printed too.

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
        super().__init__(_Core("packet_gateway", checks.arguments(locals())), "pdus", "report")

    def set_codes(self, codes: str | Sequence[str | ArrayLike]) -> None:
        """Receive these from now on. A wrong one is logged, and nothing changes."""
        self._core.retune(codes=codes)

    def result(self) -> dict[str, object]:
        """The latest report: `packets` delivered, `failed` ones, and a list of who was `heard`."""
        return {"meter": self._core._serial, "heard": []} | deepcopy(self._core.latest)  # noqa: SLF001
