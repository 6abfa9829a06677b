"""A turbo code of rate 1/2 for any number of bits. docs/reference/frames.md defines it.

Its two encoders have sixteen states, so a whole step of the trellis is one SIMD value.
"""

from functools import lru_cache

import numpy as np

from ..kernels.jit import helper, kernel
from ..kernels.simd import LANES, broadcast, highest, larger, load, picker, splat, store

MEMORY = 4  # bits of state, and steps that clear it
_MOST_ITERATIONS = 12  # a frame that needs more is rare, and one that fails stops sooner
_TRUST = 0.75  # in the other decoder: the max-log rule overstates what it knows
_SUREST = 50.0  # keeps sums along the longest trellis precise in float32
_IMPOSSIBLE = -1e9  # the metric of a state that cannot be, which no sum reaches

# A state holds the last four feedback bits, the newest lowest.
_STATES = np.arange(LANES)
_BITS = [_STATES >> k & 1 for k in range(MEMORY)]
_AFTER_ZERO = (_STATES << 1 & LANES - 1) | (_BITS[2] ^ _BITS[3])
_from_low, _from_high = picker(_STATES >> 1), picker(_STATES >> 1 | LANES // 2)
_after_zero, _after_one = picker(_AFTER_ZERO), picker(_AFTER_ZERO ^ 1)
_first_lane = picker([0] * LANES)
# By state: the input and the parity of the branch from its low predecessor, the parity of the
# branch that leaves it with input 0, and the metric at either end of the trellis.
_TABLE = np.array(
    [
        1 - 2 * (_BITS[0] ^ _BITS[3]),
        1 - 2 * (_BITS[0] ^ _BITS[3] ^ _BITS[1]),
        1 - 2 * _BITS[0],
        np.where(_STATES, _IMPOSSIBLE, 0),
    ],
    np.float32,
)


def coded_bits(bits: int) -> int:
    return 2 * bits + 4 * MEMORY


@lru_cache(maxsize=64)
def shuffle_order(count: int) -> np.ndarray:
    """A permutation that takes neighbours far apart: steps of the golden ratio, with dither."""
    index = np.arange(count, dtype=np.uint32)
    dither = index * index * index * np.uint32(0x85EBCA6B) // np.uint32(count // 16 + 1)
    return np.argsort(index * np.uint32(0x9E3779B9) + dither, kind="stable")


@kernel
def _encode(coded: np.ndarray, bits: np.ndarray, order: np.ndarray) -> None:
    count = len(bits)
    for second in range(2):
        state = 0
        for k in range(count + MEMORY):
            feedback = (state >> 2 ^ state >> 3) & 1
            bit = feedback if k >= count else np.int64(bits[order[k] if second else k])
            parity = bit ^ state & 1
            if k >= count:
                coded[2 * (k + second * MEMORY)] = bit
                coded[2 * (k + second * MEMORY) + 1] = parity
            elif k & 1 == second:
                coded[2 * k], coded[2 * k + 1] = bits[k], parity
            state = (state << 1 | bit ^ feedback) & LANES - 1


def encode(bits: np.ndarray) -> np.ndarray:
    """Each bit and a parity bit, then the two tails, as uint8."""
    coded = np.empty(coded_bits(len(bits)), np.uint8)
    _encode(coded, bits, shuffle_order(len(bits)))
    return coded


@helper
def _weigh(
    news: np.ndarray,
    inputs: np.ndarray,
    parities: np.ndarray,
    forward: np.ndarray,
    table: np.ndarray,
) -> None:
    """One max-log BCJR pass: `news` is what the rest of the trellis says about each input."""
    input_in, parity_in, parity_out = load(table, 0), load(table, LANES), load(table, 2 * LANES)
    metric = load(table, 3 * LANES)
    for k in range(len(inputs)):
        store(forward, k * LANES, metric)
        branch = broadcast(inputs, k) * input_in + broadcast(parities, k) * parity_in
        metric = larger(_from_low(metric) + branch, _from_high(metric) - branch)
        if k & 31 == 31:
            metric -= _first_lane(metric)
    metric = load(table, 3 * LANES)
    for k in range(len(inputs) - 1, -1, -1):
        branch, before = broadcast(parities, k) * parity_out, load(forward, k * LANES)
        zero, one = _after_zero(metric) + branch, _after_one(metric) - branch
        news[k] = np.float32(0.5) * (highest(before + zero) - highest(before + one))
        bias = splat(inputs[k])
        metric = larger(zero + bias, one - bias)
        if k & 31 == 31 and k < len(inputs) - MEMORY:
            metric -= _first_lane(metric)


@kernel
def _decode(
    bits: np.ndarray,
    soft: np.ndarray,
    order: np.ndarray,
    work: np.ndarray,
    forward: np.ndarray,
    table: np.ndarray,
) -> None:
    count, inputs, parities, news, prior = len(bits), work[0], work[1], work[2], work[3]
    trust, surest, best, stalled = np.float32(_TRUST), np.float32(_SUREST), len(bits), 0
    for half in range(2 * _MOST_ITERATIONS):
        second = half & 1
        for k in range(count):
            at = order[k] if second else k
            inputs[k] = soft[2 * at] + prior[at]
            parities[k] = soft[2 * k + 1] if k & 1 == second else np.float32(0)
        for k in range(count, count + MEMORY):
            at = 2 * (k + second * MEMORY)
            inputs[k], parities[k] = soft[at], soft[at + 1]
        _weigh(news, inputs, parities, forward, table)
        changed = 0
        for k in range(count):
            at = order[k] if second else k
            bit = inputs[k] + news[k] < 0
            changed += bit != bits[at]
            bits[at], prior[at] = bit, min(max(trust * news[k], -surest), surest)
        if half and not changed:
            return
        # A decoder that will succeed changes its mind less and less.
        stalled = stalled + 1 if changed >= best else 0
        best = min(best, changed) if half > 1 else best
        if stalled >= 4 and changed > count // 24:
            return


def decode(soft: np.ndarray) -> np.ndarray:
    """The likeliest bits. `soft` is half of each log-likelihood ratio, positive for a 0."""
    count = (len(soft) - 4 * MEMORY) // 2
    bits, work = np.zeros(count, np.uint8), np.zeros((4, count + MEMORY), np.float32)
    limited = np.fmax(np.fmin(soft, _SUREST, dtype=np.float32), np.float32(-_SUREST))
    forward = np.empty((count + MEMORY, LANES), np.float32)
    _decode(bits, limited, shuffle_order(count), work, forward, _TABLE)
    return bits
