"""The window of `demo` and `watch`: a dashboard, with the spectrum if there is a radio."""

import ctypes
from pathlib import Path

from gnuradio import fft

from ..blocks.link import Lineup, Simulation, Watch
from .application import run_window
from .dashboard import dashboard
from .demo_window import DemoWindow
from .main_window import MainWindow
from .qt import QtWidgets, sip

_FFT_SIZE = 1024  # a bin or two for each pixel


def _spectrum(watch: Watch) -> QtWidgets.QWidget:
    from gnuradio import qtgui

    sink = qtgui.freq_sink_c(_FFT_SIZE, fft.window.WIN_HANN, 0, watch.sample_rate, "", 1)
    sink.set_fft_average(0.2)
    sink.set_y_axis(-130, 0)
    sink.set_y_label("Power", "dBFS")
    sink.disable_legend()
    watch.connect(watch.samples, sink)
    # Its destructor touches its widget, which crashes at exit, so it is never freed.
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(sink))
    spectrum = sip.wrapinstance(sink.qwidget(), QtWidgets.QWidget)
    spectrum.setMinimumSize(420, 200)
    spectrum.setStyleSheet("QwtScaleWidget { font-size: 7pt }")  # or its labels run together
    return spectrum


def show_link(
    window: MainWindow, link: Lineup, screenshot: Path | None, closes_at_end: bool = True
) -> None:
    """Run until the window closes, Ctrl-C or, with `closes_at_end`, the source ends."""
    board = dashboard()
    for meter in link.meters:
        link.msg_connect(meter, "report", board, "report")
    if isinstance(link, Watch):
        link.msg_connect(link.front, "status", board, "report")
        board.widget().add_detail(_spectrum(link))
    content = DemoWindow(link, board) if isinstance(link, Simulation) else board.widget()
    run_window(window, content, link, lambda: closes_at_end and link.has_ended(), screenshot)
