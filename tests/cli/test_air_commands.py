import json
import sys

import numpy as np
import pytest
from gnuradio.dscdma import read_recording
from support.commands import dscdma, execute, is_png, refusal
from support.paths import shared

SCENARIO = """symbols: 4000
users: [{code: "gold5:3"}, {name: A, amplitude: 10, delay: 9, join: 2000}]
receivers: [{name: robust}, {name: plain, algorithm: matched_filter}]
"""


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "s.yml").write_text(SCENARIO)
    return tmp_path / "s.yml"


@pytest.mark.slow
def test_the_shared_trials_are_met():
    done = execute(sys.executable, "-B", shared("trials.py"), "stream", 11)
    assert "4 of 4 met" in done.stdout


def test_play_then_watch_agrees_with_the_simulation(scenario):
    dscdma("play", scenario, "--out", out := scenario.with_name("a.wav"), "--rate", "2.4M")
    robust, plain = json.loads(dscdma("watch", scenario, out, "--json", "--skip", 0.07).stdout)
    simulated = json.loads(dscdma("simulate", scenario, "--json").stdout)
    assert robust["symbols"] == pytest.approx(4000 - 0.07e6 / 31, abs=3) and robust["errors"] < 10
    # It starts beneath the strong user, and its first symbols count too.
    assert 0 < simulated[1]["bound_db"] - robust["sinr_db"] < 3
    assert 0 < simulated[1]["bound_db"] - robust["median_sinr_db"] < 1.5
    assert plain["sinr_db"] == pytest.approx(simulated[3]["exact_sinr_db"], abs=0.5)
    for wrong in ("seed: 1\n" + SCENARIO, SCENARIO.replace(":3", ":4")):
        scenario.write_text(wrong)
        done = dscdma("watch", scenario, out, "--json", status=1)
        assert "not found" in done.stderr
        assert (
            json.loads(done.stdout)[0].items()
            >= {"symbols": 0, "ber": None, "sinr_db": None}.items()
        )


def test_users_on_their_own_radios_add_up_to_the_scenario(scenario):
    def played(*users):
        dscdma("play", scenario, "--out", out := scenario.with_name("a.sigmf"), *users)
        return read_recording(out)[0]

    whole = played()
    assert 0.5 < abs(whole).max() <= 0.8
    np.testing.assert_allclose(played("--user", "user 1") + played("--user", "A"), whole, atol=1e-5)


def test_the_windows(scenario):
    dscdma("play", scenario, "--out", out := scenario.with_name("a.cs16"))
    for command in (("watch", scenario, out), ("demo", "--air", "--scenario", scenario)):
        done = dscdma(*command, "--screenshot", picture := scenario.with_name(command[0] + ".png"))
        assert is_png(picture) and "headless" not in done.stderr and "ignored" not in done.stderr
        assert int(done.stdout.splitlines()[1].split()[1]) > 3900


def test_mistakes_exit_with_2(scenario):
    out = scenario.with_name("a.cf32")
    assert "there are user 1, A" in refusal("play", scenario, "--out", out, "--user", "B")
    assert "never ends" in refusal("play", scenario, "--out", out, "--repeat")
    scenario.write_text("users: [{code: gps}]")
    assert "7 to 127 chips" in refusal("play", scenario, "--out", out)
    assert not out.exists()
