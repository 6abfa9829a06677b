"""The SINR of linear detectors with random codes, as users K and chips N grow at a fixed load.

With α = (K − 1)/N, the best filter in D Krylov dimensions has (Honig and Xiao, 2001)

    β(D + 1) = 1 / (1/SNR + α / (1 + β(D))),    β(0) = 0

β(1) is the matched filter's, and the fixed point is the MMSE filter's. The decorrelator has
(1 − α)·SNR (Tse and Hanly, 1999).
"""

import numpy as np

from ..dsp.simulation.scenario import Scenario, User
from ..dsp.simulation.study import Receiver


def _load(scenario: Scenario) -> float | None:
    """α, if all are alike, synchronous users of random codes, in a real channel with only noise."""
    amplitude = scenario.users[0].amplitude
    families = {str(user.code).partition(":")[0] for user in scenario.users}
    are_plain = all(user == User(user.name, amplitude, code=user.code) for user in scenario.users)
    is_random = len(families) == 1 and (family := families.pop()).startswith("random")
    if not (scenario.real and are_plain and is_random and not scenario.jammers):
        return None
    return (len(scenario.users) - 1) / int(family.removeprefix("random"))


def large_system_sinr(scenario: Scenario, receiver: Receiver, sweeps_rank: bool) -> float:
    """As a power ratio, or NaN if no formula holds. A receiver whose rank is swept gets that of so
    many dimensions, whatever its rank means to it."""
    has_formula = sweeps_rank or receiver.algorithm in ("rake", "decorrelator", "mmse")
    if not has_formula or (load := _load(scenario)) is None or receiver.options.get("margin"):
        return np.nan
    noise = max(10 ** (-scenario.snr_db / 10), 1e-10)
    if receiver.algorithm == "decorrelator":
        return (1 - load) / noise if load < 1 else np.nan
    rank = 1 if receiver.algorithm == "rake" else receiver.options.get("rank")
    if not isinstance(rank, (int, float)):
        middle = (1 - load - noise) / (2 * noise)
        return middle + np.sqrt(middle**2 + 1 / noise)
    sinr = 0.0
    for _ in range(int(rank)):
        sinr = 1 / (noise + load / (1 + sinr))
    return sinr
