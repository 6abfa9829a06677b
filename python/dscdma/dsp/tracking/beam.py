"""The beam on which the loops listen, where there are several antennas.

It is the minimum-variance beam w ∝ R⁻¹h (Capon), of unit norm. R is the antennas' covariance over
the latest chips, and h the mean of their despread known symbols. The beam serves only the loops.
"""

from functools import lru_cache

import numpy as np

from ..acquisition.detection import Steering
from ..kernels.cholesky import factorise, substitute
from ..kernels.jit import helper
from ..kernels.structs import Struct
from ..kernels.vectors import aligned_zeros, inner, padded_width, squared

_COVARIANCE_MEMORY = 16  # symbols: hundreds of chips, and yet a jammer is nulled as it joins
_CHANNEL_MEMORY = 48  # symbols: follows fading at 30 Hz, and averages two dozen stronger users away
_LEAST_LOADING = 1e-6  # of an antenna's power, which is what float32 leaves of R's precision
_OUTLIER = 9.0  # over the usual power of a despread symbol


class Beam(Struct):
    delays: np.ndarray  # samples
    channel: np.ndarray
    covariance: np.ndarray  # summed over a symbol's chips; the lower triangle
    usual_power: np.ndarray
    weights: np.ndarray
    factor: np.ndarray
    chips: np.ndarray  # planar, for each antenna
    half_chips: np.ndarray  # of the beam


@lru_cache(maxsize=8)
def one_antenna(length: int) -> Beam:
    """It is never formed, so all trackers can share it."""
    return new_beam(Steering(np.zeros(1), np.ones(1), np.ones((1, 1))), length)


def new_beam(steering: Steering, length: int) -> Beam:
    """For a code of `length` chips."""
    delays, channel, covariance = steering
    return Beam(
        delays.copy(),
        channel.astype(complex),
        np.array(length * covariance, complex, order="C"),
        np.array([covariance.trace().real + np.vdot(channel, channel).real]),
        np.zeros(len(delays), complex),
        np.zeros(covariance.shape, complex),
        aligned_zeros(len(delays), 2, padded_width(length)),
        np.zeros(2 * length, np.complex64),
    )


@helper
def form_beam(beam: Beam, rows: np.ndarray, first: int, amplitude: float) -> None:
    """Sets `half_chips` from a row for each antenna, whose symbol begins at column `first`."""
    chips, weights, output = beam.chips, beam.weights, beam.half_chips
    for i in range(len(rows)):
        row, planes = rows[i, first:], chips[i]
        for n in range(len(output) // 2):
            planes[0, n], planes[1, n] = row[2 * n].real, row[2 * n].imag
        for j in range(i + 1):
            change = inner(chips[j], chips[i]) - beam.covariance[i, j]
            beam.covariance[i, j] += change * (1 / _COVARIANCE_MEMORY)
            beam.factor[i, j] = beam.covariance[i, j]
        # What is weaker than the user itself does the loops no harm, so the user is never nulled.
        beam.factor[i, i] += amplitude**2 / 4 + _LEAST_LOADING * beam.covariance[i, i].real
        weights[i] = beam.channel[i]
    factorise(beam.factor, 1e-300)
    substitute(weights, beam.factor)
    power = 1e-300
    for i in range(len(rows)):
        power += squared(weights[i])
    output[:] = 0
    for i in range(len(rows)):
        weights[i] *= 1 / np.sqrt(power)
        row, weight = rows[i, first:], np.complex64(weights[i].conjugate())
        for n in range(len(output)):
            output[n] += weight * row[n]


@helper
def steer_beam(beam: Beam, template: np.ndarray, symbol: complex, weight: float) -> None:
    """Learn h from the symbol that was just formed. `weight` scales the step."""
    channel, despread, power, gain = beam.channel, beam.factor[0], 1e-60, 0j
    for i in range(len(channel)):
        despread[i] = inner(template, beam.chips[i]) * symbol.conjugate()
        power += squared(despread[i])
    limited = min(power, _OUTLIER * beam.usual_power[0])
    beam.usual_power[0] += weight * (limited - beam.usual_power[0]) / _CHANNEL_MEMORY
    for i in range(len(channel)):
        change = despread[i] * np.sqrt(limited / power) - channel[i]
        channel[i] += change * (weight / _CHANNEL_MEMORY)
        gain += beam.weights[i] * channel[i].conjugate()
    # The common phase is the PLL's. If h followed it too, the two would wander off together.
    for i in range(len(channel) if squared(gain) else 0):
        channel[i] *= gain * (1 / np.sqrt(squared(gain)))
