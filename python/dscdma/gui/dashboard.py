"""The dashboard as a block."""

from typing import TYPE_CHECKING

from .. import checks
from ..blocks import messages
from ..blocks.base import GeneralBlock
from ..blocks.failures import has_failed
from ..blocks.messages import pmt
from .traces import Traces
from .view import Range

if TYPE_CHECKING:
    from .plots import Plots


def _checked_range(limits: Range) -> Range:
    if not isinstance(limits, (list, tuple)) or len(limits) != 2:
        raise ValueError(f"sinr_range must be (lowest, highest) in dB, not {checks.brief(limits)}")
    low = checks.number("the lowest of sinr_range", limits[0], -200, 200)
    return low, checks.number("the highest of sinr_range", limits[1], low, 200, above_low=True)


class dashboard(GeneralBlock):
    """Plots SINR and error rate against time, and shows the state of each link that reports.

    Message input `report`: from any number of link meters, packet receivers, gateways and
    synchronizers. Message input `pdus`: byte PDUs, of which the latest are shown as text.

    `history` is how many reports of each sender stay on screen. `sinr_range` fixes the SINR axis at
    (lowest, highest) dB; None follows the data. Messages only fill a bounded store, so a slow
    display never holds up the stream.
    """

    def __init__(
        self, title: str = "", *, history: int = 400, sinr_range: Range | None = None
    ) -> None:
        self._title, self._traces = str(title), Traces(history)
        self._sinr_range = None if sinr_range is None else _checked_range(sinr_range)
        self._widget: Plots | None = None
        super().__init__("dashboard", [], [])
        messages.listen(
            self, "report", lambda message: self._traces.add(messages.as_mapping(message))
        )
        messages.listen(self, "pdus", self._show_pdu)
        self._senders = messages.Senders(self, lambda: self._traces.end(self._finished_serials()))

    def _begin_run(self) -> None:
        if self._traces.revision:  # what the last run left waiting goes too
            self._senders.catch_up()
            self._traces.clear()

    def _resume(self) -> None:
        self._traces.end(set())

    def start(self) -> bool:
        self._senders.restart()
        return super().start()

    def stop(self) -> bool:
        flowgraph = self._flowgraph() if self._flowgraph else None
        self._traces.end(None, flowgraph is not None and has_failed(flowgraph))
        return super().stop()

    def _show_pdu(self, message: object) -> None:
        if not (pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))):
            raise ValueError(f"expected a PDU of bytes, not {checks.brief(str(message))}")
        metadata = pmt.car(message) if pmt.is_dict(pmt.car(message)) else pmt.make_dict()
        code = pmt.dict_ref(metadata, pmt.intern("code"), pmt.PMT_NIL)
        sender = pmt.symbol_to_string(code) if pmt.is_symbol(code) else ""
        self._traces.add_payload(sender, bytes(pmt.u8vector_elements(pmt.cdr(message))))

    def widget(self) -> "Plots":
        """The QWidget to place in a window. Call this from the GUI thread."""
        if self._widget is None:
            from .plots import Plots, QtWidgets

            if QtWidgets.QApplication.instance() is None:
                raise RuntimeError(
                    "the dashboard needs a QApplication; in Companion, generate a QT GUI"
                )
            self._widget = Plots(self._traces, self._title, self._sinr_range)
        return self._widget
