"""The dashboard under a user's mouse. test_dashboard.py runs these in a process of their own."""

import numpy as np
import pmt
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.gui.qt import QtCore, QtGui, QtWidgets, pyqtgraph
from PyQt5.QtTest import QTest
from support.commands import is_png

Qt = QtCore.Qt
APPLICATION = QtWidgets.QApplication([])
pyqtgraph.setConfigOption("mouseRateLimit", 0)


class Board:
    def __init__(self, **options):
        self.block = dscdma.dashboard(history=100, **options)
        self.widget = self.block.widget()
        self.widget.show()
        self.canvas = self.widget._time
        self.box = self.canvas.getItem(0, 0).getViewBox()
        self.reports = 0

    def feed(self, count=100, name="r", **fields):
        for _ in range(count):
            self.reports += 1
            report = {"symbol": 100 * self.reports, "sinr_db": 10, "ber": 0.01, "window": 1000}
            self.block._traces.add(report | {"name": name} | fields)
        self.widget.redraw()
        APPLICATION.processEvents()
        self.widget.grab()

    def shown(self):
        return pytest.approx(self.box.viewRange()[0], abs=100)

    def pixel(self, symbol, sinr_db=10):
        return self.canvas.mapFromScene(self.box.mapViewToScene(QtCore.QPointF(symbol, sinr_db)))

    def wheel(self, notches, symbol):
        at = self.pixel(symbol)
        turn = (QtCore.QPoint(), QtCore.QPoint(0, 120 * notches))
        keys = (Qt.NoButton, Qt.NoModifier, Qt.NoScrollPhase, False)
        self.send(QtGui.QWheelEvent(at, self.canvas.mapToGlobal(at), *turn, *keys))

    def mouse(self, kind, at, button=Qt.NoButton, held=Qt.NoButton):
        self.send(
            QtGui.QMouseEvent(kind, at, self.canvas.mapToGlobal(at), button, held, Qt.NoModifier)
        )

    def drag(self, start, end, button=Qt.LeftButton):
        self.mouse(QtCore.QEvent.MouseButtonPress, start, button, button)
        if end != start:
            self.mouse(QtCore.QEvent.MouseMove, end, held=button)
        self.mouse(QtCore.QEvent.MouseButtonRelease, end, button)

    def send(self, event):
        APPLICATION.sendEvent(self.canvas.viewport(), event)

    def press(self, text):
        next(a for a in self.widget._controls.actions() if a.text() == text).trigger()

    def lines(self, row):
        items = self.canvas.getItem(row, 0).items
        curves = (item for item in items if isinstance(item, pyqtgraph.PlotCurveItem))
        return [curve.yData for curve in curves if len(curve.yData)]


def cells(table):
    rows, columns = range(table.rowCount()), range(table.columnCount())
    return [[table.item(row, column).text() for column in columns] for row in rows]


@pytest.fixture
def board():
    made = Board()
    yield made
    made.widget.close()


def test_the_wheel_zooms_and_the_plots_go_on_scrolling(board):
    board.feed()
    board.wheel(1, 5000)
    board.feed(300)
    assert board.shown() == [40_000 - 0.8 * 9900, 40_000]
    board.wheel(-5, 35_000)
    assert board.shown() == [30_100, 40_000]


def test_a_status_with_no_figures_does_not_squeeze_the_curves(board):
    for symbol in (0, 500_000):
        board.block._traces.add({"symbol": symbol, "locked": True})
    board.feed()
    assert board.shown() == [100, 10_000]


def test_pause_holds_what_has_left_the_history_and_the_figures_go_on(board):
    board.feed()
    board.press("Pause")
    board.feed(300, sinr_db=4)
    assert board.shown() == [100, 10_000] and set(board.lines(0)[0]) == {10}
    assert cells(board.widget._legend) == [["■", "r", "4.0 dB", "BER 1.0e-02", "reporting"]]
    board.press("Resume")
    board.feed(0)
    assert board.shown() == [30_100, 40_000]


def test_a_box_zooms_in_and_a_right_click_goes_back(board):
    board.feed()
    board.drag(board.pixel(2000, 9.5), board.pixel(4000, 10.5))
    board.feed(300)
    assert board.shown() == [2000, 4000]
    assert board.canvas.sinr_range() == pytest.approx((9.5, 10.5), abs=0.05)
    board.drag(board.pixel(3000), board.pixel(3000), Qt.RightButton)
    board.feed(0)
    assert board.shown() == [30_100, 40_000]


def test_a_fixed_range_stays(board):
    board.feed()
    board.press("Fixed range")
    board.widget._controls._limits[1].setValue(25)
    board.feed(sinr_db=-20)
    board.press("Live view")
    assert board.canvas.sinr_range() == (9, 25)
    given = Board(sinr_range=(-5, 15))
    given.feed(sinr_db=40)
    assert given.canvas.sinr_range() == (-5, 15)


