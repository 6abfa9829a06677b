"""The channel tracker in float64 matrices, a step at a time."""

import numpy as np


def track(z, known, training, bits, step=16):
    """The channel expected at each symbol after the first `training`, and the symbols."""
    scale = np.sqrt(np.mean(abs(z[:training]) ** 2))
    z, taps, level = z / scale, z.shape[1], bits**-0.5
    h = known[:training].conj() @ z[:training] / training
    misfit = np.sum(abs(z[:training] - np.outer(known[:training], h)) ** 2)
    noise = misfit / (2 * (training - 1) * taps)
    tap_variance, trend, pull = noise / training, np.zeros(taps), 0.0
    x, p = np.zeros(2), np.diag([0.03, (0.375 * step / training) ** 2])  # phase and frequency
    transition, gains, symbols = np.array([[1.0, 1], [0, 1]]), [], []
    for first in range(training, len(z), step):
        carrier = np.exp(1j * (x[0] + x[1] * (np.arange(step) - (step - 1) / 2) / step))
        rows, power = z[first : first + step] / carrier[:, None], np.vdot(h, h).real
        y = rows @ h.conj()
        soft = level * (
            pade(level * y.real / noise) + (bits - 1) * 1j * pade(level * y.imag / noise)
        )
        b = np.where(known[first : first + step], known[first : first + step], soft)
        gains.append(scale * np.outer(carrier, h))
        symbols.append(b)

        misfit = np.mean(abs(y) ** 2 / power + power - 2 * (y * b.conj()).real) / 2
        noise += (misfit - noise) / 4
        variance = noise / max(np.vdot(b, b).real, 0.3 * step)
        along = np.vdot(h, measured := b.conj() @ rows / step)
        phase = np.arctan2(along.imag, abs(along.real))
        error = measured * np.exp(-1j * phase) - h
        trend, pull = trend + (error - trend) / 4, pull + (phase - pull) / 4
        chance = (1 + 2.4 / taps**0.5) * (variance + tap_variance) / 7
        change = 3e-6 * power + max(np.mean(abs(trend) ** 2) / 2 - chance, 0)
        p = p + np.clip(pull**2 - 6 / 7 * (variance + change) / power, 0, 0.01)
        p[0, 0] += change / power
        gain = p[:, 0] / (p[0, 0] + variance / power)
        x, p = transition @ (x + gain * phase), p - np.outer(gain, p[0])
        p = transition @ p @ transition.T + np.diag([0, 1e-6])
        gain = (tap_variance + change) / (tap_variance + change + variance)
        h, tap_variance = h + gain * error, gain * variance
    return np.concatenate(gains), np.concatenate(symbols)


def pade(x):
    x = np.clip(x, -3, 3)
    return x * (27 + x**2) / (27 + 9 * x**2)
