import inspect
import json
import pickle
import textwrap
import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.cli import _parser
from gnuradio.dscdma.dsp.simulation.study import parse_study
from gnuradio.dscdma.experiments.monte_carlo import MonteCarlo
from gnuradio.dscdma.experiments.paper import multiplications
from gnuradio.dscdma.experiments.parallel import dask_workers
from scipy.special import ndtr
from support.commands import figures, is_png

LONE = {"users": [{}], "symbols": 1000, "receivers": [{"algorithm": "matched_filter"}]}
BUSY = {"users": [{}, {"delay": "random", "amplitude": 3, "leave": 155}], "symbols": 300}


def test_confidence_intervals_cover_the_theory_as_often_as_stated():
    rows = [
        dscdma.monte_carlo(LONE | {"snr_db": 3, "seed": seed}, 10).rows[0] for seed in range(100)
    ]
    assert 88 <= sum(row["ber_low"] < ndtr(-(10**0.15)) < row["ber_high"] for row in rows) <= 99
    assert rows[0]["exact_sinr_db"] == pytest.approx(3) == rows[0]["bound_db"]


def test_results_do_not_depend_on_the_workers():
    def rows(**where):
        return figures(dscdma.monte_carlo(BUSY, 25, sweep={"refresh": [5, 40]}, **where).rows)

    alone = rows()
    assert [(row["start"], row["end"]) for row in alone[:2]] == [(150, 155), (155, 300)]
    with ThreadPoolExecutor(3) as threads:
        assert rows(executor=threads) == alone == rows(workers=2)


def test_on_a_local_dask_cluster(tmp_path, capsys):
    distributed = pytest.importorskip("distributed")

    class Mine:
        def __init__(self, signature, hangs=False):
            self.taps, self.hangs = signature, hangs

        def process(self, u, d=None):
            while self.hangs:
                pass
            return u @ self.taps.conj()

    class Impatient(MonteCarlo):
        def _news(self, *arguments):
            for news in super()._news(*arguments):
                if news is None:
                    raise KeyboardInterrupt
                yield news

    study = BUSY | {"snr_db": 3, "receivers": [{"algorithm": "nlms"}, {"algorithm": Mine}]}
    expected = figures(dscdma.monte_carlo(study, 20, errors=30).rows)
    (plugin := tmp_path / "mine.py").write_text(textwrap.dedent(inspect.getsource(Mine)))
    (path := tmp_path / "s.yml").write_text(json.dumps(study, default=lambda kind: kind.__name__))
    local = {
        "n_workers": 1,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.Client(**local, local_directory=str(tmp_path)) as client:
        executor, address = client.get_executor(), client.scheduler.address
        assert figures(dscdma.monte_carlo(study, 20, errors=30, executor=executor).rows) == expected
        with pytest.raises(KeyboardInterrupt):
            Impatient(parse_study(study), 2, {"hangs": [True]}).run(executor, False)
        # The only thread must have been freed of that.
        words = f"simulate {path} --plugin {plugin} --runs 20 --errors 30 --json --scheduler"
        options = _parser().parse_args([*words.split(), address])
        options.run(options)
    assert figures(json.loads(capsys.readouterr().out)) == expected


def test_a_task_needs_nothing_of_ours_until_it_runs():
    """So a Dask scheduler, which unpickles it, needs no gr-dscdma."""

    class Scheduler(Executor):
        def submit(self, function, *arguments):
            assert function is pickle.loads and list(map(type, arguments)) == [bytes]
            (future := Future()).set_result(function(*arguments))
            return future

    assert dscdma.monte_carlo(LONE, 2, executor=Scheduler()).complete


def test_a_dask_task_that_ends_as_it_is_cancelled_logs_no_error(tmp_path, monkeypatch, caplog):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(distributed.Future, "cancel", lambda *_, **__: None)  # it comes too late
    local = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "processes": False}
    local |= {"protocol": "tcp", "dashboard_address": None, "local_directory": str(tmp_path)}
    with (
        distributed.LocalCluster(**local) as cluster,
        dask_workers(cluster.scheduler_address) as executor,
    ):
        assert executor.submit(time.sleep, 1).cancel()
        for _ in range(2):  # the only worker ends that task before these
            executor.submit(time.sleep, 0.1).result(60)
    assert "InvalidStateError" not in caplog.text


