"""The six figures of the paper, and the measurements behind its claims."""

from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np

from ..dsp.simulation.study import parse_study
from ..dsp.units import decibels
from ..formats.files import write_csv
from . import plotting
from .identification import SPAN, Experiment, learning_curves
from .monte_carlo import MonteCarlo
from .results import Results

Claims = list[tuple[str, str]]


def multiplications(n: Any, rank: int = 5, m: int = 10, q: int = 5, r: int = 1) -> dict[str, Any]:
    """Table II: multiplications for each iteration."""
    krylov = (rank - 1) * n**2 / m + ((5 * rank - 4) / m + 4) * n + 2 * (rank - 1)
    alpha, beta = (q + r + m - 2) / m, (r + m - 1) / m
    return {
        "NLMS": 3 * n + 2,
        "RLS": 4 * n**2 + 4 * n + 1,
        "CGRRF": krylov,
        "KRR-APSP (one processor)": krylov
        + alpha * rank * n
        + (4 * q + 2 * r) * rank
        + (r + 7) * q
        + 2,
        "KRR-APSP (q processors)": krylov + beta * rank * n + (2 * r + 4) * rank + r + 9,
    }


def _krr(**options: Any) -> tuple[str, dict[str, Any]]:
    return "krr_apsp", {
        "variant": "paper",
        "toeplitz": True,
        "step": 0.03,
        "error_bound": 0.15,
    } | options


def _sudden(**options: Any) -> tuple[str, dict[str, Any]]:
    return _krr(**{"step": 0.05, "error_bound": 0.1, "rank": 5} | options)


_IDENTIFICATION = {
    "identification_rank": (
        "System identification for D = 3, 5, 8 (q = 4, SNR 15 dB)",
        Experiment(15, 8000, {f"D = {rank}": _krr(rank=rank, projections=4) for rank in (3, 5, 8)}),
    ),
    "identification_projections": (
        "System identification for q = 1 to 8 (D = 8, SNR 15 dB)",
        Experiment(
            15,
            2000,
            {f"q = {q}": _krr(rank=8, projections=q) for q in (1, 2, 3, 5, 8)}
            | {"NLMS": ("nlms", {"step": 0.03})},
        ),
    ),
    "identification_change": (
        "The system changes at iteration 1000 (D = 5, SNR 20 dB)",
        Experiment(
            20,
            2000,
            {f"KRR-APSP q = {q}": _sudden(projections=q) for q in (1, 5)}
            | {"CGRRF": ("cgrrf", {"toeplitz": True}), "NLMS": ("nlms", {"step": 0.05})},
            change_at=1000,
        ),
    ),
}
# For claims that no figure covers.
_EXTRA = Experiment(
    20,
    2000,
    {f"m = {m}": _sudden(refresh=m) for m in (10, 100)}
    | {f"rho = {bound}": _sudden(error_bound=bound) for bound in (0.3, 0.6)}
    | {"KRR-APSP, full R": _sudden(toeplitz=False), "CGRRF, full R": ("cgrrf", {})},
    change_at=1000,
)


def cdma_scenario(dynamic: bool, **options: Any) -> dict[str, Any]:
    """Section V-C. `options` go to KRR-APSP."""
    other = {"delay": "random"}
    users = [other | {"amplitude": 2, "leave": 1000}] * 3 + [other | {"amplitude": 2, "join": 1000}]
    options = {"variant": "paper", "error_bound": 0.1 if dynamic else 0.01} | options
    receivers = [{"name": f"KRR-APSP q = {q}", "projections": q} | options for q in (1, 5)]
    return {
        "real": True,
        "snr_db": 10 if dynamic else 15,
        "users": [{}, *(users if dynamic else [other] * 7)],
        "receivers": [*receivers, {"name": "CGRRF", "algorithm": "cgrrf"}],
    }


def _complexity(folder: Path, suffix: str) -> Claims:
    lengths = np.arange(10, 201, 5)
    counts = multiplications(lengths)
    write_csv(folder / "complexity.csv", ["N", *counts], zip(lengths, *counts.values()))
    with plotting.figure(
        folder / f"complexity{suffix}", "Table II for D = 5, m = 10, q = 5, r = 1"
    ) as (axes,):
        for name, count in counts.items():
            axes.plot(lengths, count, label=name)
        plotting.legend(axes)
        plotting.logarithmic(axes)
        axes.set(xlabel="Filter length N (taps)", ylabel="Multiplications for each iteration")
    return [(f"multiplications, N = {n}", _listed(multiplications(n), "{:.0f}")) for n in (50, 200)]


