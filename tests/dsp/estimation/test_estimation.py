"""The channel tracker and smoother, against plain algebra and receivers told the channel."""

import numpy as np
import pytest
from gnuradio.dscdma.dsp.constellation import BPSK, QPSK
from gnuradio.dscdma.dsp.estimation.flat_fading import FlatFadingEstimator
from scipy.signal import lfilter
from support import kalman_reference
from support.estimators import smooth_channel, track_channel
from support.signals import noise

BOTH = pytest.mark.parametrize("constellation", [BPSK, QPSK], ids=["bpsk", "qpsk"])


def link(seed, constellation, taps, snr_db, doppler, count=1024, offset=0.0):
    """Measurements, the channel, the symbols, and those known: the first 32, and one in eight."""
    rng, k = np.random.default_rng(seed), np.arange(count)
    bearings, phases = 2 * np.pi * rng.random((2, taps, 16))
    cycles = k[:, None, None] * (doppler * np.cos(bearings) + offset)
    h = np.exp(1j * (2 * np.pi * cycles + phases)).sum(2) / (16 * taps) ** 0.5
    sent = rng.choice(constellation.points, count)
    z = h * sent[:, None] + 10 ** (-snr_db / 20) * noise(rng, count, taps)
    return z, h, sent, np.where((k < 32) | (k % 8 == 0), sent, 0)


def errors(constellation, z, h, sent):
    return int(constellation.bit_errors((h.conj() * z).sum(1), sent).sum())


@BOTH
@pytest.mark.parametrize("taps, step", [(1, 16), (3, 8), (16, 16), (21, 16)])
def test_the_tracker_is_its_plain_reference(constellation, taps, step):
    z, _, _, known = link(taps, constellation, taps, 14, 2e-4, offset=1e-3)
    gains, symbols = track_channel(z, known, 32, constellation, step)
    expected = kalman_reference.track(z, known, 32, constellation.bits_per_symbol, step)
    np.testing.assert_allclose(gains, expected[0], atol=1e-3)
    np.testing.assert_allclose(symbols, expected[1], atol=1e-2)


@BOTH
@pytest.mark.parametrize("snr_db, offset", [(-4, 0), (2, 0), (40, 4e-3)])
def test_it_is_so_too_where_its_limits_act(constellation, snr_db, offset):
    """Doubtful decisions meet the least trust, and a step of the carrier the greatest pull."""
    z, _, sent, _ = link(0, constellation, 3, snr_db, 1e-4, 320)
    k = np.arange(len(z))
    z, known = z * np.exp(2j * np.pi * offset * np.maximum(k - 150, 0))[:, None], sent * (k < 32)
    gains, _ = track_channel(z, known, 32, constellation)
    expected, _ = kalman_reference.track(z, known, 32, constellation.bits_per_symbol, 16)
    np.testing.assert_allclose(gains, expected, atol=1e-3)


@BOTH
@pytest.mark.parametrize("offset", [-2e-3, 2e-3])
def test_the_tracker_follows_a_carrier_and_slow_fading_on_its_own_decisions(constellation, offset):
    z, h, sent, _ = link(0, constellation, 8, 13, 1e-4, 4096, offset)
    gains, _ = track_channel(z, sent * (np.arange(4096) < 32), 32, constellation)
    assert np.sum(abs(gains - h[32:]) ** 2) < 0.03 * np.sum(abs(h) ** 2)


def plain_splines(z, symbols, precisions, count):
    """For each penalty, by dense algebra: the channel, its misfit, and its complexity."""
    shares = np.maximum(1 - abs(np.linspace(0, count - 1, len(z))[:, None] - np.arange(count)), 0)
    weights = precisions * (symbols != 0)
    weights = weights * 1.5 * count / weights.sum()
    a, sums = shares.T * weights @ shares, shares.T * (weights * symbols.conj()) @ z
    d, most = np.diff(np.eye(count), 2, axis=0), np.vdot(sums, np.linalg.solve(a, sums)).real
    for penalty in 1e-4 * 8.0 ** np.arange(int(np.log(count**4 * 1e4) / np.log(8))):
        knots = np.linalg.solve(system := a + penalty * d.T @ d, sums)
        complexity = np.linalg.slogdet(system)[1] - (count - 2) * np.log(penalty)
        yield shares @ knots, most - np.vdot(sums, knots).real, complexity, sums


