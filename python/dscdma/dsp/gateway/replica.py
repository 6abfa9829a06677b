"""A decoded packet, rebuilt through its estimated channel and kept subtracted from the residual."""

import numpy as np

from ..kernels.jit import kernel
from ..kernels.simd import LANES, load, splat, store
from ..workers import Task
from .basis import Basis, Workspace, build, tune, workspace
from .packet_channel import Course, PacketChannel, knot_windows


@kernel
def _subtract(
    floats: np.ndarray,
    knots: np.ndarray,
    course: Course,
    sent: np.ndarray,
    basis: Basis,
    space: Workspace,
) -> None:
    """`sent` is each symbol times its carrier."""
    response, weights, stride = space.response, space.weights, 2 * basis.sizes.period
    width = response.shape[1]
    tune(space, course[2])
    for knot in range(len(knots)):
        which = knot, len(knots)
        _, count, first, fraction = knot_windows(space, basis, course, sent, which, len(floats))
        build(space, basis.waveforms[fraction], knots[knot])
        for lane in range(0, width, 2 * LANES):
            a, b = load(response, lane), load(response, width + lane)
            c, d = load(response, lane + LANES), load(response, width + lane + LANES)
            for k in range(count):
                real, imag = splat(weights[k].real), splat(weights[k].imag)
                at = first + k * stride + lane
                low, high = load(floats, at), load(floats, at + LANES)
                store(floats, at, low - real * a - imag * b)
                store(floats, at + LANES, high - real * c - imag * d)


class Replica:
    """`symbols` are all of the frame's, as float32."""

    def __init__(self, channel: PacketChannel, symbols: np.ndarray) -> None:
        self.channel, self._symbols = channel, symbols
        self._sent, self._precisions = channel.carriers * symbols, np.ones(len(symbols), np.float32)
        self._subtracted = np.zeros(channel.knots.shape, np.float32)
        self.frequency_hz = channel.frequency_hz

    def estimate(self) -> Task[None]:
        """Measure what the residual still holds of the packet. It improves as others go."""
        yield from self.channel.estimate(self._symbols, self._precisions, self._subtracted)

    def subtract(self) -> None:
        """Take the latest estimate away."""
        channel, residual, basis = self.channel, self.channel.residual, self.channel.basis
        change, self._subtracted = channel.knots - self._subtracted, channel.knots.copy()
        with workspace(basis) as space:
            _subtract(residual.floats, change, channel.course, self._sent, basis, space)
        margin = 2 * residual.period  # for the windows' ends
        residual.note_change(residual.blocks(channel.start - margin, channel.end + margin))
