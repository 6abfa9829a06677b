"""95 % confidence limits over the independent runs of a study.

Errors come in bursts: in a deep fade, or in a run with a bad draw of codes and delays. Few runs may
hold no such burst, and their spread then says nothing of it. So the upper limit allows for one
that was missed, as in Fay and Feuer's limits for a weighted sum of Poisson counts. The size of the
bursts seen is the variance of a run's errors over their mean. If it is 1, the limits are Poisson's.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv, ndtri, stdtrit

_TAIL = 0.025


@dataclass(frozen=True)
class Sample:
    """One figure of each run."""

    runs: int
    total: float
    squares: float

    @property
    def mean(self) -> float:
        return self.total / self.runs

    @property
    def variance(self) -> float:
        """Of one run."""
        spread = max(self.squares - self.total * self.mean, 0)
        return spread / (self.runs - 1) if self.runs > 1 else np.nan

    @property
    def cautious_variance(self) -> float:
        """Widened by Student's factor, because it is itself an estimate."""
        return self.variance * (stdtrit(self.runs - 1, _TAIL) / ndtri(_TAIL)) ** 2


def mean_limits(powers: Sample) -> tuple[float, float]:
    """Student's, on a logarithmic scale: a fading power is skewed, and is never negative."""
    error = np.sqrt(powers.cautious_variance / powers.runs)
    margin = ndtri(1 - _TAIL) * error / max(powers.mean, 1e-300)
    return powers.mean * np.exp(-margin), powers.mean * np.exp(margin)


def burst_in_a_fade(sinr: float, doppler: float, symbols: int) -> float:
    """The errors in one deep Rayleigh fade, for a mean `sinr` of each bit and a bit in each symbol.

    The SINR is under 2 for 2/sinr of the time and the BER is 1/(2·sinr), so it is ¼ in such a fade.
    Its mean length is Rice's, at `doppler` cycles a symbol, but a run has only so many `symbols`.
    """
    if not doppler:
        return 0.0
    return min(1 / (doppler * np.sqrt(np.pi * max(sinr, 1))), symbols) / 4


def count_limits(errors: Sample, unseen: float) -> tuple[float, float]:
    """For the total. `unseen` is the size of a burst that the runs may have missed."""
    if errors.runs < 2:
        return np.nan, np.nan
    seen = max(errors.cautious_variance / errors.mean, 1.0) if errors.total else 1.0
    burst = max(seen, unseen)
    if not errors.total:
        return 0.0, 3 * burst  # the rule of three
    mean = errors.total + burst
    scale = (errors.total * seen + burst**2) / mean
    low = seen * gammaincinv(errors.total / seen, _TAIL)
    return low, scale * gammaincinv(mean / scale, 1 - _TAIL)
