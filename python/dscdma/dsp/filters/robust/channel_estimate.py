"""Tracks the wanted user's response p, where its multipath varies faster than the windows follow.

With p = E[u·d*], R = Q + ppᴴ, where Q holds the noise and the interferers. Q needs a long memory,
but p is a plain mean, and a few symbols give it well. So p has a memory T of its own. After each
block of L symbols, p ← p + L/(L + T) · innovation. While T is shorter than the windows, their
statistics are rewritten as if every past symbol had arrived with the newest p.
"""

import numpy as np

from ...kernels.jit import helper, inlined
from ...kernels.records import Record, new_record
from ...kernels.structs import Struct
from ...kernels.vectors import aligned_zeros, inner, set_scaled, set_sum
from .levels import Levels
from .windows import Windows, blend_correlation

_SHORTEST_BLOCK = 8  # symbols. Shorter blocks follow faster multipath, and each costs a refresh.
_BLOCKS_IN_MEMORY = 3  # waiting for a block's end then adds only a sixth to the estimate's lag
_SHORTEST_MEMORY = 4.0  # symbols: the shortest block then has two thirds of the weight
# A mean over 2T symbols loses N/(2T·SINR) of the SINR. T is at least this many times N/SINR, so
# that tracking never costs more than 1 dB, and a bad filter is not made worse by it.
_SAFE_MEMORY = 2.0
_AGILITY = 1.5  # of the memory's logarithm: more finds the best memory sooner, and strays further
_VARYING = 64  # symbols: with a shorter memory, the response of two dwells ago is out of date


class Progress(Record):
    memory: float  # T, in symbols
    block: int  # symbols in this block
    is_expected: bool  # the block began with an estimate of p
    last_size: float  # νᴴR⁻¹ν for the last innovation ν; 0 if there is none


class ChannelEstimate(Struct):
    scalars: Progress
    response: np.ndarray  # p, as known when this block began
    sum_before: np.ndarray  # the recent window's sum of u·d* then
    innovation: np.ndarray  # the block's mean of u·d*, less the response expected
    last_innovation: np.ndarray


def new(shape: tuple[int, ...]) -> ChannelEstimate:
    vectors = (aligned_zeros(*shape) for _ in range(4))
    return ChannelEstimate(new_record(Progress, memory=_SHORTEST_BLOCK), *vectors)


@inlined
def is_varying(channel: ChannelEstimate, count: int) -> bool:
    """Whether the memory is short, and not only because `count` symbols are few."""
    return channel.scalars.memory < min(_VARYING, count / 2)


@inlined
def count_symbol(channel: ChannelEstimate) -> None:
    channel.scalars.block += 1


@inlined
def block_is_full(channel: ChannelEstimate) -> bool:
    return channel.scalars.block >= max(channel.scalars.memory / _BLOCKS_IN_MEMORY, _SHORTEST_BLOCK)


@helper
def start_block(channel: ChannelEstimate, windows: Windows, share: float) -> None:
    """Expect the windows' p, where the recent one has `share`."""
    blend_correlation(channel.response, windows, share)
    set_scaled(channel.sum_before, 1.0, windows.recent.correlation)
    channel.scalars.block, channel.scalars.is_expected = 0, True


@inlined
def take_for_static(channel: ChannelEstimate, symbols: float) -> None:
    """And learn nothing from this block."""
    progress = channel.scalars
    progress.memory, progress.last_size, progress.is_expected = symbols, 0.0, False


@inlined
def find_innovation(channel: ChannelEstimate, windows: Windows) -> None:
    innovation, mean = channel.innovation, 1 / channel.scalars.block
    set_sum(innovation, mean, windows.recent.correlation, -mean, channel.sum_before)
    set_sum(innovation, 1.0, innovation, -1.0, channel.response)


@helper
def end_block(
    channel: ChannelEstimate, whitened: np.ndarray, levels: Levels, symbols: float, length: int
) -> bool:
    """Adapt T, given R⁻¹ times the innovation. True if T is less than the windows' `symbols`, and
    the response has moved.

    Innovations that keep their direction mean that the estimate lags; noise makes them alternate.
    """
    progress, block = channel.scalars, channel.scalars.block
    size, cosine = max(inner(whitened, channel.innovation).real, 1e-30), 0.0
    if progress.last_size:
        cosine = inner(whitened, channel.last_innovation).real / np.sqrt(size * progress.last_size)
    set_scaled(channel.last_innovation, 1.0, channel.innovation)
    progress.last_size = size
    safe = _SAFE_MEMORY * length * levels.error_power / (levels.output_power + 1e-30)
    memory = progress.memory * np.exp(-_AGILITY * min(max(cosine, -1.0), 1.0))
    memory = max(memory, safe, _SHORTEST_MEMORY)
    if memory + block >= symbols - 1:
        progress.memory = min(memory + block, symbols)
        return False
    progress.memory = memory
    set_sum(channel.response, 1.0, channel.response, block / (block + memory), channel.innovation)
    return True
