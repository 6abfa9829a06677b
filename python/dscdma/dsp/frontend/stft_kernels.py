"""The inner loops of `stft.py`. Each SIMD lane holds one frame.

Frames start a hop apart. So the samples are first laid out with a column for each hop, where the
same sample of sixteen frames in a row is one SIMD value.
"""

import math

import numpy as np

from ..kernels import fft
from ..kernels.fft import POINT
from ..kernels.jit import helper
from ..kernels.jobs import job
from ..kernels.quantiles import nth_smallest
from ..kernels.simd import (
    LANES,
    broadcast,
    groups,
    highest,
    if_above,
    larger,
    load,
    splat,
    square_root,
    store,
    total,
)
from ..kernels.structs import Struct
from ..kernels.vectors import aligned_zeros

TILES = 3  # in a stretch: the one that matters, and one on each side
_SPREAD = 2  # bands on each side that a band's background is extended to: a user's skirts
# The background is read at this quantile of the bins. A lower one lets a jammer fill more of them,
# and makes a code's uneven spectrum stand out more.
_QUANTILE = 0.3
_BESIDE = 1.5  # times the background, from which a bin is turned down if its neighbour stands out
_PROMINENT = 6.0  # times a lone bin's mark. Less finds weaker jammers, and takes users for one.
_ROWS_AT_ONCE = 64  # of the columns, which then stay in the cache

Frames = tuple[int, int, int]  # the hop in samples, the first frame's number, and how many


class Window(Struct):
    plan: fft.Plan
    taper: np.ndarray
    importance: np.ndarray  # how much each bin counts after the matched filter
    bands: np.ndarray  # the band of each bin


class Scratch(Struct):
    """Flat arrays, large enough for any window."""

    columns: np.ndarray  # by sample of a hop, real or imaginary part, and hop
    spectra: np.ndarray  # by group of frames, bin in the FFT's order, part, and frame
    powers: np.ndarray  # by bin and frame
    levels: np.ndarray  # the background, by tile and band
    spare: np.ndarray
    means: np.ndarray


def new_scratch(tile: int) -> Scratch:
    """A window is half a tile at most, and each row of an array is padded by up to 2 · LANES."""
    columns, spectra, powers, levels, spare = (aligned_zeros(k * tile) for k in (38, 40, 29, 3, 1))
    return Scratch(columns, spectra, powers, levels, spare, np.zeros(5))


