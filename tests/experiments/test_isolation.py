"""A user's class cannot spoil a study, and a study that stops keeps its work."""

import importlib
import json
import os
import pickle
import random
import signal
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.filters.catalog import make_filter
from gnuradio.dscdma.experiments.parcels import Parcel
from support.commands import dscdma as command
from support.commands import figures
from support.processes import start

SHORT = {"users": [{}, {"amplitude": 2}], "snr_db": 4, "symbols": 40}


def study(kind, **options):
    return SHORT | {"receivers": [{"algorithm": kind} | options]}


class InPlace:
    def __init__(self, signature, start=np.zeros(31, complex), nested=None):  # noqa: B008
        self.taps = nested["taps"][0] if nested else start

    def process(self, u, d=None):
        y = u @ self.taps.conj()
        self.taps += 0.002 * np.conj(d - y)[0] * u[0]
        return y


def test_no_run_inherits_an_option_or_a_default_that_another_changed():
    given = np.zeros(31, complex)
    for options in ({}, {"start": given}, {"nested": {"taps": [given]}}):
        curve = dscdma.monte_carlo(study(InPlace, **options), 3, resolution=1).curves[0]["InPlace"]
        assert curve["mse_db"][0] == 0 and not given.any(), "each first output is 0"


def test_a_classs_array_is_copied_and_other_shared_state_is_reported():
    class Copied(InPlace):
        taps = np.zeros(31, complex)

        def __init__(self, signature):
            pass

    class Shared(InPlace):
        def __init__(self, signature):
            self.taps = outside

    outside = np.zeros(31, complex)
    rows = [dscdma.monte_carlo(study(kind, name="a"), 2).rows for kind in (Copied, InPlace)]
    assert figures(rows[0]) == figures(rows[1]) and not Copied.taps.any()
    assert "not repeatable" in dscdma.monte_carlo(study(Shared), 2).rows[0]["warning"]


class Noisy:
    def __init__(self, signature):
        self.signature, self.rng = signature, np.random.default_rng()

    def process(self, u, d=None):
        time.sleep(0)  # so that threads take turns
        return u @ self.signature + np.random.randn() + self.rng.normal() + random.gauss(0, 1)


def test_a_class_draws_its_own_random_numbers_in_each_run_whoever_computes_it():
    np.random.seed(1)
    first = dscdma.monte_carlo(study(Noisy) | {"users": [{}], "snr_db": np.inf}, 6, resolution=1)
    assert np.random.rand() == np.random.RandomState(1).rand(), "the caller's is left alone"
    with ThreadPoolExecutor(3) as threads:
        again = dscdma.monte_carlo(
            study(Noisy) | {"users": [{}], "snr_db": np.inf}, 6, resolution=1, executor=threads
        )
    assert figures(first.rows) == figures(again.rows) and "warning" not in first.rows[0]
    assert first.curves[0]["Noisy"]["mse_db"].std() < 4, "or all runs drew the same"


class Peeking:
    """It adapts first, from symbol `start` on, and then only at every `period`th."""

    def __init__(self, signature, pace=0.01, period=1, start=0, is_blind=False):
        self.h, self.k = signature + np.random.randn(31) / 100, 0
        self.pace, self.period, self.start, self.is_blind = pace, period, start, is_blind

    def process(self, u, d=None):
        self.k += 1
        if self.k > self.start and self.k % self.period == 0:
            y = np.vdot(self.h, u[0])
            wanted = np.sign(y.real) if self.is_blind else d[0]
            self.h = self.h + self.pace * np.conj(wanted - y) * u[0]
        return u @ self.h.conj()


@pytest.mark.parametrize(
    "options", [{"pace": 1e-5}, {"period": 50}, {"period": 32}, {"start": 300}]
)
def test_a_class_that_peeks_is_refused(options):
    with pytest.raises(ValueError, match=r"Peeking uses d\[k\] before"):
        dscdma.monte_carlo(study(Peeking, **options) | {"symbols": 700}, 2)


def test_one_that_peeks_too_late_for_the_audit_is_marked_as_impossible():
    scenario = study(Peeking, start=700, pace=0.03) | {"symbols": 1000, "warmup": 700}
    assert "impossible" in dscdma.monte_carlo(scenario, 5).rows[0]["warning"]


@pytest.mark.parametrize("is_blind", [False, True])
def test_outside_a_study_peeking_draws_a_warning_but_blind_adapting_does_not(is_blind):
    class WithTaps(Peeking):
        taps = property(lambda self: self.h)

    x = dscdma.draw(SHORT)
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always", UserWarning)
        make_filter(WithTaps, x.signature, is_blind=is_blind).process(x.chips, x.symbols)
    assert sum("uses d[k]" in str(each.message) for each in heard) == (not is_blind)


def test_a_class_travels_as_it_stands_with_the_modules_beside_it(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "beside.py").write_text("def gain(): return 3")
    (tmp_path / "edited.py").write_text("import beside\ndef mine(): return beside.gain()")
    sent = pickle.dumps(Parcel(importlib.import_module("edited").mine, "mine"))
    for name in ("beside", "edited"):
        del sys.modules[name]
        (tmp_path / f"{name}.py").unlink()
    assert pickle.loads(sent)() == 3
    with pytest.raises(ValueError, match="mine cannot be sent to a worker"):
        Parcel(threading.Lock(), "mine")


