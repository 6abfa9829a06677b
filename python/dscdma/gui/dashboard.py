"""The dashboard as a block."""

from typing import Any

from ..blocks import messages
from ..blocks.runtime import KeptAlive, gr
from .traces import Traces


class dashboard(KeptAlive, gr.basic_block):
    """Plots SINR and error rate against time, for each name that reports.

    Message input `report`: from any number of link meters, packet receivers and synchronizers.
    `history` is how many reports of each name stay on screen. Messages only fill a bounded store,
    so a slow display never holds up the stream.
    """

    def __init__(self, title: str = "", *, history: int = 400) -> None:
        self._title, self._traces = str(title), Traces(history)
        self._widget: Any = None
        gr.basic_block.__init__(self, "dashboard", [], [])
        messages.listen(
            self, "report", lambda message: self._traces.add(messages.as_mapping(message))
        )

    def widget(self) -> Any:
        """The QWidget to place in a window. Call this from the GUI thread."""
        if self._widget is None:
            from .plots import Plots, QtWidgets

            if QtWidgets.QApplication.instance() is None:
                raise RuntimeError(
                    "the dashboard needs a QApplication; in Companion, generate a QT GUI"
                )
            self._widget = Plots(self._traces, self._title)
        return self._widget