@helper
def _row_length(count: int) -> int:
    """For `count` frames, in whole SIMD values and with one to spare."""
    return LANES * ((count + LANES - 1) // LANES + 1)


@helper
def _transform(
    work: Scratch, samples: np.ndarray, window: Window, start: int, frames: Frames
) -> None:
    """Set `spectra`, for frames from sample `start` on. Beyond the samples there are zeros."""
    (hop, _, count), size, columns = frames, len(window.taper), work.columns
    width = _row_length(count)
    for part in range(0, hop, _ROWS_AT_ONCE):
        for column in range((count + LANES - 1) // LANES * LANES + size // hop - 1):
            first = start + column * hop
            is_inside = 0 <= first < len(samples)
            for n in range(part, min(part + _ROWS_AT_ONCE, hop)):
                value = samples[np.uintp(first + n)] if is_inside else np.complex64(0)
                at = 2 * n * width + column
                columns[np.uintp(at)], columns[np.uintp(at + width)] = value.real, value.imag
    for frame in groups(count):
        points = work.spectra[2 * size * frame :]
        for later in range(size // hop):
            for n in range(hop):
                at, point = 2 * n * width + frame + later, later * hop + n
                taper = broadcast(window.taper, point)
                store(points, point * POINT, taper * load(columns, at))
                store(points, point * POINT + LANES, taper * load(columns, at + width))
        fft.forward(points, window.plan)


@helper
def _square(work: Scratch, window: Window, count: int) -> float:
    """Set `powers`, and return the highest. A row's frames start at LANES, between zeros."""
    bins, width, top = window.plan.bins, _row_length(count), splat(0.0)
    for k in range(len(bins) + 1):
        store(work.powers, k * width, top)
    for frame in groups(count):
        points = work.spectra[2 * len(bins) * frame :]
        for place in range(len(bins)):
            real, imag = load(points, place * POINT), load(points, place * POINT + LANES)
            power = real * real + imag * imag
            store(work.powers, bins[place] * width + LANES + frame, power)
            top = larger(top, power)
    return highest(top)


@helper
def _measure_background(work: Scratch, samples: np.ndarray, window: Window, blanked: float) -> None:
    """Set `levels` to one over the mean power of a bin with no jammer in it, or to 0."""
    size, bands, levels = len(window.taper), window.bands[-1] + 1, work.levels
    count, bins = len(samples) // size, size // bands
    per_tile, width = count // TILES, _row_length(count)
    _transform(work, samples, window, 0, (size, 0, count))
    silence = 1e-12 * _square(work, window, count) + 1e-30
    values, own = work.spare[: bins * per_tile], levels[TILES * bands :]
    rank = int(min(_QUANTILE + 1.5 * blanked, 0.9) * len(values))
    for tile in range(TILES):
        for band in range(bands):
            for k in range(bins):
                row = work.powers[(band * bins + k) * width + LANES + tile * per_tile :]
                for frame in range(per_tile):
                    values[np.uintp(k * per_tile + frame)] = row[np.uintp(frame)]
            own[tile * bands + band] = nth_smallest(values, rank) / -math.log(1 - _QUANTILE)
    for tile in range(TILES):
        for band in range(bands):
            level = np.float32(0)
            for near in range(band - _SPREAD, band + _SPREAD + 1):
                for other in range(max(tile - 1, 0), min(tile + 2, TILES)):
                    level = max(level, own[other * bands + near % bands])
            # Nothing stands out from digital silence: what interrupts that was sent on purpose.
            levels[tile * bands + band] = 1 / level if level > silence else 0


@helper
def _compare(work: Scratch, window: Window, frames: Frames, per_tile: int) -> None:
    """Divide `powers` by the background."""
    (_, first, count), bands, scales = frames, window.bands[-1] + 1, work.spare
    width, bins = _row_length(count), len(window.taper) // bands
    for frame in groups(count):
        for band in range(bands):
            for lane in range(LANES):
                tile = min((first + frame + lane) // per_tile, TILES - 1)
                scales[lane] = work.levels[tile * bands + band]
            for k in range(band * bins, (band + 1) * bins):
                at = k * width + LANES + frame
                store(work.powers, at, load(work.powers, at) * load(scales, 0))


@job
def analyse(
    work: Scratch, samples: np.ndarray, window: Window, frames: Frames, blanked: float, alone: float
) -> None:
    """Leaves in `spectra` what is to be taken away. Frame n is centred on sample n · hop.

    A bin is turned down from `alone` times the background. `means` are over the middle tile: of
    the weights, plain and by importance; and by importance, of the power before, after, and in
    prominent bins.
    """
    (hop, first, count), bins, excess = frames, window.plan.bins, work.powers
    size, width, per_tile = len(bins), _row_length(count), len(samples) // TILES // hop
    _measure_background(work, samples, window, blanked)
    _transform(work, samples, window, first * hop - size // 2, frames)
    _square(work, window, count)
    _compare(work, window, frames, per_tile)
    zero, one, lone = splat(0.0), splat(1.0), splat(alone)
    work.means[:] = 0
    for frame in groups(count):
        points = work.spectra[2 * size * frame :]
        a = b = c = d = e = zero
        for place in range(size):
            k, at = bins[place], LANES + frame
            below, above = (k - 1) & (size - 1), (k + 1) & (size - 1)
            near = larger(load(excess, below * width + at), load(excess, above * width + at))
            at += k * width
            own, near = load(excess, at), larger(near, load(excess, at - 1))
            mark = if_above(
                larger(near, load(excess, at + 1)), splat(3 * alone), splat(_BESIDE), lone
            )
            share = mark / larger(own, mark)
            weight, importance = share * square_root(share), broadcast(window.importance, k)
            real, imag = load(points, place * POINT), load(points, place * POINT + LANES)
            store(points, place * POINT, real * (one - weight))
            store(points, place * POINT + LANES, imag * (one - weight))
            power = (real * real + imag * imag) * importance
            a, b, c, d = a + weight, b + weight * importance, c + power, d + power * weight * weight
            e += if_above(own, splat(_PROMINENT * alone), power, zero)
        for lane in range(LANES):
            work.spare[lane] = (first + frame + lane) // per_tile == 1
        share = load(work.spare, 0) * splat(1 / per_tile)
        for place, sums in enumerate((a * splat(1 / size), b, c, d, e)):
            work.means[place] += total(sums * share)


@job
def take_away(cleaned: np.ndarray, work: Scratch, window: Window, frames: Frames) -> None:
    """Overlap-add what `analyse` has left, for a hop of a quarter window, and subtract it."""
    (hop, first, count), size, columns = frames, len(window.taper), work.columns
    width = _row_length(count)
    scale = splat(1 / (1.5 * size))  # Hann windows, squared and a quarter apart, add up to 1.5
    for at in groups(2 * hop * width):
        store(columns, at, splat(0.0))
    for frame in groups(count):
        points = work.spectra[2 * size * frame :]
        fft.inverse(points, window.plan)
        for later in range(size // hop):
            for n in range(hop):
                at, point = 2 * n * width + frame + later, later * hop + n
                taper = broadcast(window.taper, point) * scale
                store(columns, at, load(columns, at) + taper * load(points, point * POINT))
                at, point = at + width, point * POINT + LANES
                store(columns, at, load(columns, at) + taper * load(points, point))
    for part in range(0, hop, _ROWS_AT_ONCE):
        for column in range(count + size // hop - 1):
            start = (first + column) * hop - size // 2
            if 0 <= start < len(cleaned):
                for n in range(part, min(part + _ROWS_AT_ONCE, hop)):
                    at = 2 * n * width + column
                    real, imag = columns[np.uintp(at)], columns[np.uintp(at + width)]
                    cleaned[np.uintp(start + n)] -= complex(real, imag)