class Fragile(InPlace):
    """It logs each run that it finishes, and fails in one of them while a file says so."""

    def __init__(self, signature, folder, gain=1):
        self.taps, self.folder, self.left = gain * signature + 0j, folder, SHORT["symbols"]

    def process(self, u, d=None):
        self.left -= 1
        if not self.left:
            with open(self.folder / "log", "a") as log:
                log.write(".")
            if (self.folder / "log").stat().st_size == 25 and (self.folder / "fault").exists():
                raise {"interrupt": KeyboardInterrupt, "raise": KeyError}[
                    (self.folder / "fault").read_text()
                ]
        return super().process(u, d)


@pytest.mark.parametrize("fault", ["interrupt", "raise"])
def test_a_study_goes_on_from_where_it_stopped(fault, tmp_path, state_folder):
    def run(**more):
        (tmp_path / "log").write_text("")
        scenario = study(Fragile, folder=tmp_path)
        return dscdma.monte_carlo(scenario, 12, sweep={"gain": [1, 2]}, **more)

    whole = run()
    assert not list(state_folder.rglob("*.npz"))
    (tmp_path / "fault").write_text(fault)
    with pytest.warns(UserWarning, match=r"\d+ finished runs are kept, and resume=True"):
        try:
            partial = run()
        except ValueError as error:
            partial = error.results
    assert not partial.complete and figures(partial.rows[:1]) == figures(whole.rows[:1])
    assert "unfinished" in partial.rows[1]["warning"]
    (tmp_path / "fault").unlink()
    resumed = run(resume=True)
    assert len((tmp_path / "log").read_text()) == 12 - partial.rows[1]["runs"] < 12
    assert resumed.complete and figures(resumed.rows) == figures(whole.rows)
    np.testing.assert_equal(resumed.curves, whole.curves)
    assert not list(state_folder.rglob("*.npz"))


def test_kept_runs_serve_only_the_same_study(tmp_path):
    def scaled(gain):
        class Mine(InPlace):
            def process(self, u, d=None):
                return gain * super().process(u, d)

        return study(Mine)

    def rows(scenario, runs, **more):
        return dscdma.monte_carlo(scenario, runs, **more).rows

    folder = tmp_path / "kept"
    assert rows(scaled(1), 3, keep=folder) == rows(scaled(1), 3, keep=folder), "times and all"
    for scenario, runs in (
        (scaled(-1), 3),
        (scaled(1) | {"seed": 1}, 3),
        *((scaled(1), n) for n in (5, 2)),
    ):
        assert figures(rows(scenario, runs, keep=folder)) == figures(rows(scenario, runs))
    for path in folder.iterdir():
        path.write_bytes(path.read_bytes()[:-99])
    with pytest.warns(UserWarning, match="is damaged"):
        assert figures(rows(scaled(1), 3, keep=folder)) == figures(rows(scaled(1), 3))


def test_a_worker_that_dies_is_named_and_none_is_left():
    class Deadly(InPlace):  # a local class, which only a pool that sends by value can take
        def __init__(self, signature, is_deadly=False):
            self.taps, self.is_deadly = signature + 0j, is_deadly

        def process(self, u, d=None):
            if self.is_deadly:
                os.kill(os.getpid(), signal.SIGKILL)
            return u @ self.taps.conj()

    with (
        pytest.warns(match="3 finished runs"),
        pytest.raises(RuntimeError, match="SIGKILL") as caught,
    ):
        dscdma.monte_carlo(study(Deadly), 3, sweep={"is_deadly": [False, True]}, workers=1)
    alone = dscdma.monte_carlo(study(Deadly), 3, sweep={"is_deadly": [False]})
    assert figures(caught.value.results.rows) == figures(alone.rows)
    assert not [each for each in psutil.Process().children() if "popen_loky" in str(each.cmdline())]


PLUGIN = """
import ctypes, os
print("loading")
class Mine:
    def __init__(self, signature, pace=1):
        self.taps, self.pace = signature, pace
    def process(self, u, d=None):
        os.write(1, b"noise")
        if self.pace == 2 and os.path.exists(fault := __file__ + ".fault"):
            open(fault, "w").write(str(os.getpid()))
            ctypes.PyDLL(None).sleep(200)  # where no signal handler of Python's can run
        return u @ self.taps.conj()
"""


def test_the_command_survives_a_noisy_plugin_that_hangs(tmp_path):
    (plugin := tmp_path / "mine.py").write_text(PLUGIN)
    (fault := tmp_path / "mine.py.fault").touch()
    (scenario := tmp_path / "s.yml").write_text(json.dumps(study("Mine", name="μ")))
    words = [
        "simulate",
        scenario,
        "--plugin",
        plugin,
        "--runs=3",
        "--sweep=pace=1:2",
        "--workers=1",
    ]
    process = start(*words, "--csv", tmp_path / "a.csv", env={"PYTHONIOENCODING": "ascii"})
    try:
        while not fault.read_text():
            assert process.poll() is None
            time.sleep(0.1)
        process.send_signal(signal.SIGINT)
        table, said = process.communicate(timeout=60)
    finally:
        process.kill()
    assert process.returncode == 130 and not psutil.pid_exists(int(fault.read_text()))
    assert said.endswith(
        b"interrupted; 3 finished runs are kept, and --resume goes on from there\n"
    )
    assert len(table.splitlines()) == 2 and rb"\u03bc" in table
    assert (tmp_path / "a.partial.csv").exists()
    fault.unlink()
    done = command(*words, "--resume", "--json")
    assert "from 3 finished" in done.stderr and [r["runs"] for r in json.loads(done.stdout)] == [
        3,
        3,
    ]
