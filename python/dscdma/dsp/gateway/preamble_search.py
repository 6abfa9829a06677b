"""The correlator's tests: which peaks of the despread power are preambles, and where they start."""

import numpy as np

from ..acquisition.estimators import compiled_peak_offset
from ..kernels import fft
from ..kernels.jit import helper
from ..kernels.jobs import job
from ..kernels.simd import LANES, broadcast, groups, highest, larger, load, splat, store, total
from ..kernels.structs import Struct
from ..kernels.vectors import aligned_zeros, clear, squared
from .block_filter import row_start
from .correlator_bank import Bank, new_bank

# Thresholds are multiples of what chance gives. All but the last only save time.
_LEAST_DEVIATIONS = 3.3  # of the despread power
_LEAST_PRODUCTS = 8.0  # of the differential correlation, at the best shift
# Noise passes this one time in twenty-five. A preamble that can be detected at all gives over 20.
_FURTHER_LAGS, _LEAST_STEADINESS = 4, 8.0
_LEAST_COHERENT = 22.0  # noise passes once in e²² cells, and a block has at most 2 million
_SIDELOBES = 0.15  # of the strongest suspect: weaker ones wait until it has gone
_STRONG = 2.0  # despread power over the mean, less 1: such a packet is decodable at once
_MOST_SUSPECTS = 64  # bounds the time for a block; the rest come up once these are cancelled
_TAKEN_REACH = 6  # half chips: a known packet's echoes, and its clock's drift
_SUSPECT = np.dtype([("score", "f4"), ("code", "i4"), ("delay", "i4"), ("tone", "i4")])
# The time is in half chips from the block's start, and the carrier in cycles a symbol.
_FOUND = np.dtype([("code", "i8"), ("time", "i8"), ("carrier", "f8"), ("gain", "f8")])


class Search(Struct):
    """The tables for some codes, and scratch memory for one task's work."""

    bank: Bank
    spreading: np.ndarray  # by code, tone and chip
    preambles: np.ndarray  # by code: its symbols, and the products of neighbours
    plan: fft.Plan
    best: np.ndarray  # by code and delay: the power at the best tone
    suspects: np.ndarray
    work: np.ndarray
    segment: np.ndarray  # a suspect's symbols times its preamble's
    points: np.ndarray
    found: np.ndarray


def new_search(codes: np.ndarray, preambles: np.ndarray, centre: float, reach: float) -> Search:
    """The arguments are as for `new_bank`, with a row of `preambles` for each code."""
    bank, (count, length), size = new_bank(codes, centre, reach), codes.shape, preambles.shape[1]
    ramps = np.exp(2j * np.pi * np.outer(bank.offsets, np.arange(length) / length))
    return Search(
        bank,
        (codes[:, None] * ramps).astype(np.complex64),
        np.stack([preambles, preambles * np.roll(preambles, -1, 1)], axis=1),
        fft.plan_for(2 * size),
        aligned_zeros(count, bank.powers.shape[2]),
        np.zeros(_MOST_SUSPECTS, _SUSPECT),
        aligned_zeros(5, 2 * size + LANES),
        np.zeros(size, np.complex64),
        aligned_zeros(2 * size, 2, LANES),
        np.zeros(2 * _MOST_SUSPECTS, _FOUND),
    )


@helper
def _find_suspects(search: Search, taken: np.ndarray) -> int:
    """The highest peaks of the bank's powers, but for those near the places `taken`."""
    best, powers, suspects = search.best, search.bank.powers, search.suspects
    (codes, width), tones, count, top = best.shape, powers.shape[1], 0, splat(0.0)
    delays = width - 2
    for code in range(codes):
        for n in groups(width):
            value = load(powers, code * tones * width + n)
            for tone in range(1, tones):
                value = larger(value, load(powers, (code * tones + tone) * width + n))
            store(best, code * width + n, value)
            top = larger(top, value)
    least = max(_LEAST_DEVIATIONS * np.sqrt(search.bank.variance[0]), _SIDELOBES * highest(top))
    for code in range(codes):
        for delay in range(delays):
            score = best[code, delay]
            if not score > least or score < best[code, (delay + 1) % delays]:
                continue
            is_new, place = score > best[code, (delay - 1) % delays], count
            for row in range(len(taken)):
                if taken[row, 0] == code:
                    is_new &= (delay - taken[row, 1] + _TAKEN_REACH) % delays > 2 * _TAKEN_REACH
            if is_new and count == len(suspects):  # it takes the place of the weakest
                place = 0
                for other in range(count):
                    place = other if suspects[other].score < suspects[place].score else place
                is_new = score > suspects[place].score
            if is_new:
                suspect, count = suspects[place], max(count, place + 1)
                suspect.score, suspect.code, suspect.delay = score, code, delay
                for tone in range(tones):
                    if powers[code, tone, delay] == score:
                        suspect.tone = tone
    return count


@helper
def _despread(
    work: np.ndarray, first: int, rows: np.ndarray, chips: np.ndarray, delay: int
) -> None:
    """A block's symbols go into the first two rows of `work`, from column `first` on."""
    _, delays, columns = rows.shape
    for k in range(0, columns - LANES, 2 * LANES):
        a = b = c = d = e = f = g = h = splat(0.0)
        for m in range(len(chips)):
            at, imag = row_start(delay + 2 * m, delays, columns) + k, delays * columns
            cos, sin = splat(chips[m].real), splat(chips[m].imag)
            x, y = load(rows, at), load(rows, imag + at)
            u, v = load(rows, at + LANES), load(rows, imag + at + LANES)
            a, b, c, d = a + x * cos, b + y * sin, c + y * cos, d + x * sin
            e, f, g, h = e + u * cos, f + v * sin, g + v * cos, h + u * sin
        at, imag = first + k, work.shape[1]
        store(work, at, a + b)
        store(work, at + LANES, e + f)
        store(work, imag + at, c - d)
        store(work, imag + at + LANES, g - h)


