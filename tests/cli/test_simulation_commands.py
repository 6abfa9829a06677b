import csv
import json

import pytest
from gnuradio.dscdma.blocks.link import Simulation
from gnuradio.dscdma.cli.meters import stretch_rows
from gnuradio.dscdma.dsp.simulation.study import load_study, parse_study
from support.commands import dscdma, is_png, refusal
from support.flowgraphs import run
from support.paths import EXAMPLES

NO_DISPLAY = dict.fromkeys(["DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"])


@pytest.mark.parametrize("env", [NO_DISPLAY, NO_DISPLAY | {"QT_QPA_PLATFORM": "broken"}])
def test_demo_without_a_display_prints_a_table_and_saves_a_plot(env, tmp_path):
    done = dscdma("demo", "--symbols", "4e3", env=env, cwd=tmp_path)
    assert len(done.stdout.splitlines()) == 16 and "matched filter" in done.stdout
    assert is_png(tmp_path / "dscdma-demo.png")


def test_the_demos_users_keep_coming_and_going():
    users = [{"name": "me"}, {"name": "A", "leave": 40}, {"name": "B", "join": 70}]
    study = parse_study({"users": users, "symbols": 250, "receivers": [{"algorithm": "nlms"}]})
    run(link := Simulation(study, 10, 10, cycle=100))
    assert [(row["start"], "".join(row["users"])) for row in link.meters[0].stretches()] == [
        (100 * turn + start, names)
        for turn in range(3)
        for start, names in ((0, "meA"), (40, "me"), (70, "meB"))
    ][:-1]


def test_a_single_run_leaves_out_a_warmup_only_if_told(tmp_path):
    (path := tmp_path / "s.yml").write_text("{users: [{}, {join: 50}], warmup: 133}")
    rows = json.loads(dscdma("simulate", path, "--json").stdout)
    assert [(row["start"], row["end"]) for row in rows] == [(133, 2000)] * 2


def test_demo_window(tmp_path):
    done = dscdma(
        "demo", "--scenario", "near-far", "--symbols", 1500, "--screenshot", tmp_path / "a.png"
    )
    assert "headless" not in done.stderr and is_png(tmp_path / "a.png")
    assert done.stdout.splitlines()[-1].split()[1:3] == ["0", "1500"]


# The tutorial runs these two, whose detectors no flowgraph can.
SCENARIOS = sorted(
    set(EXAMPLES.glob("*.yml")) - {EXAMPLES / "rank.yml", EXAMPLES / "detectors.yml"}
)


@pytest.mark.parametrize("path", SCENARIOS, ids=lambda path: path.stem)
def test_every_example_scenario_runs(path):
    run(link := Simulation.for_headless(load_study(path)))
    rows = stretch_rows(link)
    assert "KRR-APSP robust" in {row["receiver"] for row in rows}
    assert all(
        -1e-6 < row["bound_db"] - row["exact_sinr_db"] < 1.5
        for row in rows
        if "robust" in row["receiver"]
    )


def test_monte_carlo_saves_a_table_and_a_plot(tmp_path):
    dscdma(
        "simulate",
        EXAMPLES / "dynamic.yml",
        "--runs",
        4,
        "--sweep",
        "snr_db=0,1e1",
        "--csv",
        "a.csv",
        "--plot",
        "a.png",
        cwd=tmp_path,
    )
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert (
        len(rows) == 12
        and float(rows[0]["ber"]) > 10 * float(rows[6]["ber"])
        and is_png(tmp_path / "a.png")
    )


@pytest.mark.slow
def test_reproduce_writes_six_figures(tmp_path):
    done = dscdma("reproduce", "--out", tmp_path / "new", "--runs", 4)
    pictures = list((tmp_path / "new").glob("*.png"))
    assert len(pictures) == 6 and all(
        is_png(path) and path.with_suffix(".csv").exists() for path in pictures
    )
    assert "update rate" in done.stdout and "m = 100" in done.stdout


def test_mistakes_exit_with_2(tmp_path):
    (path := tmp_path / "s.yml").write_text("users: [{}]")
    assert "No such file" in refusal("simulate", tmp_path / "absent.yml")
    assert "also an input" in refusal("simulate", path, "--csv", path)
    assert "does not exist" in refusal("simulate", path, "--plot", tmp_path / "no" / "a.png")
    assert "--symbols" in refusal("demo", "--symbols", 0)
    assert "--runs" in refusal("reproduce", "--out", tmp_path, "--runs", 0)
    assert path.read_text() == "users: [{}]"
