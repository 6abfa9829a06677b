"""Speed of the experiment across a radio."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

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


def _watch_trial(path: Path, study: Study) -> float:
    watch, antennas = Watch(), study.scenario.antennas
    samples = play(watch, path, antennas, _SAMPLES)
    if antennas > 1:
        watch.connect(samples, samples := blocks.vector_to_streams(gr.sizeof_gr_complex, antennas))
    watch.listen(samples, _RATE, study, (1290, 5160), antennas=antennas)
    for antenna in range(1, antennas):
        watch.connect((samples, antenna), (watch.front, antenna))
    return millions_a_second(_SAMPLES, watch.run)


def _save_loop(study: Study, path: Path) -> Path:
    """The antennas take turns."""
    columns = []
    for chips in Channel(study.scenario, periodic=True).streams(4096, _LOOP):
        sender = StreamSender(chips.shape[1], _RATE, 1e6, 0.01)
        sender.push(chips)  # so that the loop's first samples hold the tails of its last chips
        columns.append(sender.push(chips))
    np.column_stack(columns).tofile(path)
    return path


def watching(repeats: int) -> Rows:
    study = load_study(resources.folder("examples") / "near_far.yml")
    with tempfile.TemporaryDirectory() as name:
        busy, idle = _save_loop(study, Path(name, "users")), Path(name, "noise")
        np.random.default_rng(0).standard_normal(busy.stat().st_size // 4, np.float32).tofile(idle)
        trials: dict[str, Callable[[], float]] = {
            "watch, locked": partial(_watch_trial, busy, study),
            "watch, searching": partial(_watch_trial, idle, study),
        }
        return rate_rows({"a radio": _RATE / 1e6} | medians(trials, repeats), "MS/s", "a radio")


def watching_an_array(repeats: int) -> Rows:
    """Rates are for each antenna."""
    users = [{"code": "gold5", "delay": "random", "phase": "random", "direction": "random"}] * 8
    jammer = {"bandwidth": 1, "amplitude": 10, "direction": "random"}
    with tempfile.TemporaryDirectory() as name:
        trials: dict[str, Callable[[], float]] = {}
        for antennas in (4, 8):
            scenario = {"antennas": antennas, "users": users, "jammers": [jammer]}
            study = parse_study(scenario | {"receivers": [{}]})
            path = _save_loop(study, Path(name, str(antennas)))
            trials[f"watch, {antennas} antennas"] = partial(_watch_trial, path, study)
        trials = {STOCK: partial(stock_trial, path)} | trials
        return rate_rows(medians(trials, repeats), "MS/s", STOCK)


SECTIONS: dict[str, Callable[[int], Rows]] = {
    "Across a radio, three receivers": watching,
    "Across a radio, an array and the default receiver": watching_an_array,
}
