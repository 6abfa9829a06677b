"""What both estimators take: measurements, and known or soft symbols."""

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.jit import inlined


def checked_measurements(
    measurements: ArrayLike, symbols: ArrayLike, taps: int = 0, needs_symbols: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Copies as complex64, with a row of `taps` for each symbol; one tap may come as a plain value.

    A row that is silent or not finite is erased: it becomes 0, and so does its symbol.
    """
    rows, sent = np.array(measurements, np.complex64), np.array(symbols, np.complex64)
    rows = rows[:, None] if rows.ndim == 1 else rows
    if rows.ndim != 2 or sent.shape != rows.shape[:1] or taps not in (0, rows.shape[1]):
        raise ValueError(
            f"the measurements must be a row of {taps or 'some'} taps for each symbol, but their "
            f"shape is {rows.shape} and that of the symbols is {sent.shape}"
        )
    is_erased = ~(np.isfinite(rows).all(1) & np.isfinite(sent) & rows.any(1))
    rows[is_erased], sent[is_erased] = 0, 0
    if needs_symbols and np.count_nonzero(sent) < 2:
        raise ValueError("a channel estimate needs the measurements of two known symbols or more")
    return rows, sent


@inlined
def _tanh(value: float) -> float:
    """By its Padé approximant."""
    limited = min(max(np.float32(value), np.float32(-3)), np.float32(3))
    square = limited * limited
    return limited * (np.float32(27) + square) / (np.float32(27) + np.float32(9) * square)


@inlined
def soft_symbol(output: complex, scale: float, bits: int) -> complex:
    """E[b | output], for output = a·b + noise. `scale` is a over the noise in a real dimension."""
    if bits == 1:
        return complex(_tanh(scale * output.real), np.float32(0))
    level = np.float32(np.sqrt(0.5))
    scale *= level
    return complex(level * _tanh(scale * output.real), level * _tanh(scale * output.imag))
