"""Speed of the experiment across a radio."""

from functools import partial

import numpy as np
from gnuradio import blocks, gr

from .. import resources
from ..blocks.link import Watch
from ..dsp.frontend.stream_sender import StreamSender
from ..dsp.simulation.channel import Channel
from ..dsp.simulation.study import Study, load_study, parse_study
from .packets import STOCK, stock_trial
from .timing import Rows, medians, millions_a_second, play, rate_rows

_RATE, _SAMPLES = 2e6, 4_000_000
_LOOP = 16 * 1024  # symbols: whole periods of the known sequence


def _watch_trial(loop: np.ndarray, study: Study) -> float:
    watch, antennas = Watch(), study.scenario.antennas
    samples = play(watch, loop, _SAMPLES)
    if antennas > 1:
        watch.connect(samples, samples := blocks.vector_to_streams(gr.sizeof_gr_complex, antennas))
    watch.listen([(samples, port) for port in range(antennas)], _RATE, study, (1290, 5160))
    return millions_a_second(_SAMPLES, watch.run)


def _loop(study: Study) -> np.ndarray:
    """With a column for each antenna."""
    columns = []
    for chips in Channel(study.scenario, periodic=True).streams(4096, _LOOP):
        sender = StreamSender(chips.shape[1], _RATE, 1e6, 0.01)
        sender.push(chips)  # so that the loop's first samples hold the tails of its last chips
        columns.append(sender.push(chips))
    return np.column_stack(columns)


def watching(repeats: int) -> Rows:
    study = load_study(resources.folder("examples") / "near_far.yml")
    busy = _loop(study)
    idle = np.random.default_rng(0).standard_normal(2 * len(busy), np.float32).view(np.complex64)
    trials = {
        "watch, locked": partial(_watch_trial, busy, study),
        "watch, searching": partial(_watch_trial, idle, study),
    }
    return rate_rows({"a radio": _RATE / 1e6} | medians(trials, repeats), "MS/s", "a radio")


def watching_an_array(repeats: int) -> Rows:
    """Rates are for each antenna."""
    users = [{"code": "gold5", "delay": "random", "phase": "random", "direction": "random"}] * 8
    jammer = {"bandwidth": 1, "amplitude": 10, "direction": "random"}
    trials = {}
    for antennas in (4, 8):
        study = parse_study(
            {"antennas": antennas, "users": users, "jammers": [jammer], "receivers": [{}]}
        )
        trials[f"watch, {antennas} antennas"] = partial(_watch_trial, loop := _loop(study), study)
    trials = {STOCK: partial(stock_trial, loop.ravel())} | trials
    return rate_rows(medians(trials, repeats), "MS/s", STOCK)
