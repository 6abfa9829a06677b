"""Windows open in processes of their own, because Qt aborts on a fault."""

import sys
from pathlib import Path

from support.commands import execute, python


def test_widget():
    checks = Path(__file__).with_name("widget_checks.py")
    done = execute(sys.executable, "-m", "pytest", "-q", "-s", "-p", "no:cacheprovider", checks)
    assert " passed" in done.stdout


def test_no_python_runs_while_pyqt_destroys_the_windows_at_exit():
    """Any that does may move the table that PyQt is walking. About one exit in 500 crashed so."""
    code = """
import atexit, sys
from gnuradio import dscdma
board, calls = dscdma.dashboard(), []
assert not any("Qt" in name for name in sys.modules)

@atexit.register  # the first to be registered is the last to run
def after_pyqt():
    sys.setprofile(None)
    print(sip.isdeleted(window), calls)

from PyQt5 import QtWidgets, sip
atexit.register(sys.setprofile, lambda frame, *_: calls.append(frame.f_code.co_name))
application, window = QtWidgets.QApplication([]), QtWidgets.QScrollArea()
window.setWidget(board.widget())
board._traces.add(dict(name="a", symbol=1, sinr_db=3, soft=[1], powers={"a": (0, 0)}))
board.widget().redraw()
window.grab()
assert "PyQt6" not in sys.modules
"""
    assert python(code).stdout == "True ['after_pyqt', 'after_pyqt']\n"


def test_run_window_stops_the_flowgraph_on_a_signal_or_a_failure():
    code = """
import signal
from gnuradio import blocks, gr
from gnuradio.dscdma.gui.application import MainWindow, QtWidgets, run_window
signal.signal(signal.SIGTERM, signal.default_int_handler)  # as the command does
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it
flowgraph = gr.top_block()
flowgraph.connect(blocks.null_source(1), blocks.throttle(1, 1e6), blocks.null_sink(1))
for number in (signal.SIGINT, signal.SIGTERM):
    is_done = lambda: signal.raise_signal(number)
    run_window(MainWindow(""), QtWidgets.QWidget(), flowgraph, is_done, None)
    print(signal.getsignal(number) is signal.default_int_handler)
try:
    run_window(MainWindow(""), QtWidgets.QWidget(), flowgraph, lambda: 1 / 0, None)
except ZeroDivisionError:
    print("raised")
"""
    assert python(code, timeout=60).stdout.split() == ["True", "True", "raised"]


def test_the_demos_window_opens_before_the_compiler_loads_and_can_be_closed_meanwhile():
    code = """
import sys, threading
from PyQt5 import QtCore, QtWidgets
from gnuradio.dscdma.cli import demo, main
def build(*_, **__):
    (window,) = QtWidgets.QApplication.topLevelWidgets()
    print(window.isVisible(), "numba" in sys.modules)
    QtCore.QMetaObject.invokeMethod(window, "close", QtCore.Qt.QueuedConnection)
    threading.Event().wait()
demo._build = build
main(["demo"])
"""
    assert python(code, timeout=60).stdout == "True False\n"


def test_demo_controls_change_the_source():
    code = """
from gnuradio import dscdma
from gnuradio.dscdma.blocks.link import Simulation
from gnuradio.dscdma.dsp.simulation.study import parse_study
from gnuradio.dscdma.gui.demo_window import DemoWindow, QtWidgets
application = QtWidgets.QApplication([])
study = parse_study({"users": [{"code": "gold6", "amplitude": 2}]})
window = DemoWindow(link := Simulation(study, 10, 100, 1000), dscdma.dashboard())
for button in (window.add, window.add, window.remove):
    button.click()
window.power.setValue(20)
window.snr.setValue(7)
scenario = link.source._channel.scenario
print([(user.name, user.amplitude) for user in scenario.users[1:]], scenario.snr_db)
print(window._plots._time.view.sinr_db)
"""
    assert python(code).stdout == "[('guest 1', 20.0)] 7.0\n(-6, 9)\n"
