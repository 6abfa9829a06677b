"""The estimators' helpers as functions of arrays, driven as the rake and its smoother do."""

import numba
import numpy as np
from gnuradio.dscdma.dsp.estimation import kalman, smoother
from gnuradio.dscdma.dsp.kernels.vectors import add_scaled, element, from_planar, inner, to_planar

compiled = numba.njit(_nrt=False)


@compiled
def _track(state, gains, symbols, rows, step, weight, noise):
    kalman.start(state, weight, noise)
    levels = state.levels
    for k in range(len(rows)):
        phase, advance = kalman.carrier_of_step(state, step)
        carrier = np.complex64(np.exp(1j * (phase + advance * (k % step))))
        for tap in range(levels.tap_count):
            gains[k, tap] = element(state.taps, tap) * carrier
        output = inner(state.taps, rows[k]) * carrier.conjugate() / levels.amplitude
        symbols[k] = kalman.take(state, output, 1.0, symbols[k])
        add_scaled(state.sums, (symbols[k] * carrier).conjugate(), rows[k])
        if (k + 1) % step == 0:
            kalman.learn(state)
            kalman.predict(state)


def track_channel(z, known, training, constellation, step=16):
    """After the `training` symbols: the channel expected at each, and its symbol or decision."""
    scale, symbols = np.sqrt(np.mean(abs(z[:training]) ** 2)), known.astype(np.complex64)
    rows, state = z / scale, kalman.new_state(z.shape[1], constellation)
    sums = symbols[:training].conj() @ rows[:training]
    misfit = np.sum(abs(rows[:training] - np.outer(symbols[:training], sums / training)) ** 2)
    state.loops[:], state.sums[:] = kalman.first_loops(training / step), to_planar(sums, 2)
    first = float(training), misfit / (2 * rows[1:training].size)
    gains = np.empty_like(rows[training:], np.complex64)
    _track(state, gains, symbols[training:], to_planar(rows[training:], 2), step, *first)
    return gains * scale, symbols[training:]


@compiled
def _fit(knots, rows, symbols, precisions, equations, vectors):
    smoother.weigh(equations, symbols, precisions)
    for k in range(len(rows)):
        knot, share = smoother.between_knots(k, len(rows), len(knots))
        add_scaled(knots[knot], (1 - share) * equations[0][k].conjugate(), rows[k])
        add_scaled(knots[knot + 1], share * equations[0][k].conjugate(), rows[k])
    smoother.solve(knots, equations, vectors)


def smooth_channel(z, symbols, precisions=1.0):
    """The channel at each symbol, from knots that are 32 symbols apart."""
    (length, taps), count = z.shape, max(len(z) // 32 + 2, 3)
    planar, equations = (
        to_planar(np.zeros((count + 2, taps)), 2),
        smoother.new_equations(length, count, taps),
    )
    weights = np.broadcast_to(precisions, length).astype(np.float32)
    _fit(
        planar[:count],
        to_planar(z, 2),
        symbols.astype(np.complex64),
        weights,
        equations,
        planar[count:],
    )
    places, values = np.linspace(0, count - 1, length), from_planar(planar[:count], taps)
    return np.column_stack([np.interp(places, np.arange(count), tap) for tap in values.T])
