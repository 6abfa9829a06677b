"""The robust variant's parts, put together."""

import numpy as np

from ...kernels.records import new_record
from ...kernels.structs import Struct
from ...kernels.vectors import aligned_zeros
from . import channel_estimate, combination, cusum, gain_loop, lock, onset, solver, windows
from .channel_estimate import ChannelEstimate
from .combination import Combination
from .cusum import Cusum
from .gain_loop import GainLoop
from .levels import Levels
from .lock import Lock
from .onset import Onset
from .options import SHORTEST_INTERVAL, Options
from .solver import Solver
from .windows import Windows


class State(Struct):
    scalars: Options
    taps: np.ndarray
    misfit: np.ndarray  # z: the part of the filter that no path of the wanted user explains
    windows: Windows
    levels: Levels
    cusum: Cusum
    onset: Onset
    solver: Solver
    combination: Combination
    gain_loop: GainLoop
    lock: Lock
    channel: ChannelEstimate


def new_state(
    taps: np.ndarray,
    signature: np.ndarray,
    places: np.ndarray,
    rank: int,
    weights: np.ndarray,
    order: int,
) -> State:
    """Each row of `places` says where one antenna's samples are in `taps`, and `signature` is what
    one antenna should see of the wanted user."""
    length, krylov = places.size, solver.new(taps, signature, places, rank)
    return State(
        scalars=new_record(Options, length=length, shortest_interval=SHORTEST_INTERVAL),
        taps=taps,
        misfit=aligned_zeros(*taps.shape),
        windows=windows.new(length, len(taps)),
        levels=new_record(Levels),
        cusum=cusum.new(taps.shape),
        onset=onset.new(places, len(taps)),
        solver=krylov,
        combination=combination.new(taps),
        gain_loop=gain_loop.new(taps, weights, order, length, lock.SPELL),
        lock=lock.new(krylov.priors.start[0]),
        channel=channel_estimate.new(taps.shape),
    )