@BOTH
@pytest.mark.parametrize("taps, cycles", [(1, 0), (1, 3), (3, 2), (16, 0), (16, 6), (21, 2)])
def test_the_smoother_is_the_reml_solution_of_dense_algebra(constellation, taps, cycles):
    rng, times = np.random.default_rng(cycles), np.arange(1216)[:, None] / 1216
    sent, shapes = rng.choice(constellation.points, 1216), noise(rng, 2, taps)
    h = shapes[0] * np.exp(2j * np.pi * cycles * times) + 0.2 * shapes[1] * np.cos(5 * times)
    z, precisions = h * sent[:, None] + 0.4 * noise(rng, 1216, taps), rng.uniform(0.5, 2, 1216)
    soft = sent * rng.choice([0, 0.9, 1], 1216)
    direction = np.linalg.svd(next(plain_splines(z, soft, precisions, 40))[3])[2][0]
    along = np.outer(z @ direction.conj(), direction)
    alongs, acrosses = (list(plain_splines(x, soft, precisions, 40)) for x in (along, z - along))
    across, misfit, *_ = min(
        acrosses if taps > 1 else alongs, key=lambda f: 38 * np.log(f[1]) + f[2]
    )
    best = min(alongs, key=lambda f: f[1] / (misfit / 38 / max(taps - 1, 1)) + f[2])[0]
    expected = best + across * (taps > 1)
    np.testing.assert_allclose(smooth_channel(z, soft, precisions), expected, atol=2e-3)


@BOTH
@pytest.mark.parametrize("taps, snr_db, doppler", [(1, 15, 1e-3), (1, 15, 3e-3), (4, 8, 1e-3)])
def test_pilots_come_near_a_receiver_that_is_told_the_channel(constellation, taps, snr_db, doppler):
    ours = ideal = 0
    for seed in range(6):
        z, h, sent, known = link(seed, constellation, taps, snr_db, doppler, 4000)
        ours += errors(constellation, z, smooth_channel(z, known), sent)
        ideal += errors(constellation, z, h, sent)
    assert 200 < ours < 1.3 * ideal


def test_soft_decisions_do_not_overstate_a_weak_channel():
    z, h, _, known = link(0, BPSK, 1, 0, 0, 20_000)
    soft = np.where(known, known, np.tanh((h.conj() * z).real[:, 0]))
    assert np.mean(soft.real**2) < 0.7
    assert np.mean(smooth_channel(z, soft) / h) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("count", [2, 3, 40, 70])
def test_the_smoother_gives_a_few_clean_symbols_their_own_channel(count):
    sent = QPSK.points[np.arange(count) % 4]
    np.testing.assert_allclose(smooth_channel(2j * sent[:, None], sent), 2j, rtol=1e-3)


def flat(z, known, constellation=BPSK):
    estimator = FlatFadingEstimator(len(z), 8, constellation)
    return estimator.estimate(z.ravel().astype(np.complex64), known.astype(np.complex64))


@BOTH
@pytest.mark.parametrize("doppler, offset", [(1e-3, 0), (3e-3, 0), (1e-3, 0.04), (1e-3, -0.02)])
def test_one_gain_from_pilots_and_decisions_is_nearly_as_good_as_the_true_one(
    constellation, doppler, offset
):
    ours = ideal = 0
    for seed in range(100):
        z, h, sent, known = link(seed, constellation, 1, 15, doppler, 352, offset)
        gains, is_data = flat(z, known, constellation).gains[:, None], known == 0
        ours += errors(constellation, z[is_data], gains[is_data], sent[is_data])
        ideal += errors(constellation, z[is_data], h[is_data], sent[is_data])
    assert 200 < ours < 1.25 * ideal


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_its_noise_is_the_true_one_and_a_burst_does_not_bend_the_gain(scale):
    z, h, _, known = link(3, BPSK, 1, 25, 1e-3, 352)
    assert np.median(flat(scale * z, known).noises) / scale**2 == pytest.approx(
        2 * 10**-2.5, rel=0.2
    )
    z[200:220] += 30 * noise(np.random.default_rng(0), 20, 1)
    gains, noises, _ = flat(scale * z, known)
    # Ten symbols in, a mean over sixteen has reached under half of the burst's 1800.
    assert np.mean(noises[206:214]) / scale**2 == pytest.approx(800, rel=0.5)
    assert abs(gains / scale - h[:, 0]).max() < 0.15