@helper
def _best_shift(work: np.ndarray, preamble: np.ndarray) -> int:
    """Where the preamble starts among two blocks' symbols, or −1.

    It correlates the products of neighbouring symbols, which need no frequency.
    """
    size, width = preamble.shape[1], work.shape[1]
    for k in groups(2 * size):
        x, y = load(work, k), load(work, width + k)
        u, v = load(work, k + 1), load(work, width + k + 1)
        store(work, 2 * width + k, u * x + v * y)
        store(work, 3 * width + k, v * x - u * y)
    top = splat(0.0)
    for k in range(0, size, 4 * LANES):
        a = b = c = d = e = f = g = h = splat(0.0)
        for lane in range(LANES):
            # A step of LANES symbols on, three of these four pairs of values are used again.
            at = 2 * width + k + lane
            s, t = load(work, at), load(work, at + width)
            u, v = load(work, at + LANES), load(work, at + width + LANES)
            w, x = load(work, at + 2 * LANES), load(work, at + width + 2 * LANES)
            for m in groups(size - 1 - lane):
                y, z = load(work, at + m + 3 * LANES), load(work, at + width + m + 3 * LANES)
                sign = broadcast(preamble, size + lane + m)
                a, b, c, d = a + sign * s, b + sign * t, c + sign * u, d + sign * v
                e, f, g, h = e + sign * w, f + sign * x, g + sign * y, h + sign * z
                s, t, u, v, w, x = u, v, w, x, y, z
        at = 4 * width + k
        for power in (a * a + b * b, c * c + d * d, e * e + f * f, g * g + h * h):
            store(work, at, power)
            top, at = larger(top, power), at + LANES
    shift, peak, chance = 0, highest(top), splat(0.0)
    while shift < size - 1 and work[4, shift] != peak:
        shift += 1
    for k in groups(size):
        x, y = load(work, 2 * width + shift + k), load(work, 3 * width + shift + k)
        chance += x * x + y * y
    return shift if peak > _LEAST_PRODUCTS * (1 - 1 / size) * total(chance) else -1


@helper
def _is_steady(segment: np.ndarray) -> bool:
    """Whether products of symbols a few apart add up too, as they do on any steady carrier."""
    evidence = power = np.float32(0)
    for lag in range(2, 2 + _FURTHER_LAGS):
        products = np.complex64(0)
        for k in range(len(segment) - lag):
            products += segment[k + lag] * segment[k].conjugate()
        evidence += squared(products)
    for k in range(len(segment)):
        power += squared(segment[k])
    return evidence * len(segment) > _LEAST_STEADINESS * power * power


@helper
def _coherent_peak(search: Search) -> tuple[float, float]:
    """The carrier on which the segment adds up best, in cycles a symbol, and that sum or else 0.

    So few suspects come this far that it takes one at a time, in the first lane.
    """
    points, segment, bins = search.points, search.segment, search.plan.bins
    sizes, count, top, power = search.work[2], len(bins), 0, 0.0
    clear(points)
    for k in range(len(segment)):
        points[k, 0, 0], points[k, 1, 0] = segment[k].real, segment[k].imag
    fft.forward(points, search.plan)
    for k in range(count):
        own = points[k, 0, 0] ** 2 + points[k, 1, 0] ** 2
        sizes[bins[k]], power = np.sqrt(own), power + own
    for k in range(count):
        top = k if sizes[k] > sizes[top] else top
    if not sizes[top] ** 2 * count > _LEAST_COHERENT * power:
        return 0.0, 0.0
    offset = compiled_peak_offset(sizes[(top - 1) % count], sizes[top], sizes[(top + 1) % count])
    return (top + offset) / count, np.float64(sizes[top])


@job
def search_preambles(
    search: Search,
    blocks: tuple[np.ndarray, np.ndarray, np.ndarray],
    taken: np.ndarray,
    is_eager: bool,
) -> int:
    """Fill `found` from the bank's powers and three blocks' rows, and return how many there are.

    `taken` and `is_eager` are as in a `Look`.
    """
    work, segment, delays, count = search.work, search.segment, blocks[0].shape[1], 0
    for number in range(_find_suspects(search, taken)):
        suspect, size = search.suspects[number], len(segment)
        chips = search.spreading[suspect.code, suspect.tone]
        preamble = search.preambles[suspect.code]
        for first in range(1 + (is_eager & (suspect.score > _STRONG))):
            for half in range(2):
                _despread(work, half * size, blocks[first + half], chips, suspect.delay)
            shift = _best_shift(work, preamble)
            if shift < 0:
                continue
            for k in range(size):
                sign = preamble[0, k]
                segment[k] = complex(sign * work[0, shift + k], sign * work[1, shift + k])
            if not _is_steady(segment):
                continue
            offset, gain = _coherent_peak(search)
            if gain:
                found, count = search.found[count], count + 1
                found.code, found.gain = suspect.code, gain
                found.time = (first * size + shift) * delays + suspect.delay
                found.carrier = offset + np.rint(search.bank.offsets[suspect.tone] - offset)
    return count
