"""grcc drops an unknown block without a word, so every example is also run."""

import ast
import re
import sys

import numpy as np
import pytest
import yaml
from gnuradio import dscdma, gr
from support.block_files import grc_file
from support.commands import execute, python
from support.companion import compile_grc, run_window
from support.paths import EXAMPLES, ROOT, STORED

PLOTTED = "self.dashboard._traces.snapshot()"
DRAWN = f"len({PLOTTED}.traces) == 3 and self.robust_meter.result()['symbol'] > 300"
SHOWN = f"[text for *_, text in {PLOTTED}.payloads][-2:]"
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
    "compare_receivers": (
        f"len({PLOTTED}.traces) == 5 and self.rls_meter.result().get('exact_sinr_db', 0) > 12",
        "self.set_power_db(10)",
    ),
    "own_receiver": (
        "self.own_meter.result().get('exact_sinr_db', 0) > 11 and len(self.own.taps()) == 31",
        "self.set_interferers(2)",
    ),
    "simulated_array": (
        f"any(t.pattern and t.pattern.gains_db[90 + 50] < -25 and ('jammer', 50, False) in "
        f"t.pattern.directions for t in {PLOTTED}.traces.values())",
        "self.set_jammer_degrees(50)",
    ),
    "excise_jammer": ("self.spectrum.nitems_read(1) > 300_000", "self.set_jammer_khz(-300)"),
    "send_bytes": (f"{SHOWN}[-1:] == [b'typed']", "self.set_text('typed')"),
    "identify_system": ("bool(abs(self.learner.taps()[20] - 0.5) < 0.1)", "self.set_echo(20)"),
    "track_gps": (
        f"self.synchronizer.status()['locked'] and 'synchronizer' in {PLOTTED}.traces",
        "None",
    ),
    "packet_two_way": (
        f"b'to nobody' not in (shown := {SHOWN}) and b'Hello, Alice' in shown and "
        "'but not gold5:7' in self.bob_receives.result().get('diagnosis', '')",
        "self.set_bob_hears('gold5:7'), [self.alice_sends.send(b'to nobody') for _ in range(9)]",
    ),
    "packet_loopback": (
        f"{SHOWN} == [b'typed'] * 2 and self.robust.result()['packets'] > "
        "self.matched.result()['packets'] + 10",
        "self.set_text('typed'), self.set_power_db(20)",
    ),
}
HEADLESS = {"headless": ["headless"], "recording": ["record_chips", "decode_chips"]}


def test_no_example_is_left_out():
    """Those that need a pretend radio or a gateway are run beside the tests of these."""
    tests = "".join(path.read_text() for path in (ROOT / "tests").rglob("*.py"))
    assert not [path.name for path in EXAMPLES.glob("*.grc") if path.stem not in tests]


@pytest.mark.parametrize("names", HEADLESS.values(), ids=HEADLESS)
def test_headless_example(names, tmp_path):
    for name in names:
        printed = execute(
            sys.executable, compile_grc(EXAMPLES / f"{name}.grc", tmp_path), cwd=tmp_path
        ).stdout
    result = ast.literal_eval(printed)
    assert result["symbol"] >= 20_000 and result["ber"] == 0 and result["sinr_db"] > 12


@pytest.mark.parametrize("name", WINDOWS)
def test_window_example(name, tmp_path):
    script, env = compile_grc(EXAMPLES / f"{name}.grc", tmp_path), {"HOME": str(tmp_path)}
    if name == "track_gps":
        refusal = execute(sys.executable, script, status=1, env=env, cwd=tmp_path).stderr
        assert "There is no recording at" in refusal
        chips = np.sign(dscdma.spreading_code("gps:26"))[
            (np.arange(400_000) * 1.023 / 4).astype(int) % 1023
        ]
        np.repeat(20 * chips, 2).astype(np.int8).tofile(tmp_path / "gps.bin")
    assert run_window(script, *WINDOWS[name], env)[1] is True


def test_one_edit_changes_the_code_family_even_where_companion_cannot_import_us(tmp_path):
    text = (EXAMPLES / "interactive.grc").read_text()
    assert text.count("gold5") == 1
    (path := tmp_path / "interactive.grc").write_text(text.replace("gold5", "gold6"))
    script = compile_grc(path, tmp_path, sys._base_executable)
    until = f"{DRAWN} and len(self.robust.taps()) == 63"
    assert run_window(script, until, env={"HOME": str(tmp_path)})[1] is True


def test_saved_flowgraph_with_every_block_still_runs(tmp_path):
    """It leaves most parameters out, so it also checks each block's defaults."""
    path = STORED / "every_block.grc"
    if "identifier" in dir(gr.top_block()):  # from 3.10.6 on, no block may have that name
        text = re.sub(r"\bidentifier\b", "learner", path.read_text())
        (path := tmp_path / path.name).write_text(text)
    (tmp_path / "packets.ci8").write_bytes((STORED / "frames_v1.ci8").read_bytes())
    meters = ("krr_apsp", "cgrrf", "nlms", "rls", "matched_filter")
    until = " and ".join(
        [
            *(f"self.{name}_meter.result()['symbol'] > 500" for name in meters),
            "self.packets.result()['packets'] == 2",
        ]
    )
    assert run_window(compile_grc(path, tmp_path), until, env={"HOME": str(tmp_path)})[1] is True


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
while not panel.board._traces.snapshot().traces:
    time.sleep(0.01)
top.stop(), top.wait()
panel.board.widget().redraw()
print(panel.isAncestorOf(panel.board.widget()), panel.board.widget()._legend.rowCount())
"""
    assert python(code, cwd=tmp_path, timeout=100).stdout == "True 1\n"
