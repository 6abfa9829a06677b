"""The dashboard's widget. It draws from a timer, so only the GUI thread ever touches Qt."""

from pathlib import Path

from ..formats.files import PathLike, whole_file
from ..palette import Palette
from . import wording
from .controls import Controls
from .export import write_csv
from .filter_view import FilterView
from .lifetime import spare_at_exit
from .placement import narrow_rows_of_controls, size_new_window
from .qt import QtCore, QtGui, QtWidgets
from .tables import HeardTable, Legend, PayloadTable
from .time_plots import TimePlots
from .traces import Traces, symbol_rate
from .view import Range, View

_REDRAW_MS = 100  # smooth enough to follow, and it leaves the flowgraph most of the GIL
_DETAIL_PIXELS = 230  # in height: the soft symbols need the rest
_FILE_KINDS = {"History (*.csv)": ".csv", "Picture (*.png)": ".png"}


def save_picture(picture: QtGui.QPixmap, path: PathLike) -> None:
    with whole_file(path) as partial:
        if not picture.save(str(partial), "PNG"):
            raise ValueError(f"could not write {path}")


def _plain_label(text: str = "", parent: QtWidgets.QWidget | None = None) -> QtWidgets.QLabel:
    return QtWidgets.QLabel(text, parent, textFormat=QtCore.Qt.PlainText, margin=3)


class _Banner(QtWidgets.QLabel):
    def __init__(self) -> None:
        super().__init__(textFormat=QtCore.Qt.PlainText, margin=3, wordWrap=True)
        self.setTextInteractionFlags(QtCore.Qt.TextSelectableByMouse)
        self.setStyleSheet("background: #fff3cd; color: black")
        self._shown: tuple[str, int] | None = None

    def hasHeightForWidth(self) -> bool:
        """Or Companion's window would give every plot its preferred height, and scroll."""
        return False

    def show_text(self, text: str, width: int) -> None:
        if (text, width) == self._shown:
            return
        self._shown = text, width
        self.setText(text)
        self.setMinimumHeight(0)  # or it counts in the height that the text needs
        self.setFixedHeight(max(self.heightForWidth(width), 0))
        self.setVisible(bool(text))


