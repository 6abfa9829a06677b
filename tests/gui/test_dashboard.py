"""Windows open in processes of their own, because Qt aborts on a fault."""

import pytest
from gnuradio.dscdma.gui.traces import Traces
from support.commands import python

REPORT = {"name": "<b>x</b>", "symbol": 1, "window": 100, "ber": 0.0, "sinr_db": 9.0}


def test_memory_is_bounded():
    traces = Traces(50)
    for k in range(1000):
        traces.add(REPORT | {"symbol": k, "events": [(k, "joins")]})
    assert len(traces.points["<b>x</b>"]) == 50 and len(traces.events) == 40
    with pytest.raises(ValueError, match="at most 16"):
        for k in range(20):
            traces.add(REPORT | {"name": str(k)})


def test_draws_zero_errors_and_plain_names_when_imported_before_qt():
    code = f"""
import sys
from gnuradio import dscdma
board = dscdma.dashboard()
assert not any("Qt" in name for name in sys.modules)
from PyQt5 import QtWidgets
application = QtWidgets.QApplication([])
widget = board.widget()
for k in range(4):
    context = dict(events=[(k, "{{a}} <i>")], users=["me"])
    board._traces.add({REPORT} | context | dict(symbol=k, ber=0.01 * (k == 2)))
    status = dict(frequency_hz=648, code_phase_samples=3, snr_db=20)
    board._traces.add(status | dict(symbol=k, locked=k > 0))
    widget.redraw()
    widget.grab()
assert "PyQt6" not in sys.modules
print((10 ** widget._curves["<b>x</b>"][2].yData).round(4).tolist(), len(widget._markers))
print(widget._legend.text(), widget._notes.text())
"""
    done = python(code)
    assert "[0.005, 0.005, 0.01, 0.005] 4" in done.stdout and "&lt;b&gt;x" in done.stdout
    assert (
        "Active: me" in done.stdout
        and "Locked: +648 Hz" in done.stdout
        and "exception" not in done.stderr
    )


def test_demo_controls_change_the_source():
    code = """
from gnuradio import dscdma
from gnuradio.dscdma.blocks.link import Link
from gnuradio.dscdma.dsp.simulation.study import parse_study
from gnuradio.dscdma.gui.demo_window import DemoWindow, QtWidgets
application = QtWidgets.QApplication([])
study = parse_study({"users": [{"code": "gold6", "amplitude": 2}]})
window = DemoWindow(link := Link(study, 10, 100, 1000), study, dscdma.dashboard())
for button in (window.add, window.add, window.remove):
    button.click()
window.power.setValue(20)
window.snr.setValue(7)
scenario = link.source._channel.scenario
print([(user.name, user.amplitude) for user in scenario.users[1:]], scenario.snr_db)
"""
    assert python(code).stdout == "[('guest 1', 20.0)] 7.0\n"
