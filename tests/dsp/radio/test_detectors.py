"""The detectors and their refinement, against closed forms and plain algebra."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.acquisition import refinement
from gnuradio.dscdma.dsp.acquisition.correlator import HALF_RATE_ALIASES, Correlator
from gnuradio.dscdma.dsp.acquisition.detection import Detection
from gnuradio.dscdma.dsp.acquisition.least_squares import LeastSquaresDetector, Projection
from gnuradio.dscdma.dsp.acquisition.mvdr import MvdrDetector
from gnuradio.dscdma.dsp.acquisition.mvdr_spectrum import inverse_spectrum
from gnuradio.dscdma.dsp.constellation import QPSK
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from gnuradio.dscdma.dsp.gateway.correlator import Look, PreambleCorrelator
from gnuradio.dscdma.dsp.gateway.correlator_bank import despread_powers, new_bank
from gnuradio.dscdma.dsp.gateway.least_squares import PreambleLeastSquares
from gnuradio.dscdma.dsp.gateway.residual import Residual
from gnuradio.dscdma.dsp.packets.frame import FrameFormat
from gnuradio.dscdma.dsp.workers import complete, run
from support.signals import noise
from support.waveforms import arriving

CODE, WAVEFORM = dscdma.spreading_code("gold5:3"), waveform_for("gold5:3", 2e6)
GAIN, SYMBOL_RATE = np.exp(2j), 1e6 / 31
SENT = dscdma.training_symbols(0, 500)


def held(samples, snr_db=40, interferers=0, waveform=WAVEFORM):
    """Interferers are 20 dB up."""
    rng, buffer = np.random.default_rng(0), Residual(waveform, 128)
    for k in range(interferers):
        code, symbols = dscdma.spreading_code(f"gold5:{20 + k}"), rng.choice([-1, 1], 700)
        samples = samples + 10 * arriving(code, symbols, -20.1 * k, 0.003 * k, length=len(samples))
    hiss = 10 ** (-snr_db / 20) * noise(rng, len(samples))
    buffer.add(np.pad(samples + hiss, (0, 400)).astype(np.complex64))
    return buffer


def refine(*heard, **options):
    return complete(refinement.refine(*heard, **options))


def assert_true(found, time, hz, gain=GAIN, within=1.0):
    assert found.time == pytest.approx(time, abs=0.05 * within)
    assert found.frequency_hz == pytest.approx(hz, abs=3 * within)
    assert found.gain * 2**0.5 == pytest.approx(gain, abs=0.05 * within)


@pytest.mark.parametrize("name", ["gold5:3", "zc31:3"])
@pytest.mark.parametrize("late, alias, reach", [(1.3, 0, 1), (-40.7, 2, 31), (55.2, -1, 31)])
@pytest.mark.parametrize("interferers", [0, 2])
def test_refinement_gives_the_true_delay_carrier_and_gain(name, late, alias, reach, interferers):
    code, hz = dscdma.spreading_code(name), 5000 + alias * SYMBOL_RATE
    symbols = QPSK.map_signs(SENT.real)
    waveform = replace(WAVEFORM, intermediate_frequency=-2e4)
    samples = GAIN * arriving(code, symbols, 300 + late, (hz - 2e4) / 2e6)
    buffer, coarse = held(samples, 30, interferers, waveform), Detection(300, 5000)
    found = refine(buffer, coarse, code, symbols, reach, np.arange(-3, 4), whiten=bool(interferers))
    assert_true(found, 300 + late, hz, within=3 if interferers else 1)


@pytest.mark.parametrize("late", [-5, 3])
def test_refinement_finds_the_middle_of_the_strong_echoes(late):
    samples = arriving(CODE, SENT, 300, length=32_000)
    samples += 0.7j * arriving(CODE, SENT, 300 + 2 * late, length=32_000)
    found = refine(held(samples), Detection(310, 0), CODE, SENT, 31, np.zeros(1))
    assert found.time == pytest.approx(300, abs=0.2)
    assert found.echo_centre == pytest.approx(late, abs=0.6)


def test_decisions_on_a_half_rate_alias_are_set_right():
    wrong = SENT * (-1.0) ** np.arange(500)
    coarse = Detection(300, SYMBOL_RATE / 2, decisions=wrong)
    found = refine(
        held(GAIN * arriving(CODE, SENT, 300)), coarse, CODE, wrong, 1, HALF_RATE_ALIASES
    )
    assert_true(found, 300, 0)
    assert np.array_equal(found.decisions, SENT)


def test_a_later_symbol_has_the_carriers_phase_there():
    found = Detection(10.0, SYMBOL_RATE / 8, 1j, position=5, onset=3, end=9).later(2, WAVEFORM)
    assert (found.time, found.position, found.onset, found.end) == (134, 7, 1, 7)
    assert found.gain == pytest.approx(-1)
    assert Detection(10.0, 0, drift=0.25).later(4, WAVEFORM).time == 10 + 2 * 4 * 31.25


@pytest.mark.parametrize("time, hz", [(20.4, 9000), (55.7, -13_000)])
@pytest.mark.parametrize("interferers", [0, 3])
def test_the_blind_detectors_give_the_truth_up_to_a_sign(time, hz, interferers):
    buffer = held(GAIN * arriving(CODE, SENT, time, hz / 2e6), 25, interferers)
    found, _ = Correlator(WAVEFORM, 2e4, 1e-6, None).detect(buffer, 0.0, 64, CODE)
    if interferers:
        detector = MvdrDetector(WAVEFORM, 2e4, 1e-6)
        assert found is None
        found = detector.detect(detector.prepare(buffer, 0.0, 400), CODE)
        assert np.array_equal(found.decisions * np.sign((found.gain / GAIN).real), SENT[:397])
    assert_true(found, time, hz, GAIN * np.sign((found.gain / GAIN).real), within=3)
    assert 10 * np.log10(found.snr) == pytest.approx(24, abs=2.5)


def test_the_least_squares_shares_are_those_of_a_plain_fit():
    sequence, buffer = QPSK.map_signs(SENT.real[:400]), held(np.zeros(9000), 0)
    projection = Projection(buffer, 50.0, 128, 200, 3000.0)
    shares = LeastSquaresDetector(CODE, sequence, 128, 1e-6).shares(projection, slice(None))
    rows = buffer.rows(50.0, 128, 31, 3000.0)
    for position, half_bin in [(0, 0), (7, 3), (150, 250)]:
        known = np.roll(sequence, -position)[:128] * np.exp(
            1j * np.pi * half_bin * np.arange(128) / 128
        )
        misfit = np.linalg.lstsq(rows, known, rcond=None)[1][0]
        assert shares[position, half_bin] == pytest.approx(1 - misfit / 128, abs=1e-4)
    assert shares.mean() == pytest.approx(31 / 128, rel=0.01)  # the mean of Beta(N, L − N)


def test_the_least_squares_detector_sees_where_the_user_comes_and_goes():
    samples = GAIN * arriving(CODE, SENT[140:300], 30.5 + 62 * 40, -0.004, length=17_000)
    detector = LeastSquaresDetector(CODE, SENT, 256, 1e-12)
    found = detector.detect(Projection(held(samples, 20), 25.0, 256, 500), 5e4)
    assert (found.position, found.onset, found.end) == (100, 40, 200)
    assert_true(found.later(40, WAVEFORM), 30.5 + 62 * 40, -8000, within=2)


@pytest.mark.parametrize("onset", [60, 150])
def test_a_strong_user_who_comes_late_or_fades_is_not_whitened_away(onset):
    gains = np.linspace(0.5, 1.5, 256 - onset)
    samples = GAIN * arriving(CODE, SENT[onset:256] * gains, 30.5 + 62 * onset, length=17_000)
    detector = LeastSquaresDetector(CODE, SENT, 256, 1e-12)
    found = detector.detect(Projection(held(samples, 45), 25.0, 256, 500), 5e4)
    found = found.later(-found.position % 500, WAVEFORM)  # a neighbour's tails fit as well
    assert found.onset == pytest.approx(onset, abs=12)
    assert_true(found.later(onset, WAVEFORM), 30.5 + 62 * onset, 0, within=4)


FRAMES = [FrameFormat(f"gold5:{index}") for index in range(1, 7)]


def preamble_at(time, hz, **scene):
    symbols = FRAMES[2].encode(bytes(50))
    return held(GAIN * arriving(CODE, symbols, time, hz / 2e6, length=40_000), **scene)


@pytest.mark.parametrize("time, centre, hz", [(3333.3, 0, -30e3), (7000.6, 200e3, 240e3)])
@pytest.mark.parametrize("frames", [FRAMES, FRAMES[2:3]], ids=["family", "one code"])
def test_least_squares_finds_a_preamble_under_interferers_in_any_band(time, centre, hz, frames):
    residual = preamble_at(time, hz, snr_db=25, interferers=2)
    (found,) = PreambleLeastSquares(WAVEFORM, frames, centre, 5e4).detect(residual, 0, [])
    assert frames[found.code] is FRAMES[2]
    assert_true(found, time, hz, within=4)


@pytest.mark.parametrize("time, centre, hz", [(3333.3, 0, -30e3), (7000.6, -200e3, -160e3)])
def test_the_correlator_finds_a_weak_preamble_in_any_band(time, centre, hz):
    residual, nothing = preamble_at(time, hz, snr_db=4), np.zeros((0, 4), np.int64)
    correlator = PreambleCorrelator(residual, FRAMES, centre, 5e4)
    taken = np.array([[2, round(time) % 62, 0, 0]])
    ((found,), spread), (passed_over, _) = correlator.detect(
        [Look(0, False, nothing), Look(0, False, taken)]
    )
    assert found.code == 2 and found.time == pytest.approx(time, abs=0.7) and not passed_over
    assert found.frequency_hz == pytest.approx(hz, abs=25) and abs(spread) < 0.1


def test_the_spread_is_that_of_the_covariances_eigenvalues():
    residual = held(np.zeros(30_000), 0, interferers=3)
    correlator = PreambleCorrelator(residual, FRAMES, 0, 5e4)
    ((_, spread),) = correlator.detect([Look(0, False, np.zeros((0, 4), np.int64))])
    rows = residual.rows(7936 + 15.0, 256, 31, 0.0)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    powers = np.linalg.eigvalsh(rows.T @ rows.conj())
    assert spread == pytest.approx(powers.var() / powers.mean() ** 2, rel=0.2)


def test_the_banks_powers_are_those_of_despreading():
    rng, codes = np.random.default_rng(17), dscdma.code_family("gold5")[:5]
    half_chips = np.tile(noise(rng, 40 * 62), 2)
    windows = np.array([half_chips[n : n + 40 * 62].reshape(40, 62)[:, ::2] for n in range(62)])
    lags = np.einsum("nkl,nk->ln", windows[:, :, 1:], windows[:, :, 0].conj())
    planar = np.stack([lags.real, lags.imag], axis=1).astype(np.float32)
    run(despread_powers(bank := new_bank(codes, 2.0, 1.5), 0.5 * planar, 1.5 * planar))
    spreading = codes[:, None] * np.exp(2j * np.pi * np.outer(bank.offsets, np.arange(31) / 31))
    direct = (abs(np.einsum("ctm,nkm->ctnk", spreading.conj(), windows)) ** 2).sum(3)
    direct -= (abs(windows) ** 2).mean(2).sum(1)
    np.testing.assert_allclose(
        bank.powers[:5, :, :62], direct - direct.mean(2, keepdims=True), atol=0.01
    )


@pytest.mark.parametrize("seed, hz", [(0, -7e3), (1, 3e3), (2, 5e3), (3, 37e3), (4, -44e3)])
def test_every_user_is_listed_at_its_own_snr_between_the_searchs_carriers(seed, hz):
    """The noise is sent as chips, as `dscdma play` does, which leaves half of the band silent."""
    rng, snrs_db = np.random.default_rng(seed), [15, 35, 35, 35, 25, 25]
    names, chips = [f"gold5:{k}" for k in rng.permutation(33)[:8]], noise(rng, 31 * 420)
    for name, snr_db in zip(names, snrs_db):
        own = np.kron(rng.choice([-1, 1], 420), dscdma.spreading_code(name))
        chips += 10 ** (snr_db / 20) * np.exp(6j * rng.random()) * np.roll(own, rng.integers(31))
    found = dscdma.acquire(
        arriving([1], chips, 0.5, hz / 2e6), names, 2e6, max_offset=abs(hz) + 3e3
    )
    assert [signal.code for signal in found] == names[:6]
    assert [signal.snr_db + 2 for signal in found] == pytest.approx(snrs_db, abs=2.5)
    assert [signal.frequency_hz for signal in found] == pytest.approx([hz] * 6, abs=50)


@pytest.mark.parametrize("snr_db", [8, 10])
def test_the_mvdr_detector_does_not_flatter_a_weak_user(snr_db):
    """A filter of 74 taps that was fitted to the 200 symbols it is judged on would seem 3 dB up."""
    buffer, detector = held(arriving(CODE, SENT, 20.4), snr_db), MvdrDetector(WAVEFORM, 1e3, 1e-6)
    found = detector.detect(detector.prepare(buffer, 0.0, 200), CODE)
    assert snr_db - 2 < 10 * np.log10(found.snr) < snr_db


@pytest.mark.parametrize("length, width", [(11, 11), (13, 19), (31, 62)])
def test_the_mvdr_spectrum_is_that_of_plain_algebra(length, width):
    rng, offsets = np.random.default_rng(length), np.array([-1.3, 0, 0.25])
    codes, rows = noise(rng, 2, length), noise(rng, 3, width, 99)
    inverses = np.linalg.inv(rows @ rows.conj().swapaxes(1, 2))
    forms = inverse_spectrum(inverses, codes, offsets)
    assert forms.shape == (2, 3, 3, width - length + 1)
    for (code, tone, matrix, delay), form in np.ndenumerate(forms):
        a = codes[code] * np.exp(2j * np.pi * offsets[tone] * np.arange(length) / length)
        a = np.pad(a, (delay, width - length - delay))
        assert form == pytest.approx(np.vdot(a, inverses[matrix] @ a).real)


@pytest.mark.parametrize("centre", [-4e5, 3e5])
def test_the_correlators_filter_is_matched_in_any_band(centre):
    def gain(centre):
        residual, look = preamble_at(3333, centre + 9e3, snr_db=3), np.zeros((0, 4), np.int64)
        correlator = PreambleCorrelator(residual, FRAMES, centre, 5e4)
        return abs(correlator.detect([Look(0, False, look)])[0][0][0].gain)

    assert gain(centre) == pytest.approx(gain(0), rel=0.12)


def test_refinement_weighs_soft_symbols_by_their_size():
    sizes = np.random.default_rng(0).uniform(0.2, 0.6, 500)
    heard = held(GAIN * arriving(CODE, SENT, 300))
    assert_true(refine(heard, Detection(300, 0), CODE, SENT * sizes, 1, np.zeros(1)), 300, 0)