def test_a_click_on_the_legend_hides_a_trace_for_good(board):
    board.feed(5, "<b>a</b>", sinr_db=3)
    board.feed(5, "b")
    legend = board.widget._legend
    QTest.mouseClick(
        legend.viewport(), Qt.LeftButton, pos=legend.visualItemRect(legend.item(1, 1)).center()
    )
    board.feed(5, "b")
    assert [set(line) for line in board.lines(0)] == [{3}]
    assert [row[:2] for row in cells(legend)] == [["■", "<b>a</b>"], ["□", "b"]]


def test_no_errors_is_half_an_error_and_no_lock_is_a_gap(board):
    for fields in ({}, {"ber": 0}, {"locked": False}, {}):
        board.feed(2, **fields)
    solid, dotted = board.lines(1)
    np.testing.assert_allclose(10**dotted, np.repeat([0.01, 0.0005, np.nan, 0.01], 2))
    np.testing.assert_allclose(10**solid, np.repeat([0.01, np.nan, np.nan, 0.01], 2))
    np.testing.assert_allclose(board.lines(0)[0], np.repeat([10, 10, np.nan, 10], 2))


def test_event_labels_stand_above_the_curves_and_apart(board):
    drag = [(5000 + 10 * k, f"SNR {k} dB") for k in range(30)]
    board.feed(events=[(1000, "{a} joins " * 30), *drag])
    strip = board.canvas._strip
    (left, long), (right, merged) = strip.labels()
    assert left + board.canvas.fontMetrics().horizontalAdvance(long) < right
    assert merged == "SNR 29 dB and 29 more"
    assert strip.geometry().bottom() <= board.box.geometry().top()


def test_the_cursor_reads_out_the_nearest_report(board):
    board.feed(50, exact_sinr_db=9)
    board.feed(50, exact_sinr_db=7.25, ber=0, events=[(8000, "A joins")])
    board.mouse(QtCore.QEvent.MouseMove, board.pixel(8000, 8))
    assert board.widget._readout.text().endswith(", A joins\nr: 7.2 dB exact, BER 0 in 1000")


def test_exact_and_measured_sinr_never_share_the_axis(board):
    board.feed(5, "a", exact_sinr_db=7)
    assert [set(line) for line in board.lines(0)] == [{7}]
    board.feed(5, "b", left_out=0.125)
    assert [set(line) for line in board.lines(0)] == [{10}, {10}]
    assert [row[2:4] for row in cells(board.widget._legend)] == [
        ["10.0 dB", "BER 1.0e-02"],
        ["10.0 dB", "BER 1.0e-02, 12.5% left out"],
    ]
    assert board.canvas._sinr.getAxis("left").labelText == "Measured SINR (dB)"


def test_a_gateways_dots_have_the_colours_of_their_codes(board):
    heard = {}
    for packets, code in enumerate(["gold5:3", "gold5:4", "gold5:3"], 1):
        heard[code] = {"code": code, "packets": packets, "sinr_db": 9}
        board.feed(1, "gateway", packets=packets, heard=list(heard.values()))
    dots = board.canvas._curves["gateway"]._sinr._dots.points()
    first, second = (board.widget._heard.item(k, 0).foreground().color().name() for k in (0, 1))
    assert [dot.brush().color().name() for dot in dots] == [
        first,
        second,
        first,
    ] and first != second


def test_soft_symbols_powers_and_who_is_heard(board):
    board.feed(1)
    assert not board.widget._details.isVisible()
    powers = {"weak": (-3, -np.inf), "strong": (20, -25), "wanted": (0, 0)}
    board.feed(1, soft=np.array([1, -1 + 0.5j, np.nan]), powers=powers)
    view = board.widget._filter
    assert [list(axis) for axis in view._dots.getData()] == [[1, -1], [0, 0.5]]
    assert [list(bars.opts["x1"]) for bars in view._bars] == [[0, 20, -3], [0, -25, -50]]
    heard = [{"code": "gold5:3", "packets": 4, "sinr_db": 14.2, "frequency_hz": -300, "symbol": 1}]
    board.feed(1, "gateway", packets=4, failed=0, heard=heard)
    assert cells(board.widget._heard) == [["gold5:3", "4", "14.2 dB", "-300 Hz", "just now"]]
    assert cells(board.widget._legend)[0][1:3] == ["gateway", "14.2 dB"]
    board.press("Details")
    board.feed(1)
    assert not board.widget._details.isVisible()


def test_the_array_pattern_and_its_marks(board):
    plot, soft = board.widget._filter._pattern, np.ones(3)
    marks = [("wanted", 10, True), ("{odd}", -40, False)]
    for directions in (marks, marks[:1]):
        board.feed(1, soft=soft, pattern=np.array([-3, 0, -100.0]), directions=directions)
        assert [mark.value() for mark in plot._marks] == [angle for _, angle, _ in directions]
    assert [list(axis) for axis in plot._curve.getData()] == [[-90, 0, 90], [-3, 0, -50]]
    board.feed(1, soft=soft)
    assert not plot._plot.isVisible()


