"""The lock detector, and what the blind mode holds on to: the wanted user as last confirmed.

Wrong decisions teach a filter to follow whoever caused them. The detector judges the output one
dwell at a time, by its eye opening (E|y|)² / E y² along the constellation's axes, and by the
filter's response to the wanted user.
"""

import numpy as np

from ...kernels.jit import helper, inlined
from ...kernels.records import Record, new_record
from ...kernels.slicer import decide
from ...kernels.structs import Struct
from ...kernels.vectors import aligned_copy, aligned_zeros, inner, set_scaled, squared
from . import gain_loop
from .gain_loop import GainLoop, rotate
from .levels import Levels

DWELL = 32  # symbols, at least. More would judge better, and later.
# Symbols in a blind spell. More learn more newcomers; fewer let the carrier loop go on sooner.
SPELL = 40
# The eye opening is 0.64 for noise, 0.8 at 6 dB SINR in each bit, and 0.91 at 10 dB.
OPEN = 0.8
SCATTER = 0.08  # of one dwell's opening: 1.5 standard deviations
_AVERAGING = 1 / 4  # of the usual opening: four dwells halve the scatter, and still follow
# Of the response to whoever the filter follows. Higher marks take more fades for a capture.
_CAPTURED = 0.5
_STRONGER = 3.0  # in power: in a varying channel, only a user this much stronger is a suspect
_POWER_AVERAGING = 1 / 4  # for each blind symbol: it follows a step of 60 dB in a dozen of them


class Status(Record):
    blind: int  # symbols left of a blind spell
    wanted_power: float  # P: the output power of a blind filter of unit norm
    usual_eye: float
    # Of the last confirmed dwell
    confirmed_power: float
    was_varying: bool
    flywheel_phase: complex  # where the wanted user's phase would be now, had it kept its frequency
    flywheel_frequency: float  # in radians a symbol
    # Sums over this dwell
    dwell: int
    dwell_magnitude: float
    dwell_power: float


class Lock(Struct):
    scalars: Status
    response: np.ndarray  # p when last confirmed, scaled so that the filter then answered it with 1
    # The filter then, or s before. Unlike p, it holds nothing of the interferers, who may leave.
    constraint: np.ndarray
    blind_taps: np.ndarray  # scratch


def new(start: np.ndarray) -> Lock:
    status = new_record(Status, flywheel_phase=1, usual_eye=1)
    return Lock(status, aligned_zeros(*start.shape), aligned_copy(start), aligned_copy(start))


@inlined
def is_blind(lock: Lock) -> bool:
    return lock.scalars.blind > 0


@inlined
def on_axes(output: complex, bits: int) -> tuple[float, float]:
    """The magnitude and the power of a soft symbol, along the constellation's axes."""
    power = squared(output) if bits > 1 else output.real * output.real
    return (output * decide(output, bits).conjugate()).real, power


@inlined
def observe(lock: Lock, output: complex, bits: int) -> None:
    status, (magnitude, power) = lock.scalars, on_axes(output, bits)
    status.dwell += 1
    status.dwell_magnitude += magnitude
    status.dwell_power += power


@helper
def end_dwell(lock: Lock) -> tuple[float, float]:
    """Its eye opening, and its mean magnitude."""
    status = lock.scalars
    count, magnitude, power = status.dwell, status.dwell_magnitude, status.dwell_power
    status.flywheel_phase = rotate(status.flywheel_phase, status.flywheel_frequency * count)
    status.dwell, status.dwell_magnitude, status.dwell_power = 0, 0.0, 0.0
    return magnitude * magnitude / (count * power + 1e-300), magnitude / max(count, 1) + 1e-30


@inlined
def is_open(lock: Lock, eye: float) -> bool:
    """A weak user's eye is never far open."""
    return eye > min(OPEN, lock.scalars.usual_eye - SCATTER)


@inlined
def is_in_doubt(lock: Lock, loop: GainLoop, eye: float, magnitude: float, power: float) -> bool:
    """Whether the filter may have lost the wanted user. It follows somebody of this `power`."""
    status, turn = lock.scalars, gain_loop.gain(loop).conjugate() * lock.scalars.flywheel_phase
    if status.was_varying and power < _STRONGER * status.confirmed_power:
        return False
    response = (turn * inner(loop.space.basis[0], lock.response)).real
    return response < _CAPTURED * magnitude or not is_open(lock, eye)


@helper
def confirm(
    lock: Lock,
    loop: GainLoop,
    response: np.ndarray,
    eye: float,
    magnitude: float,
    power: float,
    varies: bool,
    levels: Levels,
) -> None:
    """Take what the filter follows now for the wanted user."""
    status, taps = lock.scalars, loop.space.basis[0]
    answer = np.sqrt(squared(gain_loop.gain(loop) * inner(taps, response)))
    set_scaled(lock.response, magnitude / (answer + 1e-18), response)
    set_scaled(lock.constraint, 1.0, taps)
    status.usual_eye += _AVERAGING * (eye - status.usual_eye)
    status.confirmed_power, status.was_varying = power, varies
    status.flywheel_phase = gain_loop.phase(loop)
    status.flywheel_frequency = gain_loop.significant_frequency(loop, levels)


@inlined
def begin_spell(lock: Lock, wanted_power: float) -> None:
    lock.scalars.blind, lock.scalars.wanted_power = SPELL, wanted_power


@inlined
def observe_blind(lock: Lock, power: float) -> None:
    """Count a blind symbol, whose output from a filter of unit norm had this `power`."""
    status = lock.scalars
    known = status.wanted_power or power
    status.wanted_power = known * (power / known) ** _POWER_AVERAGING
    status.flywheel_phase = rotate(status.flywheel_phase, status.flywheel_frequency)
    status.blind -= 1


@inlined
def end_spell(lock: Lock) -> None:
    lock.scalars.blind = 0
