"""The paper's system identification experiments (sections V-A and V-B)."""

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..dsp.filters.catalog import make_filter
from .parallel import batches, in_order, run_seed

LENGTH = 50  # N, as in the paper
SPAN = 10  # iterations between measurements
_SHAPING_TAPS = 30  # of the FIR filter that shapes the input's spectrum


@dataclass(frozen=True)
class Experiment:
    """The paper gives no signal power, though ρ is absolute. Here the input and the system's
    noiseless output both have unit power."""

    snr_db: float
    iterations: int
    filters: dict[str, tuple[str, dict[str, Any]]]  # by name: algorithm and options
    change_at: int | None = None


def _run(experiment: Experiment, seed: int) -> np.ndarray:
    chance, count = np.random.default_rng(seed), experiment.iterations
    shaping = chance.standard_normal(_SHAPING_TAPS)
    shaping /= np.linalg.norm(shaping)
    samples = np.convolve(
        chance.standard_normal(count + LENGTH + _SHAPING_TAPS - 2), shaping, "valid"
    )
    u = sliding_window_view(samples, LENGTH)[:, ::-1].astype(np.float32)
    systems = chance.standard_normal((2, LENGTH))
    systems /= [[np.linalg.norm(np.convolve(system, shaping))] for system in systems]
    truth = systems[(np.arange(count) >= (experiment.change_at or count)).astype(int)]
    d = (
        (u * truth).sum(1) + 10 ** (-experiment.snr_db / 20) * chance.standard_normal(count)
    ).astype(np.float32)
    outcome = []
    for algorithm, options in experiment.filters.values():
        adaptive = make_filter(algorithm, np.zeros(LENGTH), dtype=np.float32, **options)
        taps, outputs, updates = [], [], [0]
        for k in range(0, count, SPAN):
            taps.append(adaptive.taps)
            outputs.append(adaptive.process(u[k : k + SPAN], d[k : k + SPAN]))
            updates.append(adaptive.updates)
        mismatch = ((truth[::SPAN] - taps) ** 2).sum(1) / (truth[::SPAN] ** 2).sum(1)
        mse = ((d.reshape(-1, SPAN) - np.array(outputs, float)) ** 2).mean(1)
        outcome.append([mismatch, mse, np.diff(updates) / SPAN])
    return np.array(outcome)


def _run_batch(experiment: Experiment, runs: range) -> np.ndarray:
    return np.sum([_run(experiment, run_seed(0, run)) for run in runs], axis=0)


def learning_curves(
    experiment: Experiment, runs: int, executor: Executor | None, label: str | None = None
) -> dict[str, np.ndarray]:
    """For each filter, rows of mean system mismatch, MSE and update rate, every SPAN iterations."""
    tasks = [(experiment, group) for group in batches(runs)]
    totals = np.sum(list(in_order(executor, _run_batch, tasks, label)), axis=0)
    return dict(zip(experiment.filters, totals / runs))