def test_pdus_are_shown_as_text_or_in_hexadecimal(board):
    for metadata, payload in (({}, "héllo\n".encode()), ({"code": "gold5:3"}, b"\xff\x00")):
        vector = pmt.init_u8vector(len(payload), list(payload))
        board.block._handle_pdus(pmt.cons(pmt.to_pmt(metadata), vector))
    board.block._handle_pdus(pmt.intern("no PDU"))
    board.feed(0)
    assert cells(board.widget._payloads) == [["2", "gold5:3  ff 00"], ["1", "héllo"]]


def test_the_size_that_the_user_gave_the_window_stays(board):
    assert board.widget.width() >= 800  # the whole of Qt's offscreen display
    board.widget.resize(600, 480)
    board.widget.hide()
    board.widget.show()
    board.feed()
    assert board.widget.size() == QtCore.QSize(600, 480)


def test_a_row_of_sliders_does_not_take_half_of_the_window():
    window, widget = QtWidgets.QWidget(), dscdma.dashboard().widget()
    grid = QtWidgets.QGridLayout(window)
    for row, part in enumerate((widget, QtWidgets.QSlider(Qt.Horizontal), QtWidgets.QTextEdit())):
        grid.addWidget(part, row, 0)
        grid.setRowStretch(row, 1)
    window.show()
    assert [grid.rowStretch(row) for row in range(3)] == [1, 0, 1]


def test_a_trace_beyond_a_fixed_range_is_marked_at_that_edge():
    board = Board(sinr_range=(0, 10))
    for sinr_db in (-7, 5, 30):
        board.feed(30, sinr_db=sinr_db)
    marks = board.canvas._curves["r"]._marks[0].triangles.points()
    sides = {(mark.symbol(), mark.pos().x() <= 3000, round(mark.pos().y() / 10)) for mark in marks}
    assert sides == {("t", True, 0), ("t1", False, 1)}
    assert "triangles: out of range" in board.widget._notes.text()
    board.widget.set_sinr_range(None)
    assert not len(board.canvas._curves["r"]._marks[0].triangles.points())


def drawn_labels(axis):
    picture = QtGui.QPicture()
    painter = QtGui.QPainter(picture)
    try:
        return [text for *_, text in axis.generateDrawSpecs(painter)[2]]
    finally:
        painter.end()


@pytest.mark.parametrize("height", [480, 600, 760])
def test_every_power_bar_has_its_label_and_the_sinr_axis_has_several(board, height):
    board.widget.resize(800, height)
    powers = {"wanted": (0, 0)} | {f"user {k}": (k + 1, -20) for k in range(11)}
    for sinr_db in (-12, 14):
        board.feed(5, soft=np.ones(3), powers=powers, sinr_db=sinr_db)
    view = board.widget._filter
    labels = drawn_labels(view._powers.getAxis("left"))
    assert labels[0] == "wanted" and len(labels) == len(view._bars[0].opts["x1"])
    assert len(labels) == 12 or (height < 760 and "of 12" in view._powers.titleLabel.text)
    assert len(drawn_labels(board.canvas._sinr.getAxis("left"))) >= 3


def test_our_own_trace_is_drawn_on_top(board):
    for name in ("NLMS", "KRR-APSP robust", "RLS"):
        board.feed(3, name)
    layers = {name: each._sinr._curve.zValue() for name, each in board.canvas._curves.items()}
    assert layers.pop("KRR-APSP robust") > max(layers.values())


def test_seconds_are_offered_where_there_is_a_rate(board):
    board.feed(50)
    assert not board.widget._controls._seconds.isVisible()
    board.feed(50, symbol_rate=20_000)
    board.press("Seconds")
    board.feed(0)
    axis = board.canvas._errors.getAxis("bottom")
    assert axis.labelText == "Time (s)" and {"0.1", "0.4"} <= set(drawn_labels(axis))
    board.press("Seconds")
    board.feed(0)
    assert axis.labelText == "Symbol" and "8000" in drawn_labels(axis)


def test_before_lock_the_spectrum_and_the_diagnosis_fill_the_window(board):
    board.widget.add_detail(spectrum := QtWidgets.QWidget())
    board.feed(2, locked=False, diagnosis="only <b>noise</b>")
    board.feed(0)
    assert board.widget._diagnosis.text() == "r: only <b>noise</b>"
    area = spectrum.width() * spectrum.height()
    assert area > 0.7 * board.widget.width() * board.widget.height()
    board.feed(2, locked=True, soft=np.ones(3))
    board.feed(0)
    assert board.widget._diagnosis.isHidden() and board.canvas.width() > board.widget.width() / 2


def test_export(board, tmp_path):
    board.feed(3)
    for name in ("a.png", "a.csv"):
        board.widget.export(str(tmp_path / name))
    assert QtGui.QImage(str(tmp_path / "a.png")).height() == board.widget._controls.y()
    assert is_png(tmp_path / "a.png") and len((tmp_path / "a.csv").read_text().splitlines()) == 4
