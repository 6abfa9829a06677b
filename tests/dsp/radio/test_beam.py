"""The loops' beam against its equations, and the beamformer against theory."""

import numpy as np
import pytest
from gnuradio import dscdma
from gnuradio.dscdma.dsp.acquisition.detection import Steering
from gnuradio.dscdma.dsp.frontend.beamformer import Beamformer
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from gnuradio.dscdma.dsp.kernels.vectors import to_planar
from gnuradio.dscdma.dsp.tracking.beam import form_beam, new_beam, steer_beam
from support.air import heard_by, stream
from support.kernels import kernel
from support.signals import noise

CODE = dscdma.spreading_code("gold5:3")


@kernel
def listen(beam, rows, template, symbol, weight):
    form_beam(beam, rows, 2, 0.7)
    steer_beam(beam, template, symbol, weight)


@pytest.mark.parametrize("antennas", [2, 5])
def test_the_beam_is_capons_on_running_means(antennas):
    rng, template = np.random.default_rng(antennas), to_planar(CODE, 2)
    user, jammer, h = noise(rng, 3, antennas)
    R, usual = 31 * np.eye(antennas), antennas + np.vdot(h, h).real
    beam = new_beam(Steering(np.zeros(antennas), h, np.eye(antennas)), 31)
    for k, (symbol, weight) in enumerate(zip(1j ** rng.integers(4, size=150), rng.random(150))):
        rows = 0.1 * noise(rng, antennas, 66) + np.outer(jammer, noise(rng, 66)) * (k > 40)
        rows[:, 2:64:2] += symbol * np.outer(user, CODE) * (30 if k == 100 else 1)
        listen(beam, rows.astype(np.complex64), template, complex(symbol), weight)
        chips = rows[:, 2:64:2]
        R = R + (chips @ chips.conj().T - R) / 16
        w = np.linalg.solve(R + np.diag(0.7**2 / 4 + 1e-6 * R.diagonal()), h)
        w /= np.linalg.norm(w)
        np.testing.assert_allclose(beam.half_chips, w.conj() @ rows[:, 2:64], atol=2e-3)
        despread = chips @ CODE * np.conj(symbol)
        limited = min(power := np.vdot(despread, despread).real, 9 * usual)
        usual += weight * (limited - usual) / 48
        h = h + weight * (despread * np.sqrt(limited / power) - h) / 48
        h = h * np.exp(-1j * np.angle(np.vdot(w, h)))


@pytest.mark.parametrize("code", ["gold5:3", "gold7:3"])
def test_the_beamformers_score_has_the_mean_and_the_error_of_theory(code):
    length, rng = len(dscdma.spreading_code(code)), np.random.default_rng(0)
    beamformer, user = Beamformer(waveform_for(code, 2e6), 2), stream(code, 400)
    user, whole = user[16:][: 800 * length] / user.std(), slice(0, 800 * length)
    scores = [beamformer._score(noise(rng, 400 * length), whole) for _ in range(60)]
    assert np.std([score.value / score.error for score in scores]) == pytest.approx(1, abs=0.3)
    # A period has 2N samples, and white noise adds up to 1 / 2N of a match by chance. The user's
    # own narrower band adds a little to that.
    for share in (0.2, 0.4):
        samples = share**0.5 * user + (0.5 - share / 2) ** 0.5 * noise(rng, len(user))
        assert beamformer._score(samples, whole).value == pytest.approx(
            2 * length * share**2 / (1 + 0.75 * share**2), rel=0.3
        )


def test_the_score_for_satellites_keeps_to_its_error_in_noise():
    """It is the best of three, so its mean is up to 0.85 standard errors."""
    beamformer, rng = Beamformer(waveform_for("gold9:3", 2e6), 2), np.random.default_rng(0)
    scores = [beamformer._score(noise(rng, 49_000), slice(16_000, 33_000)) for _ in range(100)]
    deviations = [score.value / score.error for score in scores]
    assert 0.3 < np.mean(deviations) < 0.9 and max(deviations) < 4


@pytest.mark.parametrize("jammer_db", [-6, 12, 30, 50])
@pytest.mark.parametrize("late", [0, 4])
def test_a_jammer_is_nulled_as_deeply_as_theory_allows_if_that_halves_the_power(jammer_db, late):
    rng, power = np.random.default_rng(0), 10 ** (jammer_db / 10)
    heard = power**0.5 * heard_by(2, noise(rng, 60_000), 0.4, (0, late)) + noise(rng, 60_000, 2)
    beamformer = Beamformer(waveform_for(CODE, 2e6), 2)
    left = np.var(np.r_[beamformer.push(heard), beamformer.finish()]) / 2
    assert beamformer.nulled == (60_000 if jammer_db > 0 else 0)
    assert left == pytest.approx(1 + (power / (1 + power) if jammer_db > 0 else power), rel=0.05)
