"""The receivers after 128 training symbols, in channels that move."""

from concurrent.futures import Executor

import numpy as np
from gnuradio.dscdma.dsp.filters.robust import options as parts
from gnuradio.dscdma.experiments.parallel import in_order, run_seed

from .moving import Draw, Echoes, SlidingClocks, pooled_sinr_db
from .receivers import Rows
from .tuning import Columns, Maker, ablated, all_makers, by_column, tuned

_TRAINING, _SYMBOLS, _RUNS, _JOIN_RUNS = 128, 1500, 40, 200
CASES: dict[str, Echoes | SlidingClocks] = {
    "steady": Echoes(15, (10,) * 4, echoes=((2, -6),)),
    "weak": Echoes(5, (0,) * 3, echoes=((2, -8),)),
    "very weak": Echoes(1, (0,) * 2, echoes=((2, -8),)),
    "walking": Echoes(18, (6,) * 3, 4e-4),
    "walking, crowded": Echoes(18, (3,) * 7, 6e-4),
    "driving": Echoes(20, (6,) * 2, 1.5e-3),
    "driving, N = 127": Echoes(18, (6,) * 4, 8e-4, family="gold7"),
    "driving, alone": Echoes(20, (), 2.5e-3),
    "driving, weak": Echoes(7, (), 2.5e-3),
    "racing": Echoes(20, (6,) * 2, 5e-3),
    "sliding clocks": SlidingClocks(20, (20,) * 4, 40),
}


def upright_output(make: Maker, draw: Draw) -> np.ndarray:
    """The output on its own decisions, times the symbols sent."""
    adaptive = make(draw.signature)
    adaptive.process(draw.rows[:_TRAINING], draw.sent[:_TRAINING])
    return adaptive.process(draw.rows[_TRAINING:]).real * draw.sent[_TRAINING:]


def _scores(case: Echoes | SlidingClocks, columns: Columns, runs: int) -> dict[str, np.ndarray]:
    """For each setting of each column: the SINR in dB, and the runs that end lost."""
    draws = (case.draw(np.random.default_rng(run_seed(1, run)), _SYMBOLS) for run in range(runs))
    outputs = np.stack(
        [[upright_output(make, d) for make in all_makers(columns)] for d in draws], 1
    )
    lost = np.sum(np.mean(outputs[..., -400:] < 0, -1) > 0.2, -1)
    return by_column(columns, np.c_[[pooled_sinr_db(runs) for runs in outputs], lost])


def _sinrs(executor: Executor, columns: Columns) -> Rows:
    tasks = [(case, columns, _RUNS) for case in CASES.values()]
    return [
        {"case": case} | {name: f"{own[:, 0].max():.1f}" for name, own in scores.items()}
        for case, scores in zip(CASES, in_order(executor, _scores, tasks, "cases"))
    ]


def moving(executor: Executor) -> Rows:
    """SINR on a receiver's own decisions, in channels that move."""
    return _sinrs(executor, tuned("NLMS", "RLS"))


def moving_ablation(executor: Executor) -> Rows:
    """SINR in channels that move, with each part that serves them switched off."""
    missing = {
        "channel tracking": parts.CHANNEL_TRACKING,
        "window shortening": parts.WINDOW_SHORTENING,
        "the paths as a prior": parts.PATH_PRIOR,
        "projections": parts.PROJECTIONS,
    }
    return _sinrs(executor, ablated(missing))


def moving_joins(executor: Executor) -> Rows:
    """Runs out of 200 that end inverted or captured, when a +30 dB user joins such a channel."""
    names = ("steady", "weak", "walking", "driving", "driving, alone", "driving, weak", "racing")
    cases = [case for name in names if isinstance(case := CASES[name], Echoes)]
    tasks = [
        (case._replace(newcomer=(30, 500)), tuned("NLMS", "RLS"), _JOIN_RUNS) for case in cases
    ]
    return [
        {"case": case} | {name: int(own[:, 1].min()) for name, own in scores.items()}
        for case, scores in zip(names, in_order(executor, _scores, tasks, "cases"))
    ]