def test_a_point_stops_at_enough_errors_whoever_computes_it():
    def rows(runs, snrs, **options):
        return figures(dscdma.monte_carlo(LONE, runs, sweep={"snr_db": snrs}, **options).rows)

    low, middle, high = rows(45, [0, 9, 20], errors=50)
    assert (low["runs"], high["runs"], high["errors"]) == (10, 45, 0)
    assert high["ber_high"] == pytest.approx(3 / (45 * 800))
    assert middle["errors"] >= 50 > rows(middle["runs"] - 1, [9])[0]["errors"]
    with ThreadPoolExecutor(2) as executor:
        assert rows(45, [0, 9, 20], errors=50, executor=executor) == [low, middle, high]


@pytest.mark.parametrize(
    "settings, trainings, warmup",
    [({}, [300, 50], 300), ({}, [None, 50], 200), ({}, [5000], 200), ({"warmup": 0}, [300], 0)],
)
def test_a_sweep_leaves_out_a_warmup_and_states_it(settings, trainings, warmup):
    receivers = [{"name": str(n), "algorithm": "nlms", "training_length": n} for n in trainings]
    study = LONE | {"users": [{"phase": 3}], "receivers": receivers} | settings
    row = dscdma.monte_carlo(study, 3, sweep={"snr_db": [30]}).rows[0]
    assert (row["warmup"], row["start"], row["bits"]) == (warmup, warmup, 3 * (1000 - warmup))
    assert (row["errors"] > 0) == (warmup == 0), "it starts upside down"


@pytest.mark.parametrize("modulation, bits", [("bpsk", 1), ("qpsk", 2)])
def test_the_theory_beside_a_curve(modulation, bits):
    def row(users, receiver):
        study = {"users": users, "modulation": modulation, "receivers": [receiver], "warmup": 500}
        return dscdma.monte_carlo(study | {"snr_db": 6}, 20).rows[0]

    theory = ndtr(-np.sqrt(10**0.6 / bits))
    lone = row([{}], {"algorithm": "matched_filter"})
    assert lone["single_user_ber"] == pytest.approx(theory) == lone["bound_ber"]
    assert lone["ber"] == pytest.approx(theory, rel=0.08)
    assert lone["sinr_db"] == pytest.approx(6, abs=0.1)
    busy = row([{}, *[{"delay": "random", "amplitude": 3}] * 6], {"algorithm": "cgrrf", "rank": 12})
    assert busy["single_user_ber"] == pytest.approx(theory)
    assert 1.2 * theory < busy["bound_ber"] < busy["ber"] < 1.25 * busy["bound_ber"]


def test_the_single_user_curve_in_fading_is_rayleighs():
    study = LONE | {"users": [{"doppler": 0.02}], "snr_db": 10}
    theory = (1 - np.sqrt(5 / 6)) / 2  # at an Eb/N0 of 5
    assert dscdma.monte_carlo(study, 30).rows[0]["single_user_ber"] == pytest.approx(
        theory, rel=0.1
    )


def test_sweeps_make_a_grid(tmp_path):
    receivers = [{"name": "_$\\frac{$", "algorithm": "cgrrf"}]
    results = dscdma.monte_carlo(
        {"users": [{}, {"delay": "random"}], "symbols": 100, "receivers": receivers},
        4,
        sweep={"users": [1, 4, 12], "snr_db": np.array([5, 15])},
    )
    bounds = np.reshape([row["bound_db"] for row in results.rows], (3, 2))
    assert bounds[0] == pytest.approx([5, 15]) and (np.diff(bounds, axis=0) < 0).all()
    results.plot(tmp_path / "a.png")
    assert is_png(tmp_path / "a.png")
    results.plot(tmp_path / "a.pdf")
    assert b"/Type3" not in (tmp_path / "a.pdf").read_bytes()
    results.plot(tmp_path / "a.svg")
    for words in ("Number of users", "Bit error rate", "MMSE", "single user", "first 50 symbols"):
        assert words in (tmp_path / "a.svg").read_text()


def test_table_ii_gives_the_costs_in_the_papers_text():
    counts = multiplications(100)
    assert counts["KRR-APSP (one processor)"] - counts["CGRRF"] == pytest.approx(7 * 100 + 152)
    assert counts["KRR-APSP (q processors)"] - counts["CGRRF"] == pytest.approx(5 * 100 + 40)
