"""The demo's window: the dashboard, and controls that change the running source."""

import math
from collections.abc import Callable

from ..blocks.link import Simulation
from .dashboard import dashboard
from .qt import QtCore, QtWidgets

_MOST_GUESTS = 8  # with the tour's users they then fill the 31 dimensions: a delayed user takes two
_LOWEST_DB = -4  # the BER is over a quarter there, so nothing below it matters
_HIGHEST_DB = 60  # for a scenario without noise


class DemoWindow(QtWidgets.QWidget):
    """Interferers added here are guests, beside those that the scenario schedules."""

    def __init__(self, link: Simulation, board: dashboard) -> None:
        super().__init__()
        self._wanted_amplitude = link.scenario.users[0].amplitude
        self._array_gain_db = round(10 * math.log10(link.scenario.antennas))
        self._source, self._guests, self._plots = link.source, 0, board.widget()
        self.add, self.remove = (
            QtWidgets.QPushButton("Add interferer"),
            QtWidgets.QPushButton("Remove interferer"),
        )
        self.add.clicked.connect(lambda: self._set_guests(self._guests + 1))
        self.remove.clicked.connect(lambda: self._set_guests(self._guests - 1))
        controls = QtWidgets.QHBoxLayout()
        controls.addWidget(self.add)
        controls.addWidget(self.remove)
        self.power = _add_slider(controls, "Their power {:+d} dB", (-10, 30), 10, self._set_power)
        snr_db = round(min(link.scenario.snr_db, 30))
        self.snr = _add_slider(controls, "SNR {:d} dB", (0, 30), snr_db, self._set_snr)
        self._hold_axis(link.scenario.snr_db)
        self._set_guests(0)
        layout = QtWidgets.QVBoxLayout(self)
        layout.addWidget(self._plots, 1)
        layout.addLayout(controls)

    def _set_snr(self, snr_db: int) -> None:
        self._source.set_snr_db(snr_db)
        self._hold_axis(snr_db)

    def _hold_axis(self, snr_db: float) -> None:
        """No SINR exceeds the antennas' SNR together for long. An axis that followed the data
        would magnify noise."""
        top = min(snr_db + self._array_gain_db, _HIGHEST_DB) + 2
        self._plots.set_sinr_range((min(_LOWEST_DB, top - 15), top))

    def _amplitude(self) -> float:
        return min(self._wanted_amplitude * 10 ** (self.power.value() / 20), 1e6)

    def _set_guests(self, count: int) -> None:
        try:
            if count > self._guests:
                drawn = dict.fromkeys(("delay", "phase", "direction"), "random")
                self._source.add_user(f"guest {count}", amplitude=self._amplitude(), **drawn)
            elif count < self._guests:
                self._source.remove_user(f"guest {self._guests}")
        except ValueError as error:  # such as a family with no code left
            QtWidgets.QMessageBox.warning(self, "Cannot add an interferer", str(error))
            return
        self._guests = count
        self.add.setEnabled(count < _MOST_GUESTS)
        self.remove.setEnabled(count > 0)

    def _set_power(self, _: int) -> None:
        for number in range(1, self._guests + 1):
            self._source.change_user(f"guest {number}", amplitude=self._amplitude())


def _add_slider(
    layout: QtWidgets.QLayout,
    caption: str,
    limits: tuple[int, int],
    value: int,
    apply: Callable[[int], None],
) -> QtWidgets.QSlider:
    label = QtWidgets.QLabel(
        caption.format(value),
        minimumWidth=130,
        alignment=QtCore.Qt.AlignRight | QtCore.Qt.AlignVCenter,
    )
    # Without tracking, one drag makes one change, and so one marker on the plot.
    slider = QtWidgets.QSlider(
        QtCore.Qt.Horizontal, minimum=limits[0], maximum=limits[1], tracking=False
    )
    slider.setValue(value)
    for moved in (slider.sliderMoved, slider.valueChanged):
        moved.connect(lambda now: label.setText(caption.format(now)))
    slider.valueChanged.connect(apply)
    layout.addWidget(label)
    layout.addWidget(slider, 1)
    return slider