def test_decisions_are_sure_of_the_wanted_user_but_not_of_one_who_has_captured_the_filter():
    misled = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        sent, other = rng.choice([-1.0, 1], (2, 352))
        known, hiss = sent * (np.arange(352) % 8 == 0), 0.1 * noise(rng, 352)
        assert np.mean(flat(1j * sent + hiss, known).symbols.real * sent) > 0.99
        misled += [abs(flat(1j * other + hiss, known).symbols[known == 0][100:]) > 0.8]
    assert np.mean(misled) < 0.03


def plain_noise(residuals, floor):
    forwards, backwards, level = [], [], 0
    for count, residual in enumerate(residuals, 1):
        forwards.append(level := level + (residual - level) / min(count, 16))
    for residual in residuals[::-1]:
        backwards.insert(0, level := level + (residual - level) / 16)
    return np.maximum(2 / (1 / np.array(forwards) + 1 / np.array(backwards)), residuals / 4).clip(
        floor
    )


def plain_em(y, known, constellation):
    """The gains, the noises and the symbols, for a pilot in every 8."""
    scale, k, level = np.mean(abs(y) ** 2) ** 0.5, np.arange(len(y)), constellation.points[0].real
    turns = (y * known.conj())[8:] * (y * known.conj())[:-8].conj()
    turns /= np.maximum(abs(turns), scale**2)
    is_significant = abs(turns.sum().imag) > 3 * np.linalg.norm(turns.imag)
    carrier = scale * np.exp(1j * is_significant * np.angle(turns.sum()) / 8 * k)
    y, symbols, count = y / carrier, known, len(y) // 16 + 3
    noises = plain_noise(abs(y) ** 2, 0.25)
    for _ in range(3):
        fits = list(plain_splines(y[:, None], symbols, (y != 0) / noises, count))
        noise_level = min(fits, key=lambda f: (count - 2) * np.log(f[1]) + f[2])[1] / (count - 2)
        gains = min(fits, key=lambda f: f[1] / noise_level + f[2])[0][:, 0]
        hard = np.where(known, known, constellation.decide(y / gains))
        noises = plain_noise(abs(y - gains * hard) ** 2, 1e-9)
        odds = 2 * level * y * gains.conj() / noises
        soft = level * (
            kalman_reference.pade(odds.real) + 1j * (level < 1) * kalman_reference.pade(odds.imag)
        )
        earned, claimed = (
            lfilter([1], [1, -15 / 16], (soft * each.conj()).real[known != 0])
            for each in (known, soft)
        )
        trust = np.clip(earned / claimed, 0, 1)[np.cumsum(known != 0) - 1]
        symbols = np.where(known, known, trust * soft)
    return gains * carrier, noises * scale**2, symbols


@BOTH
@pytest.mark.parametrize("snr_db, offset", [(4, 0), (12, 0.004), (25, -0.03)])
def test_one_gain_is_that_of_plain_em_through_a_burst_a_gap_and_a_capture(
    constellation, snr_db, offset
):
    z, _, sent, known = link(1, constellation, 1, snr_db, 1e-3, 400, offset)
    z = 7 * z[:, 0]
    z[100:110] += 25 * noise(np.random.default_rng(0), 10)
    z[200:207], z[330:] = 0, z[330:] / sent[330:] * sent[:70]
    for ours, expected in zip(flat(z, known, constellation), plain_em(z, known, constellation)):
        np.testing.assert_allclose(ours, expected, rtol=5e-3, atol=5e-3)
