"""A study's limits hold the truth as often as they say, and it warns where its figures mislead."""

import csv

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.simulation.study import parse_study
from gnuradio.dscdma.experiments.confidence import Sample, count_limits
from gnuradio.dscdma.experiments.totals import Outcome, Totals
from scipy import stats
from scipy.special import ndtr
from support.commands import dscdma as command

SYMBOLS, STUDIES = 1000, 200
EDGES = np.arange(0, SYMBOLS + 1, 100)


def ideal_run(rng, snr, doppler):
    """A receiver that knows its channel. Fading is a sum of Gaussian rays, so it is Rayleigh's."""
    power = np.ones(SYMBOLS)
    if doppler:
        angles = 2 * np.pi * doppler * np.outer(np.arange(SYMBOLS), np.cos(np.pi * rng.random(4)))
        power = abs(np.exp(1j * angles) @ rng.normal(size=8).view(complex)) ** 2 / 8
    soft = np.sqrt(snr * power) + rng.normal(size=SYMBOLS)
    sinr, *sums = (part.reshape(1, -1, 100).sum(2) for part in (power, soft < 0, soft, soft**2))
    counted, unused = np.full_like(sinr := sinr * snr / 100, 100), 0 * sinr
    return Outcome(sinr, *sums, unused, counted, unused, sinr, unused, sinr)


def rayleigh(snr):
    return (1 - np.sqrt(snr / (2 + snr))) / 2


def ideal_studies(snr_db, doppler, runs, errors=np.inf, count=STUDIES):
    """Studies are drawn from one pool of runs, which is far quicker than new runs for each."""
    rng = np.random.default_rng(0)
    study = parse_study(
        {"users": [{"doppler": doppler}], "symbols": SYMBOLS, "receivers": [{"algorithm": "nlms"}]}
    )
    pool = [ideal_run(rng, 10 ** (snr_db / 10), doppler) for _ in range(min(runs * count, 2000))]
    for chosen in np.resize(rng.permutation(len(pool)), (count, runs)):
        totals = Totals({}, study, EDGES)
        for index in chosen:
            totals.add(pool[index])
            if totals.runs >= 10 and totals.has_counted(errors):
                break
        yield totals.rows()[0]


@pytest.mark.parametrize("errors", [1, 4, 300])
def test_errors_that_come_singly_have_poissons_limits(errors):
    low, high = count_limits(Sample(10**6, errors, errors), 0)
    assert [stats.poisson.sf(errors - 1, low), stats.poisson.cdf(errors, high)] == pytest.approx(
        [0.025, 0.025], rel=1e-3
    )


@pytest.mark.parametrize(
    "snr_db, doppler, runs, widest",
    [
        (9, 0, 2, 30),
        (9, 0, 10, 2),
        (11, 0, 5, 12),  # about one error in all
        (30, 1e-5, 10, 200),  # a deep fade in one study of fifty
        (15, 1e-4, 5, 15),
        (20, 3e-3, 10, 3),
    ],
)
def test_the_limits_cover_theory_with_few_runs_and_few_errors(snr_db, doppler, runs, widest):
    snr, rows = 10 ** (snr_db / 10), list(ideal_studies(snr_db, doppler, runs))
    theory = rayleigh(snr) if doppler else ndtr(-np.sqrt(snr))
    # 95 % of 200, less two standard deviations.
    assert sum(row["ber_low"] <= theory <= row["ber_high"] for row in rows) >= 184
    assert np.median([row["ber_high"] for row in rows]) < widest * theory
    # Student's limits are only approximate for a power as skewed as Rayleigh's.
    assert (
        sum(row["sinr_low_db"] - 1e-6 < snr_db < row["sinr_high_db"] + 1e-6 for row in rows) > 176
    )


def test_stopping_at_enough_errors_does_not_raise_the_ber_in_slow_fading():
    rows = list(ideal_studies(15, 1e-4, 100, errors=100, count=20))
    pooled = sum(row["errors"] for row in rows) / sum(row["bits"] for row in rows)
    assert np.mean([row["ber"] for row in rows]) == pytest.approx(pooled, rel=0.1)
    assert pooled == pytest.approx(rayleigh(10**1.5), rel=0.2)


def row_of(user, runs, receiver=None, others=(), **settings):
    receiver = receiver or {"algorithm": "matched_filter"}
    study = {"users": [{"code": "barker:7"} | user, *others], "receivers": [receiver]}
    return dscdma.monte_carlo(study | {"symbols": 400} | settings, runs).rows[0]


def test_a_study_says_when_its_runs_are_too_few():
    rls = {"algorithm": "rls", "forgetting": 0.95}
    slow = row_of({"doppler": 1e-5}, 20, rls, snr_db=30, warmup=200)
    assert slow["warning"] == "too few runs" and slow["ber_high"] > rayleigh(1000)
    assert slow["single_user_ber"] == pytest.approx(rayleigh(1000), rel=1e-3)
    assert "warning" not in row_of({"doppler": 3e-3}, 30, rls, snr_db=10, warmup=200)
    stranger = {"amplitude": 2, "delay": "random", "phase": "random"}
    assert "too few runs" in row_of({}, 10, others=[stranger])["warning"]
    assert row_of({}, 4)["warning"] == "too few runs" and "warning" not in row_of({}, 10)


class WithoutTaps:
    def __init__(self, signature):
        self._code = signature

    def process(self, u, d=None):
        return u @ self._code


@pytest.mark.parametrize("algorithm", ["matched_filter", WithoutTaps])
@pytest.mark.parametrize(
    "user, snr_db, is_inverted",
    [
        ({"phase": "random"}, 15, True),
        ({"doppler": 1e-2}, 15, True),
        ({"phase": 3}, 3, True),
        ({}, -20, False),
        ({"phase": np.pi / 2}, 15, False),
    ],
)
def test_a_study_says_when_the_output_was_inverted(algorithm, user, snr_db, is_inverted):
    row = row_of(user, 8, {"algorithm": algorithm}, snr_db=snr_db)
    assert row["ber"] > 0.1 and ("inverted" in row.get("warning", "")) == is_inverted


def test_the_table_the_file_and_the_plot_all_carry_a_warning(tmp_path):
    (tmp_path / "s.yml").write_text(
        "{symbols: 400, users: [{phase: 3}, {amplitude: 3, phase: 1, delay: 5}], warmup: 200,"
        " receivers: [{algorithm: rls}, {name: plain, algorithm: matched_filter}]}"
    )
    outputs = ("--csv", "a.csv", "--plot", "a.svg")
    done = command("simulate", "s.yml", "--runs", 8, "--workers", 1, *outputs, cwd=tmp_path)
    assert ["inverted" in line for line in done.stdout.splitlines()] == [False, False, True]
    assert "upside down" in done.stderr
    trained, plain = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    assert "inverted" in plain["warning"] and "inverted" not in trained["warning"]
    assert float(plain["bound_db"]) < float(plain["widely_linear_bound_db"]) <= 15
    assert "plain (inverted" in (tmp_path / "a.svg").read_text()
