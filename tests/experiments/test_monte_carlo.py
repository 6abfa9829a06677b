from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.experiments.paper import multiplications
from scipy.special import ndtr
from support.commands import is_png

LONE = {"users": [{}], "symbols": 1000, "receivers": [{"algorithm": "matched_filter"}]}
BUSY = {"users": [{}, {"delay": "random", "amplitude": 3, "leave": 155}], "symbols": 300}


def test_confidence_intervals_cover_the_theory_as_often_as_stated():
    rows = [
        dscdma.monte_carlo(LONE | {"snr_db": 3, "seed": seed}, 10).rows[0] for seed in range(100)
    ]
    assert 88 <= sum(row["ber_low"] < ndtr(-(10**0.15)) < row["ber_high"] for row in rows) <= 99
    assert rows[0]["exact_sinr_db"] == pytest.approx(3) == rows[0]["bound_db"]


def test_results_do_not_depend_on_the_workers():
    alone = dscdma.monte_carlo(BUSY, 25, sweep={"rank": [1, 4]})
    assert [(row["start"], row["end"]) for row in alone.rows[:2]] == [(0, 155), (155, 300)]
    for executor in (ThreadPoolExecutor(3), ProcessPoolExecutor(2, get_context("spawn"))):
        with executor:
            assert (
                dscdma.monte_carlo(BUSY, 25, sweep={"rank": [1, 4]}, executor=executor).rows
                == alone.rows
            )


def test_on_a_local_dask_cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.Client(n_workers=2, host="127.0.0.1", dashboard_address=None) as client:
        assert (
            dscdma.monte_carlo(BUSY, 25, executor=client.get_executor()).rows
            == dscdma.monte_carlo(BUSY, 25).rows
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


def test_ctrl_c_keeps_the_finished_points():
    class Interrupted(ThreadPoolExecutor):
        def submit(self, function, study, runs):
            future = super().submit(function, study, runs)
            if study.scenario.snr_db == 9:
                future.result = lambda: (_ for _ in ()).throw(KeyboardInterrupt)
            return future

    with Interrupted(1) as executor:
        results = dscdma.monte_carlo(LONE, 3, sweep={"snr_db": [3, 6, 9, 12]}, executor=executor)
    assert (
        not results.complete
        and results.rows == dscdma.monte_carlo(LONE, 3, sweep={"snr_db": [3, 6]}).rows
    )


@pytest.mark.parametrize(
    "sweep, reason",
    [
        ({"snr": [1]}, "did you mean 'snr_db'"),
        ({"rank": [0]}, "rank"),
        ({"rank": 3}, "list"),
        ({"rank": range(1001)}, "limit"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_run(sweep, reason):
    with pytest.raises(ValueError, match=reason):
        dscdma.monte_carlo(BUSY, sweep=sweep)


def test_table_ii_gives_the_costs_in_the_papers_text():
    counts = multiplications(100)
    assert counts["KRR-APSP (one processor)"] - counts["CGRRF"] == pytest.approx(7 * 100 + 152)
    assert counts["KRR-APSP (q processors)"] - counts["CGRRF"] == pytest.approx(5 * 100 + 40)
