"""The STFT's kernels, against the same steps in plain NumPy."""

import numpy as np
import pytest
from gnuradio.dscdma.dsp.frontend import stft
from gnuradio.dscdma.dsp.frontend.stft_kernels import Scratch, new_scratch
from gnuradio.dscdma.dsp.frontend.waveform import waveform_for
from gnuradio.dscdma.dsp.simulation.jammers import JAMMERS
from gnuradio.dscdma.dsp.workers import complete
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter
from support.signals import noise

WAVEFORM, TILE = waveform_for("gold5:3", 2e6), 4096


def jammed(count, rate=2e6):
    rng, times = np.random.default_rng(0), np.arange(count) / rate
    jammers = JAMMERS["five tones"](times, rng) + JAMMERS["2 MHz sweep every 1 ms"](times, rng)
    return (np.linspace(0.5, 2, count) * noise(rng, count) + 20 * jammers).astype(np.complex64)


def plainly_excised(samples, size):
    """The cleaned samples, and the share of the middle tile's bins that is kept."""
    taper, hop = np.sin(np.pi * np.arange(size) / size) ** 2, size // 4
    powers = abs(np.fft.fft(samples.reshape(-1, size) * taper)) ** 2
    bands = np.sort(powers.reshape(3, -1, 8, size // 8).swapaxes(1, 2).reshape(3, 8, -1))
    levels = bands[..., int(0.3 * bands.shape[2])] / -np.log(0.7)
    levels = maximum_filter(levels, (3, 5), mode=("nearest", "wrap"))
    padded = np.pad(samples.astype(complex), size // 2)
    spectra = np.fft.fft(sliding_window_view(padded, size)[:-1:hop] * taper)
    excess = abs(spectra) ** 2 / levels.repeat(TILE // hop, 0).repeat(size // 8, 1)
    cross, alone = [[0, 1, 0], [1, 0, 1], [0, 1, 0]], 4 if size <= 31 else 12
    near = np.pad(np.pad(excess, ((1, 1), (0, 0))), ((0, 0), (1, 1)), mode="wrap")
    near = maximum_filter(near, footprint=cross)[1:-1, 1:-1]
    weights = np.minimum(np.where(near > 3 * alone, 1.5, alone) / excess, 1) ** 1.5
    for number, frame in enumerate(np.fft.ifft(spectra * (1 - weights)) * taper / 1.5):
        padded[number * hop :][:size] -= frame
    return padded[size // 2 : -size // 2], weights[TILE // hop : 2 * TILE // hop].mean()


@pytest.mark.parametrize("is_whole", [False, True])
@pytest.mark.parametrize("size", [32, 64, 256, 512, 2048])
def test_excision_is_that_of_plain_numpy(size, is_whole, monkeypatch):
    monkeypatch.setattr(stft, "_LEAST_PROMINENCE", 0)
    samples = jammed(3 * TILE)
    expected, kept = plainly_excised(samples, size)
    cleaned = complete(stft.Stft(WAVEFORM).excise(stft.Stretch(samples), size, 0.0, is_whole))
    part = slice(0, -size) if is_whole else slice(TILE, 2 * TILE)
    error = np.linalg.norm((cleaned.samples - expected)[part])
    assert error < 0.01 * np.linalg.norm((samples - expected)[part])
    assert cleaned.blanked == pytest.approx(1 - kept, abs=1e-3)


@pytest.mark.parametrize("code, rate", [([1, 1, -1, 1], 1.8e6), ("gold5:3", 2e6), ("gps:1", 20e6)])
def test_every_window_stays_within_its_scratch_memory_and_reads_nothing_left_there(
    code, rate, monkeypatch
):
    wide = []

    def guarded(tile):
        scratch = new_scratch(tile)
        parts = scratch.columns, scratch.spectra, scratch.powers, scratch.levels, scratch.spare
        wide.extend(np.full(2 * len(part), np.nan, np.float32) for part in parts)
        return Scratch(*(each[: len(each) // 2] for each in wide), scratch.means)

    plain = stft.Stft(waveform_for(code, rate))
    monkeypatch.setattr(stft, "new_scratch", guarded)
    monkeypatch.setattr(stft, "_LARGEST_SHARED", 0)
    watched, stretch = (
        stft.Stft(waveform_for(code, rate)),
        stft.Stretch(jammed(3 * plain.tile, rate)),
    )
    for size in plain.windows:
        assert complete(watched.judge(stretch, size)) == complete(plain.judge(stretch, size))
        for is_whole in (False, True):
            one, other = (
                complete(s.excise(stretch, size, 0.0, is_whole)) for s in (watched, plain)
            )
            assert np.array_equal(one.samples, other.samples)
        assert all(np.isnan(each[len(each) // 2 :]).all() for each in wide)
        for each in wide:
            each[:] = np.nan


@pytest.mark.parametrize("size, name", [(16, "pulses, 10 % of every 300 µs"), (2048, "five tones")])
def test_the_gain_that_is_foretold_is_the_one_that_a_correlator_gets(size, name):
    rng, work = np.random.default_rng(0), stft.Stft(WAVEFORM)
    hiss = noise(rng, 3 * TILE).astype(np.complex64)
    jammer = 10 * JAMMERS[name](np.arange(3 * TILE) / 2e6, rng).astype(np.complex64)
    stretch = stft.Stretch(hiss + jammer)
    gain, clean = (complete(work.judge(each, size)) for each in (stretch, stft.Stretch(hiss)))
    cleaned = complete(work.excise(stretch, size, 0.9 * gain.snr_ratio, False)).samples
    own, before, after = (
        np.convolve(samples[TILE : 2 * TILE], WAVEFORM.matched_filter[0])
        for samples in (hiss, stretch.samples, cleaned)
    )
    # The noise stands for a weak signal. Before, all of it is there.
    kept = abs(np.vdot(own, after) / np.vdot(own, own))
    assert gain.snr_ratio == pytest.approx(kept**2 * before.var() / after.var(), rel=0.15)
    assert gain.quality / clean.quality == pytest.approx(
        kept**2 * own.var() / after.var(), rel=0.15
    )
    assert gain.prominence > 0.85 and clean.prominence < 0.01
    assert clean.snr_ratio == pytest.approx(1, abs=0.05)
    assert complete(work.excise(stretch, size, 1.1 * gain.snr_ratio, False)) is stretch
