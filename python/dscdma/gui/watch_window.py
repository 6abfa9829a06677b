"""The dashboard with the spectrum beside it, for the experiment across a radio."""

import ctypes
from pathlib import Path

from gnuradio import fft

from ..blocks.link import AirLink, Watch
from ..blocks.runtime import gr
from ..dsp.simulation.study import Study
from .application import run_window
from .dashboard import dashboard
from .demo_window import DemoWindow
from .qt import QtWidgets, sip

_FFT_SIZE = 1024


def _new_dashboard(watch: Watch) -> dashboard:
    board = dashboard()
    for meter in watch.meters:
        watch.msg_connect(meter, "report", board, "report")
    watch.msg_connect(watch.front, "status", board, "report")
    return board


def _with_spectrum(main: QtWidgets.QWidget, watch: Watch, title: str) -> QtWidgets.QWidget:
    from gnuradio import qtgui

    sink = qtgui.freq_sink_c(_FFT_SIZE, fft.window.WIN_HANN, 0, watch.sample_rate, "Spectrum", 1)
    sink.set_fft_average(0.2)
    sink.set_y_axis(-130, 0)
    sink.disable_legend()
    watch.connect(watch.samples, sink)
    # Its destructor touches its widget, which crashes at exit, so it is never freed.
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(sink))
    spectrum = sip.wrapinstance(sink.qwidget(), QtWidgets.QWidget)
    spectrum.setMinimumWidth(380)
    spectrum.setStyleSheet("QwtScaleWidget { font-size: 7pt }")  # or its labels run together
    window = QtWidgets.QWidget(windowTitle=title)
    layout = QtWidgets.QHBoxLayout(window)
    layout.addWidget(main, 3)
    layout.addWidget(spectrum, 1)
    window.resize(1340, 700)
    return window


def show_watch(watch: Watch, closes_at_end: bool, screenshot: Path | None) -> None:
    """Run until the window closes, Ctrl-C or, with `closes_at_end`, the samples end."""
    board = _new_dashboard(watch)

    def has_ended(block: gr.basic_block) -> bool:
        return block.detail().done()

    run_window(
        lambda: _with_spectrum(board.widget(), watch, "gr-dscdma watch"),
        watch,
        lambda: closes_at_end and all(map(has_ended, watch.meters)),
        screenshot,
    )


def show_air_demo(
    link: AirLink, study: Study, symbols: int | None, screenshot: Path | None
) -> None:
    """Run until the window closes, Ctrl-C, or `symbols` have passed."""
    board = _new_dashboard(link)
    run_window(
        lambda: _with_spectrum(DemoWindow(link, study, board), link, "gr-dscdma demo"),
        link,
        lambda: link.has_measured(symbols),
        screenshot,
    )
