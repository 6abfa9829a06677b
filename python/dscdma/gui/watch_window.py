"""The dashboard with the spectrum beside it, for the experiment across a radio."""

import ctypes
from pathlib import Path

from gnuradio import fft

from ..blocks.link import AirSimulation, Watch
from ..dsp.simulation.study import Study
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


def _new_dashboard(watch: Watch) -> dashboard:
    board = dashboard()
    for meter in watch.meters:
        watch.msg_connect(meter, "report", board, "report")
    watch.msg_connect(watch.front, "status", board, "report")
    board.widget().add_detail(_spectrum(watch))
    return board


def show_watch(
    window: MainWindow, watch: Watch, closes_at_end: bool, screenshot: Path | None
) -> None:
    """Run until the window closes, Ctrl-C or, with `closes_at_end`, the samples end."""
    content = _new_dashboard(watch).widget()
    run_window(window, content, watch, lambda: closes_at_end and watch.has_ended(), screenshot)


def show_air_demo(
    window: MainWindow,
    link: AirSimulation,
    study: Study,
    screenshot: Path | None,
) -> None:
    """Run until the window closes, Ctrl-C, or the source ends."""
    content = DemoWindow(link, study, _new_dashboard(link))
    run_window(window, content, link, link.has_ended, screenshot)
