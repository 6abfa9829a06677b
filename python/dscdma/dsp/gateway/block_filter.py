"""The correlator's matched filter, and the covariance of its output.

A block's `rows` are its samples after the chip's matched filter. Their axes are real or imaginary
part, half chip within the symbol, and symbol, so that a SIMD value holds sixteen symbols. There is
one symbol more than the block has, for despreading that starts late in the last.
"""

import numpy as np

from ..kernels.jit import helper, inlined
from ..kernels.jobs import job
from ..kernels.simd import LANES, broadcast, complex_total, groups, load, splat, store


@job
def filter_block(
    rows: np.ndarray,
    lags: np.ndarray,
    raw: np.ndarray,
    floats: np.ndarray,
    step: int,
    taps: np.ndarray,
) -> None:
    """A half chip is `step` samples. Each symbol gets unit power, so that no burst dominates."""
    _, delays, columns = rows.shape
    imag_rows, imag_raw = delays * columns, raw.shape[1] * columns
    for k in range(columns - LANES + 1):
        symbol = floats[2 * k * delays * step :]
        for n in range(raw.shape[1]):
            raw[0, n, k], raw[1, n, k] = symbol[np.uintp(2 * n)], symbol[np.uintp(2 * n + 1)]
    for k in groups(columns):
        power = splat(0.0)
        for n in range(delays):
            a = b = c = d = splat(0.0)
            for t in range(taps.shape[1]):
                at = (n * step + t) * columns + k
                real, imag = load(raw, at), load(raw, imag_raw + at)
                cos, sin = broadcast(taps, t), broadcast(taps, taps.shape[1] + t)
                a, b, c, d = a + real * cos, b + imag * sin, c + imag * cos, d + real * sin
            real, imag = a + b, c - d
            power += real * real + imag * imag
            store(rows, n * columns + k, real)
            store(rows, imag_rows + n * columns + k, imag)
        store(raw, k, power)
        for lane in range(k, k + LANES):
            raw[0, 0, lane] = np.sqrt(delays / (raw[0, 0, lane] + 1e-30))
        for n in range(2 * delays):
            store(rows, n * columns + k, load(rows, n * columns + k) * load(raw, k))
    _lag_products(lags, rows)


@inlined
def row_start(delay: int, delays: int, columns: int) -> int:
    """Where in `rows` a delay starts, which may reach into the next symbol."""
    return delay * columns if delay < delays else (delay - delays) * columns + 1


@helper
def _lag_products(lags: np.ndarray, rows: np.ndarray) -> None:
    """lags[l − 1, :, n] is the mean over symbols of y[n + 2l] · conj(y[n]), for l up to N − 1."""
    _, delays, columns = rows.shape
    imag, scale = delays * columns, np.float32(1 / (columns - LANES))
    for n in range(delays):
        for lag in range(0, len(lags), 2):
            near, far = (
                row_start(n + 2 * lag + 2, delays, columns),
                row_start(n + 2 * lag + 4, delays, columns),
            )
            a = b = c = d = e = f = g = h = splat(0.0)
            for k in groups(columns - LANES):
                x, y = load(rows, n * columns + k), load(rows, imag + n * columns + k)
                u, v = load(rows, near + k), load(rows, imag + near + k)
                a, b, c, d = a + u * x, b + v * y, c + v * x, d + u * y
                u, v = load(rows, far + k), load(rows, imag + far + k)
                e, f, g, h = e + u * x, f + v * y, g + v * x, h + u * y
            first, second = complex_total(a + b, c - d), complex_total(e + f, g - h)
            lags[lag, 0, n], lags[lag, 1, n] = scale * first.real, scale * first.imag
            lags[lag + 1, 0, n], lags[lag + 1, 1, n] = scale * second.real, scale * second.imag
