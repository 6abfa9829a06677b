"""How many users a receiver carries, against its margin and its antennas."""

from concurrent.futures import Executor
from typing import Any

import numpy as np
from gnuradio.dscdma.dsp.filters.krr_apsp import KrrApsp
from gnuradio.dscdma.dsp.simulation.channel import Channel
from gnuradio.dscdma.dsp.simulation.scenario import parse_scenario
from gnuradio.dscdma.dsp.units import decibels
from gnuradio.dscdma.experiments.parallel import in_order, run_seed

_RUNS, _TRAINING = 30, 1000
_ENOUGH_DB = 10  # a BER of 8e-4
_WINDOWS = ((1, 0), (1, 15), (1, 31), (2, 0), (2, 15), (4, 0), (4, 15))  # antennas and margin
_SHOWN = (8, 16, 24, 48)  # users


def _run(antennas: int, margin: int, users: int, run: int) -> np.ndarray:
    """The SINR in dB of the default receiver after its training, and of the MMSE filter."""
    drawn = {"code": "random31"} | dict.fromkeys(("delay", "phase", "direction"), "random")
    everyone = [drawn] + [drawn | {"amplitude": 10**0.5}] * (users - 1)
    scenario = {"users": everyone, "antennas": antennas, "seed": run_seed(5, run)}
    channel = Channel(parse_scenario(scenario), margin=margin)
    adaptive = KrrApsp(channel.signature, antennas=antennas, margin=margin)
    adaptive.process(channel.chips(0, _TRAINING), channel.wanted_symbols(0, _TRAINING))
    (sinr,) = channel.sinr(adaptive.taps[None], np.array([_TRAINING]))
    return decibels(np.array([sinr, channel.bound(_TRAINING)]))


def _row(executor: Executor, antennas: int, margin: int) -> dict[str, Any]:
    means: dict[int, np.ndarray] = {}

    def mean_db(users: int) -> np.ndarray:
        if users not in means:
            tasks = [(antennas, margin, users, run) for run in range(_RUNS)]
            means[users] = np.mean(list(in_order(executor, _run, tasks, None)), 0)
        return means[users]

    def most_users(column: int) -> int:
        """By bisection: a run keeps its users as more are added, so the SINR only falls."""
        carried, too_many = 1, 48 * antennas
        while too_many - carried > 1:
            users = (carried + too_many) // 2
            is_carried = mean_db(users)[column] >= _ENOUGH_DB
            carried, too_many = (users, too_many) if is_carried else (carried, users)
        return carried

    row = {"antennas": antennas, "margin": margin, "taps": antennas * (31 + 2 * margin)}
    cells = {f"{users} users": "{:.1f} ({:.1f})".format(*mean_db(users)) for users in _SHOWN}
    return row | cells | {f"users at {_ENOUGH_DB} dB": f"{most_users(0)} ({most_users(1)})"}


def capacity(executor: Executor) -> list[dict[str, Any]]:
    """Users carried against margin and antennas, with the MMSE filter's figures in brackets."""
    return [_row(executor, *window) for window in _WINDOWS]
