"""What the caller sets, and the parts only read."""

from ..counters import Counters

# Symbols between refreshes. The noise estimate spends one on the wanted user's gain, and needs a
# few more.
SHORTEST_INTERVAL = 4

# What the ablation study switches off, as bits of `Options.without`.
LOADING = 1
SIGNATURE_PRIOR = 2
WARM_START = 4
CHANGE_DETECTION = 8
LONG_WINDOW = 16
SHORT_WINDOW = 32
PROJECTIONS = 64
BLIND_MODE = 128
ADAPTIVE_STEP = 256
WHITENED_TEST = 512
CHANNEL_TRACKING = 1024
WINDOW_SHORTENING = 2048
ONSET = 4096
PATH_PRIOR = 8192


class Options(Counters):
    length: int  # N, the number of taps; a widely linear filter has two for each sample
    shortest_interval: int
    without: int


def defaults(dimensions: int) -> dict[str, float]:
    return {
        "rank": 64,  # two dimensions for each of 32 delayed users; the solve stops sooner if it can
        "projections": 2,  # each more costs time, and a single gain has little to average
        "order": 1,
        "step": 0.1,  # the gain follows in 2/λ = 20 symbols, and jitters by 0.1 dB at most
        "error_bound": 0.0,  # skipping projections in one dimension would save nothing
        "refresh": max(64, dimensions),  # the solves then take about a third of the time
        # Least squares on K symbols loses about N/K of its SINR: 0.13 dB at 32N.
        "forgetting": 1 - 1 / max(1000, 32 * dimensions),
    }