class Plots(QtWidgets.QWidget):
    def __init__(self, traces: Traces, title: str, sinr_range: Range | None) -> None:
        super().__init__()
        spare_at_exit(self)
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        self._traces = traces
        self._latest = self._drawn = traces.snapshot()  # they differ while paused
        colour_of = Palette().colour
        self._legend, self._heard, self._payloads = (
            Legend(colour_of),
            HeardTable(colour_of),
            PayloadTable(),
        )
        self._time = TimePlots(View(sinr_db=sinr_range), colour_of)
        self._filter = FilterView(colour_of)
        self._controls = Controls(self._time)
        self._notes = _plain_label("Waiting for reports")
        self._notes.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Fixed)
        self._diagnosis = _Banner()
        self._readout = _plain_label(parent=self._time)
        self._readout.setStyleSheet("background: #ffffe8; color: black; border: 1px solid #999")
        self._readout.setAttribute(QtCore.Qt.WA_TransparentForMouseEvents)
        self._details = QtWidgets.QSplitter(QtCore.Qt.Vertical)
        self._added: QtWidgets.QWidget | None = None
        self._lay_out(title)
        self._legend.toggled.connect(self._draw)
        self._time.view_changed.connect(self._show_notes)
        self._controls.export.triggered.connect(self._ask_and_export)
        self._time.scene().sigMouseMoved.connect(self._show_readout)
        QtCore.QTimer(self, timeout=self.redraw).start(_REDRAW_MS)
        QtCore.QTimer(self, singleShot=True, timeout=self._make_room).start(0)
        self._filter.hide()
        self._payloads.hide()
        self.redraw()

    def _lay_out(self, title: str) -> None:
        for part in (self._filter, self._heard, self._payloads):
            self._details.addWidget(part)
        halves = QtWidgets.QSplitter(childrenCollapsible=False)
        halves.addWidget(self._time)
        halves.addWidget(self._details)
        halves.setStretchFactor(0, 1)
        layout = QtWidgets.QVBoxLayout(self, spacing=2)
        layout.setContentsMargins(0, 0, 0, 0)
        if title:
            layout.addWidget(_plain_label(title))
        for widget in (self._legend, self._diagnosis, halves, self._notes, self._controls):
            layout.addWidget(widget, widget is halves)

    def add_detail(self, widget: QtWidgets.QWidget) -> None:
        """Put it at the top of the panel beside the plots."""
        self._details.insertWidget(0, widget)
        self._added = widget
        widget.show()

    def set_sinr_range(self, limits: Range | None) -> None:
        self._time.set_sinr_range(limits)

    def showEvent(self, event: QtGui.QShowEvent) -> None:
        # Sized before it appears, the window is placed where it fits. The timer serves a dashboard
        # that starts on a hidden tab.
        if not ((handle := self.window().windowHandle()) and handle.isVisible()):
            self._make_room()

    def _make_room(self) -> None:
        size_new_window(self.window())
        narrow_rows_of_controls(self)

    def redraw(self) -> None:
        if self._traces.revision != self._latest.revision:
            self._latest = self._traces.snapshot()
        if self._drawn is not self._latest and not self._time.view.paused:
            self._drawn = self._latest
            self._draw()
        # The tables go on while the plots are paused, so that a dead link never looks alive.
        self._legend.show_traces(self._latest.traces, self._traces.clock(), self._time.is_exact)
        self._heard.show_traces(self._latest.traces, self._traces.clock())
        self._diagnosis.show_text(wording.diagnoses(self._latest.traces), self.width())
        parts = map(self._details.widget, range(self._details.count()))
        has_details = not all(part.isHidden() for part in parts)
        self._controls.details.setEnabled(has_details)
        self._details.setVisible(has_details and self._controls.details.isChecked())
        self._share_the_room()
        self._show_readout()

    def _share_the_room(self) -> None:
        """Until there is something to plot, an added detail such as a spectrum takes it all."""
        if self._added:
            self._time.setVisible(self._time.has_figures or self._details.isHidden())
            is_alone = self._filter.isHidden()
            self._added.setMaximumHeight(QtWidgets.QWIDGETSIZE_MAX if is_alone else _DETAIL_PIXELS)

    def _draw(self) -> None:
        traces, hidden = self._drawn.traces, self._legend.hidden
        shown = {label: trace for label, trace in traces.items() if label not in hidden}
        self._time.draw(shown, self._drawn.events, symbol_rate(traces.values()))
        self._filter.show_traces(traces)
        self._payloads.show_payloads(self._drawn.payloads)
        self._controls.follow_view()
        self._show_notes()

    def _show_notes(self) -> None:
        traces = self._drawn.traces
        users = next((trace.latest.users for trace in traces.values() if trace.latest.users), [])
        notes = (self._time.key(), wording.active(users))
        self._notes.setText("; ".join(filter(None, notes)))

    def _show_readout(self) -> None:
        text = self._time.readout()
        self._readout.setVisible(bool(text))
        if text:
            self._readout.setText(text)
            self._readout.adjustSize()
            # In the lower corner that is further from the cursor.
            room = self._time.size() - self._readout.size()
            on_left = self._time.mapFromGlobal(self.cursor().pos()).x() > self._time.width() / 2
            self._readout.move(70 if on_left else room.width() - 16, room.height() - 50)

    def export(self, path: PathLike) -> None:
        """Save what the plots hold: a picture if the name ends in .png, and otherwise CSV."""
        if Path(path).suffix.lower() == ".png":
            self.layout().activate()
            above_buttons = QtCore.QRect(0, 0, self.width(), self._controls.y())
            save_picture(self.grab(above_buttons), path)
        else:
            write_csv(self._drawn, path)

    def _ask_and_export(self) -> None:
        dialog = QtWidgets.QFileDialog(self, "Export", "", ";;".join(_FILE_KINDS))
        dialog.setAcceptMode(dialog.AcceptSave)
        dialog.setDefaultSuffix(".csv")
        dialog.filterSelected.connect(lambda kind: dialog.setDefaultSuffix(_FILE_KINDS[kind]))
        try:
            if dialog.exec_():
                self.export(Path(dialog.selectedFiles()[0]))
        except (OSError, ValueError) as error:
            QtWidgets.QMessageBox.warning(self, "Cannot export", str(error))
        dialog.deleteLater()