def _listed(values: dict[str, Any], style: str = "{:.1f}") -> str:
    return "; ".join(f"{name}: {style.format(value)}" for name, value in values.items())


def _identification_claims(name: str, curves: dict[str, np.ndarray]) -> Claims:
    claims = []
    last = SPAN * next(iter(curves.values())).shape[1]
    for first, end in ((200, 400), (800, 1000), (1200, 1400), (last - 200, last)):
        means = {key: rows[:, first // SPAN : end // SPAN].mean(1) for key, rows in curves.items()}
        for row, quantity in enumerate(("mismatch dB", "MSE dB", "update rate %")):
            values = {
                key: decibels(mean[row]) if row < 2 else 100 * mean[row]
                for key, mean in means.items()
            }
            claims.append((f"{name}, {quantity}, {first}-{end}", _listed(values)))
    return claims


def _identification(
    folder: Path, suffix: str, name: str, title: str, curves: dict[str, np.ndarray]
) -> None:
    iterations = SPAN * np.arange(next(iter(curves.values())).shape[1])
    columns = {"iteration": iterations}
    with plotting.figure(folder / f"{name}{suffix}", title, columns=2) as panels:
        for row, (axes, quantity) in enumerate(zip(panels, ("System mismatch (dB)", "MSE (dB)"))):
            for key, rows in curves.items():
                columns[f"{key}: {quantity}"] = decibels(rows[row])
                axes.plot(iterations, decibels(rows[row]), label=key)
            axes.set(xlabel="Iteration", ylabel=quantity)
        plotting.legend(panels[0])
    write_csv(folder / f"{name}.csv", list(columns), zip(*columns.values()))


def _cdma_claims(name: str, curves: dict[str, dict[str, np.ndarray]]) -> Claims:
    lines = {key: curve["exact_sinr_db"] for key, curve in curves.items()} | {
        "MMSE": curves["CGRRF"]["bound_db"]
    }
    symbols, claims = curves["CGRRF"]["symbol"], []
    for first, end in ((100, 300), (800, 1000), (1050, 1100), (1100, 1300), (1800, 2000)):
        inside = (first <= symbols) & (symbols < end)
        means = {key: decibels(np.mean(10 ** (line[inside] / 10))) for key, line in lines.items()}
        claims.append((f"{name}, SINR dB, {first}-{end}", _listed(means)))
    return claims


def _uninterrupted(scenario: dict[str, Any], runs: int, executor: Executor | None) -> Results:
    study = MonteCarlo(parse_study(scenario), runs)
    study.run(executor, progress=True)
    return study.results()


def _cdma(folder: Path, suffix: str, dynamic: bool, runs: int, executor: Executor | None) -> Claims:
    name = "cdma_dynamic" if dynamic else "cdma_static"
    title = (
        "Four users become two at symbol 1000 (SNR 10 dB)"
        if dynamic
        else "Eight equal users (SNR 15 dB)"
    )
    main, rare = (
        _uninterrupted(cdma_scenario(dynamic, refresh=m), runs, executor) for m in (10, 100)
    )
    main.plot(folder / f"{name}{suffix}", title)
    curves, shared = main.curves[0], main.curves[0]["CGRRF"]
    columns = {
        "symbol": shared["symbol"],
        "MMSE: SINR (dB)": shared["bound_db"],
        "MMSE: BER": shared["bound_ber"],
    }
    for key, curve in curves.items():
        columns |= {f"{key}: SINR (dB)": curve["exact_sinr_db"], f"{key}: BER": curve["ber"]}
    write_csv(folder / f"{name}.csv", list(columns), zip(*columns.values()))
    return _cdma_claims(name, curves) + _cdma_claims(
        f"{name} with m = 100 in KRR-APSP", rare.curves[0]
    )


def reproduce(folder: Path, runs: int, executor: Executor | None, suffix: str = ".png") -> Claims:
    """Write a picture and a CSV for each figure, and return the figures behind the claims."""
    claims = _complexity(folder, suffix)
    for name, (title, experiment) in _IDENTIFICATION.items():
        curves = learning_curves(experiment, runs, executor, name)
        _identification(folder, suffix, name, title, curves)
        claims += _identification_claims(name, curves)
    claims += _identification_claims(
        "variations", learning_curves(_EXTRA, runs, executor, "variations")
    )
    for dynamic in (False, True):
        claims += _cdma(folder, suffix, dynamic, runs, executor)
    return claims
