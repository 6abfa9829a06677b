"""Small textbook estimators that the detectors share."""

import numpy as np
from scipy import fft

from ..kernels.jit import helper

_PADDING = 8  # of a spectrum: a parabola then finds its peak to a thousandth of a bin


def peak_offset(before: float, at: float, after: float) -> float:
    """Where a parabola through three even steps peaks, in steps from the middle one."""
    curvature = before - 2 * at + after
    if curvature >= 0:  # on the flank of the peak
        return float(np.sign(after - before))
    return float(min(max((before - after) / (2 * curvature), -1), 1))


compiled_peak_offset = helper(peak_offset)


def peak_place(values: np.ndarray, index: int) -> float:
    """The peak near `index` of `values`, which repeat."""
    return index + peak_offset(*values.take([index - 1, index, index + 1], mode="wrap").tolist())


def squared_carrier(outputs: np.ndarray) -> tuple[float, float]:
    """The squaring estimator of BPSK's carrier offset, in cycles a symbol and modulo ½.

    Also returns the height of its spectral line, which in noise has a mean of 1.
    """
    squares = outputs**2
    spectrum = np.abs(fft.fft(squares, fft.next_fast_len(_PADDING * len(outputs)))) ** 2
    peak = int(spectrum.argmax())
    twice = (peak_place(spectrum, peak) / len(spectrum) + 0.5) % 1 - 0.5
    return twice / 2, spectrum[peak] / (np.vdot(squares, squares).real + 1e-300)


def derotated(outputs: np.ndarray, offset: float = 0.0) -> np.ndarray:
    """BPSK `outputs` on the real axis, up to their sign. `offset` is in cycles a symbol."""
    still = outputs * np.exp(-2j * np.pi * offset * np.arange(len(outputs)))
    return still * np.exp(-0.5j * np.angle(np.sum(still**2)))


def presence(levels: np.ndarray, typical: float, mark: float) -> tuple[int, int]:
    """Where the signal begins and ends among `levels`: the stretch with the largest CUSUM rise.

    The signal's level is `typical`, and one under `mark` times that is likelier to be noise.
    """
    sums = np.concatenate([[0], np.cumsum(levels - mark * typical)])
    end = int((sums - np.minimum.accumulate(sums)).argmax())
    onset = int(sums[: end + 1].argmin())
    least = 0.5 * typical  # about two missing symbols, since one can be chance
    begins_late, ends_early = -sums[onset] > least, sums[end] - sums[-1] > least
    return onset if begins_late else 0, end if ends_early else len(levels)


def power_onset(outputs: np.ndarray, fewest: int) -> int:
    """Where unknown symbols begin, leaving the whole ones of at least `fewest` periods."""
    powers = np.abs(outputs) ** 2
    typical = np.sum(powers**2) / (np.sum(powers) + 1e-300)  # empty periods barely count in this
    onset, _ = presence(powers, typical, 0.25)  # half the amplitude
    return min(onset, max(len(powers) - fewest + 1, 0))
