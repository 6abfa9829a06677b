import json
import pickle
import shutil
import signal

import pytest
from gnuradio.dscdma.dsp.filters.plugins import load_plugins
from gnuradio.dscdma.dsp.simulation.study import load_study
from scipy.special import ndtr
from support.commands import dscdma, python
from support.paths import ROOT
from support.processes import start

PLUGIN = ROOT / "tests/support/own_algorithms.py"
SCENARIO = """symbols: 1500
users: [{code: "gold5:3"}, {amplitude: 2, delay: 9}]
receivers:
  - {algorithm: Lms, Pace: 0.1}
  - {algorithm: nlms, step: 0.1}
  - {algorithm: OncePerCall, seed: 2}
"""


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "s.yml").write_text(SCENARIO)
    return tmp_path / "s.yml"


def test_simulate(scenario):
    done = dscdma("simulate", scenario, "--plugin", PLUGIN, "--json")
    own, ours, third = json.loads(done.stdout)
    for key in ("errors", "sinr_db", "exact_sinr_db", "bound_db"):
        assert own[key] == pytest.approx(ours[key], abs=1e-3)
    assert own["receiver"] == "Lms" and third["ber"] < 0.01


def test_watch_runs_a_plugin_on_qpsk_and_meets_theory(scenario):
    receivers = "[{algorithm: matched_filter}, {algorithm: Lms, Pace: 0.02}]"
    scenario.write_text(
        f"{{symbols: 8000, snr_db: 10, modulation: qpsk, users: [{{}}], receivers: {receivers}}}"
    )
    dscdma("play", scenario, "--out", samples := scenario.with_name("a.cf32"))
    rows = json.loads(dscdma("watch", scenario, samples, "--json", "--plugin", PLUGIN).stdout)
    for row in rows:
        assert row["ber"] == row["errors"] / (2 * row["symbols"])
        assert row["ber"] == pytest.approx(ndtr(-(5**0.5)), rel=0.25)
        assert row["left_out"] == row["unlocked"] / (row["unlocked"] + row["symbols"]) < 0.05
        assert row["sinr_db"] == pytest.approx(10, abs=0.4)


def test_a_fault_ends_a_command_with_the_users_traceback(scenario):
    scenario.write_text("users: [{}]\nreceivers: [{algorithm: Faulty}, {algorithm: nlms}]")
    code = """
import contextlib, io, sys
from gnuradio.dscdma.cli import main
for command in ("simulate", "simulate --runs 30 --workers 1", "demo --scenario"):
    with contextlib.redirect_stderr(said := io.StringIO()):
        status = main([*command.split(), sys.argv[1], "--plugin", sys.argv[2]])
    print(status, said.getvalue().count("the user's own line"))
"""
    assert python(code, scenario, PLUGIN).stdout.splitlines() == ["2 1"] * 3


def test_ctrl_c_ends_a_flowgraph_whose_plugin_prints_and_hangs(scenario):
    (plugin := scenario.with_name("mine.py")).write_text(
        "import time\nclass Mine:\n def __init__(self, signature): pass\n"
        " def process(self, u, d=None):\n  print('hung', flush=True)\n  time.sleep(200)"
    )
    scenario.write_text("users: [{}]\nreceivers: [{algorithm: Mine}]")
    process = start("demo", "--headless", "--scenario", scenario, "--plugin", plugin)
    try:
        assert b"hung\n" in iter(process.stderr.readline, b"")
        process.send_signal(signal.SIGINT)
        assert not process.communicate(timeout=60)[0] and process.returncode == 130
    finally:
        process.kill()


def test_a_plugins_class_travels_to_a_worker_that_lacks_the_file(tmp_path):
    shutil.copy(PLUGIN, copy := tmp_path / "mine.py")
    (tmp_path / "sent").write_bytes(pickle.dumps(load_plugins([copy])["Lms"]))
    copy.unlink()
    code = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb')).kind([1], 3).pace)"
    assert python(code, tmp_path / "sent").stdout == "3\n"


@pytest.mark.parametrize("name", ["Mine", "mine.py", "mine.Mine", "mine:Mine", "./mine.py:Mine"])
def test_a_scenario_never_loads_code(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "mine.py").write_text("open('ran', 'w')")
    (tmp_path / "s.yml").write_text(f"users: [{{}}]\nreceivers: [{{algorithm: '{name}'}}]")
    with pytest.raises(ValueError, match="--plugin"):
        load_study("s.yml")
    assert load_study("s.yml", receivers=False).symbols == 2000 and not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "source, reason",
    [
        ("x = 1", "has no class with a method process"),
        ("\nclass Mine(:", r"(?s)raised SyntaxError.*mine.py\", line 2"),
        ("import absent", r"(?s)mine.py\", line 1.*No module named 'absent'"),
        ("class Lms:\n def process(self): pass", "two plugins have a class named Lms"),
    ],
)
def test_a_bad_plugin_is_named(source, reason, tmp_path):
    (path := tmp_path / "mine.py").write_text(source)
    with pytest.raises(ValueError, match=reason):
        load_plugins([PLUGIN, path])
