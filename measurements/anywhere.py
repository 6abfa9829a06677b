"""The default receiver beside RLS, in scenarios drawn at random."""

from concurrent.futures import Executor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from gnuradio.dscdma.dsp.filters.krr_apsp import KrrApsp
from gnuradio.dscdma.dsp.filters.rls import Rls
from gnuradio.dscdma.dsp.simulation.channel import Channel
from gnuradio.dscdma.dsp.simulation.scenario import parse_scenario
from gnuradio.dscdma.experiments.parallel import in_order

from .receivers import Rows
from .tuning import Maker

STRETCH, STRETCHES, TRAINING = 1000, 5, 300
_RUNS, _WIDE_RUNS = 200, 30
_FAMILIES = {"random15": 15, "gold5": 31, "gold6": 63}
RIVALS = [partial(Rls, forgetting=forgetting) for forgetting in (0.999, 0.99)]


class Draw(NamedTuple):
    signature: np.ndarray
    rows: np.ndarray
    sent: np.ndarray
    modulation: str
    fades: bool
    shape: dict[str, int]  # antennas and margin


def _stretches(rng: np.random.Generator, users: int) -> tuple[np.ndarray, np.ndarray]:
    """Each interferer's amplitude in each stretch, and the radio's gain."""

    def strong(most_db: float = 30) -> np.ndarray:
        return 10 ** (rng.uniform(0, most_db, users) / 20)

    amplitudes, gains = [strong(rng.choice([6, 20, 30])) * (rng.random(users) < 0.7)], [1.0]
    while len(gains) < STRETCHES:
        last, some = amplitudes[-1], rng.random(users) < rng.uniform(0.1, 0.8)
        events = (
            np.where(some & (last == 0), strong(), last),  # some join
            last * ~some,  # some leave
            strong() * (last == 0),  # all swap
            strong()[0] * (last > 0),  # all change their power
            np.r_[strong()[:1], last[1:]],  # one does
            last,  # the gain steps
        )
        event = rng.integers(len(events))
        amplitudes.append(events[event])
        gains.append(10 ** rng.uniform(-1, 1) if events[event] is last else gains[-1])
    return np.array(amplitudes).T, np.array(gains)


def draw(seed: int, fades: bool, is_wide: bool = False) -> Draw:
    """A code length, a load, powers, echoes, carrier offsets and four events; if `is_wide`, also
    antennas, a margin and noise jammers."""
    rng = np.random.default_rng([seed, fades])
    family, paths = str(rng.choice([*_FAMILIES, "gold5"])), rng.choice([1, 1, 3, 8])
    length, doppler = _FAMILIES[family], fades * 10 ** rng.uniform(-4.5, -2.7)
    amplitudes, gains = _stretches(rng, rng.integers(1, length // (4 if fades else 2) + 1))
    codes, offset = rng.permutation(length), rng.choice([0, 0, 0.02])

    def user(index: int, **settings: Any) -> dict[str, Any]:
        taps = rng.standard_normal(2 * paths).view(complex) * 0.7 ** np.arange(paths)
        taps[0] *= 1 + abs(taps).max() / abs(taps[0])
        code = f"{family}:{codes[index]}"
        return {"code": code, "multipath": taps.tolist(), "doppler": doppler} | settings

    users = [user(0, frequency_offset=rng.choice([0, 0, 0, 1e-3]) * rng.uniform(-1, 1))]
    for index, levels in enumerate(amplitudes, 1):
        one = user(index, delay=int(codes[-index]), frequency_offset=offset * rng.uniform(-1, 1))
        edges = np.flatnonzero(np.diff(levels, prepend=-1, append=-1)).tolist()
        users += [
            one | {"amplitude": levels[first], "join": first * STRETCH, "leave": end * STRETCH}
            for first, end in zip(edges, edges[1:])
            if levels[first]
        ]
    modulation, snr_db = "qpsk" if rng.random() < 0.25 else "bpsk", rng.uniform(6, 25) + 5 * fades
    settings: dict[str, Any] = {
        "users": users,
        "modulation": modulation,
        "snr_db": snr_db,
        "seed": seed,
    }
    shape = {"antennas": 1, "margin": 0}
    if is_wide:
        shape = {
            "antennas": int(rng.integers(1, 155 // length + 1)),
            "margin": int(rng.integers(9)),
        }
        jammers = [
            {"amplitude": 10 ** rng.uniform(0, 1.5), "bandwidth": 1, "join": int(first)}
            for first in STRETCH * rng.integers(STRETCHES, size=rng.integers(shape["antennas"]))
        ]
        directions = {entry["code"]: rng.uniform(-90, 90) for entry in users}
        settings["users"] = [entry | {"direction": directions[entry["code"]]} for entry in users]
        settings["jammers"] = [jammer | {"direction": "random"} for jammer in jammers]
        settings |= {"antennas": shape["antennas"], "snr_db": snr_db - 5}
    channel, count = Channel(parse_scenario(settings), margin=shape["margin"]), STRETCH * STRETCHES
    rows = channel.chips(0, count) * np.repeat(gains, STRETCH)[:, None].astype(np.float32)
    return Draw(channel.signature, rows, channel.wanted_symbols(0, count), modulation, fades, shape)


def errors(make: Maker, run: Draw, is_trained: bool) -> np.ndarray:
    """Bit errors in each stretch."""
    adaptive, sent = make(run.signature, modulation=run.modulation, **run.shape), run.sent
    known = len(sent) if is_trained else TRAINING
    soft = np.r_[
        adaptive.process(run.rows[:known], sent[:known]), adaptive.process(run.rows[known:])
    ]
    turn = adaptive.constellation.decide(soft) * sent.conj()
    if run.fades and not is_trained:
        # No receiver can keep the sign through a deep fade, so score as if differentially coded.
        turn = turn * np.r_[1, turn[:-1].conj()]
    wrong = np.rint(abs(turn - 1) ** 2 / 4 * adaptive.constellation.bits_per_symbol)
    return wrong.reshape(STRETCHES, -1).sum(1).astype(int)


def falls_short(errors: np.ndarray, rival: np.ndarray) -> np.ndarray:
    """By more than chance, which a few bursts of errors decide."""
    return errors > 1.5 * rival + 15


def compare(seed: int, fades: bool, is_wide: bool) -> np.ndarray:
    """Errors by mode (trained, deciding), by receiver (ours, the better RLS), and by stretch."""
    run = draw(seed, fades, is_wide)
    counts = np.array(
        [[errors(make, run, mode) for make in (KrrApsp, *RIVALS)] for mode in (True, False)]
    )
    return np.stack([counts[:, 0], counts[:, 1:].min(1)], 1)


def anywhere(executor: Executor) -> Rows:
    """Bit errors in scenarios drawn at random, beside the better of two RLS."""
    rows = []
    kinds = {"steady": (False, False), "fading": (True, False), "antennas": (False, True)}
    for kind, arguments in kinds.items():
        seeds = range(1000, 1000 + (_WIDE_RUNS if arguments[1] else _RUNS))
        counts = np.stack(
            list(in_order(executor, compare, [(s, *arguments) for s in seeds], kind)), 2
        )
        for mode, (ours, rival) in zip(("always", f"on {TRAINING}"), counts):
            rows.append(
                {"channel": kind, "trained": mode, "stretches": ours.size}
                | {"errors": ours.sum(), "RLS's errors": rival.sum()}
                | {"falls short": falls_short(ours, rival).sum()}
                | {"RLS falls short": falls_short(rival, ours).sum()}
            )
    return rows
