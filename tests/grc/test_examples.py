"""grcc drops an unknown block without a word, so every example is also run."""

import ast
import sys

import numpy as np
import pytest
import yaml
from gnuradio import dscdma
from gnuradio.dscdma.dsp.packets.modulator import Modulator
from support.block_files import grc_file
from support.commands import execute, python
from support.companion import compile_grc, run_window
from support.paths import EXAMPLES, STORED

BURST = Modulator("gold5:3").burst(b"hello")
DRAWN = "len(self.dashboard._traces.points) == 3 and self.robust_meter.result()['symbol'] > 300"
TYPE_A_LINE = """[(box.setText("hello"), box.returnPressed.emit())
    for box in self._text_win.findChildren(QtWidgets.QLineEdit)]"""
WINDOWS = {
    "paper_static": (f"{DRAWN} and self.paper_meter.result()['exact_sinr_db'] > 11", "None"),
    "paper_dynamic": (
        f"{DRAWN} and [len(row['users']) for row in self.cgrrf_meter.stretches()] == [4, 2]",
        "None",
    ),
    "interactive": (
        f"{DRAWN} and len(self.robust_meter.stretches()[-1]['users']) == 6",
        "self.set_interferers(5), self.set_snr_db(9)",
    ),
    "identify_system": ("bool(abs(self.learner.taps()[20] - 0.5) < 0.1)", "self.set_echo(20)"),
    "track_gps": (
        "self.synchronizer.status()['locked'] and 'synchronizer' in self.dashboard._traces.points",
        "None",
    ),
    "packet_loopback": (
        "self.robust.result()['packets'] > 10 and not self.matched.result()['packets']",
        "None",
    ),
    **{
        f"packet_rx_{radio}": ("self.receiver.result()['packets'] == 1", "None")
        for radio in ("soapy", "uhd", "rtlsdr")
    },
    **{
        f"packet_tx_{radio}": (
            f"Path('air').stat().st_size == {BURST.nbytes + 8 * gap}",
            TYPE_A_LINE,
        )
        for radio, gap in (("soapy", 500_030), ("uhd", 0))
    },
}
HEADLESS = {"headless": ["headless"], "recording": ["record_chips", "decode_chips"]}


def test_no_example_is_left_out():
    assert {path.stem for path in EXAMPLES.glob("*.grc")} == {*WINDOWS, *sum(HEADLESS.values(), [])}


@pytest.mark.parametrize("names", HEADLESS.values(), ids=HEADLESS)
def test_headless_example(names, tmp_path):
    for name in names:
        printed = execute(
            sys.executable, compile_grc(EXAMPLES / f"{name}.grc", tmp_path), cwd=tmp_path
        ).stdout
    result = ast.literal_eval(printed)
    assert result["symbol"] >= 20_000 and result["ber"] == 0 and result["sinr_db"] > 12


@pytest.mark.parametrize("name", WINDOWS)
def test_window_example(name, tmp_path, request):
    air = tmp_path / "air"
    env = {"RADIO_FILE": str(air), "HOME": str(tmp_path)}
    if name.endswith(("soapy", "rtlsdr")):
        env |= request.getfixturevalue("soapy_environment")
    if "_rx_" in name:
        np.pad(BURST, 20_000).tofile(air)
    if name == "track_gps":
        chips = np.sign(dscdma.spreading_code("gps:26"))[
            (np.arange(400_000) * 1.023 / 4).astype(int) % 1023
        ]
        np.repeat(20 * chips, 2).astype(np.int8).tofile(tmp_path / "gps.bin")
    printed, outcome = run_window(
        compile_grc(EXAMPLES / f"{name}.grc", tmp_path), *WINDOWS[name], env
    )
    assert outcome is True
    if "_rx_" in name:
        assert "'hello'" in printed
    if "_tx_" in name:
        assert air.read_bytes().rstrip(b"\0") == BURST.tobytes().rstrip(b"\0")


def test_saved_flowgraph_with_every_block_still_runs(tmp_path):
    """It leaves most parameters out, so it also checks each block's defaults."""
    (tmp_path / "packets.ci8").write_bytes((STORED / "frames_v1.ci8").read_bytes())
    meters = ("krr_apsp", "cgrrf", "nlms", "rls", "matched_filter")
    until = " and ".join(
        [
            *(f"self.{name}_meter.result()['symbol'] > 500" for name in meters),
            "self.packets.result()['packets'] == 2",
        ]
    )
    assert (
        run_window(
            compile_grc(STORED / "every_block.grc", tmp_path), until, env={"HOME": str(tmp_path)}
        )[1]
        is True
    )


def test_the_dashboard_works_inside_a_qt_hier_block(tmp_path):
    blocks = {
        "source": ("dscdma_scenario_source", {}),
        "receiver": ("dscdma_matched_filter_receiver", {}),
        "meter": ("dscdma_link_meter", {}),
        "board": ("dscdma_dashboard", {}),
    }
    wires = [
        ("source", "0", "receiver", "0"),
        ("receiver", "0", "meter", "0"),
        ("meter", "report", "board", "report"),
    ]
    (tmp_path / "made.grc").write_text(yaml.safe_dump(grc_file(blocks, wires, "hb_qt_gui")))
    compile_grc(tmp_path / "made.grc", tmp_path)
    code = """
import time
from made import Qt, gr, made
application, top = Qt.QApplication([]), gr.top_block()
top.connect(panel := made())
top.start()
while not panel.board._traces.points:
    time.sleep(0.01)
top.stop(), top.wait()
panel.board.widget().redraw()
print(panel.isAncestorOf(panel.board.widget()), panel.board.widget()._legend.rowCount())
"""
    assert python(code, cwd=tmp_path, timeout=100).stdout == "True 1\n"
