"""Converters whose steps and rails are known, on each side of the limits that the manual gives."""

import numpy as np
import pytest
from gnuradio.dscdma.dsp.diagnosis import level
from gnuradio.dscdma.dsp.diagnosis.findings import Words
from support.captures import tone
from support.signals import cut, noise

NOISE = noise(np.random.default_rng(0), 50_000)


@pytest.mark.parametrize("is_radio", [False, True])
@pytest.mark.parametrize(
    "values, clipped, share",
    [(50_000, 45, 0), (50_000, 60, 1.2e-3), (1000, 8, 0), (1000, 10, 0.01)],
)
def test_clipping_counts_from_a_thousandth_and_a_handful(values, clipped, share, is_radio):
    for samples in (NOISE[: values // 2] / 8, NOISE.real[:values] / 8):
        samples.view(float)[:clipped] = np.resize([127 / 128, -1], clipped)
        assert level.clipped_share(samples, is_radio) == pytest.approx(share)


@pytest.mark.parametrize(
    "levels, rail, counts, clipped",
    [
        (16, 1, (250, 250), 500),
        (16, 1, (150, 250), 250),
        (4, 1, (250, 250), 500),
        (3, 1, (250, 250), 0),  # rectangular chips, and silence
        (18, 0.3, (350, 250), 350),  # at an unknown scale, the pile must be taller
        (16, 0.3, (900, 900), 0),  # and four bits are meant to reach their limits
    ],
)
def test_a_files_rails_are_piles_far_taller_than_the_other_values(levels, rail, counts, clipped):
    values = np.repeat(
        np.linspace(-rail, rail, levels), [counts[0], *[100] * (levels - 2), counts[1]]
    )
    assert level.clipped_share(values) == pytest.approx(clipped / len(values))


def test_an_antenna_is_dead_from_30_db_down_whatever_its_dc():
    gains = 10 ** (np.array([-28.5, 0, -31.5, np.nan]) / 20)
    assert level.dead_antennas(NOISE.reshape(-1, 4) * gains + 5) == [2, 3]


@pytest.mark.parametrize("rate, seconds", [(48e3, 0.17), (2.4e6, 1 / 16), (61e6, 4.3e-3)])
def test_stretches_sample_the_whole_stream_evenly_however_it_is_cut(rate, seconds):
    stretches, numbers = level.Stretches(rate), np.arange(round(3.3 * seconds * rate))
    *whole, rest = [
        s for part in cut(numbers, 0) for s in stretches.push(part)
    ] + stretches.finish()
    stride = whole[0][1]
    assert len(whole) in (2, 3) and stride % 2 and not stretches.finish()
    assert np.array_equal(np.concatenate([*whole, rest]), numbers[::stride])
    assert whole[1][0] / rate == pytest.approx(seconds, rel=0.05)
    stretches, exact = level.Stretches(rate), numbers[: whole[1][0]]
    assert len(stretches.push(exact)) == 1 and not stretches.push(exact[:99]) + stretches.finish()


def wrong_sign(samples):
    """Signed values, read as unsigned."""
    return (samples.view(float) % 2 - 1).view(complex)


@pytest.mark.parametrize(
    "samples, text",
    [
        (np.where(np.arange(50_000) < 750, 1.5e9 + 1.5e9j, NOISE), "absurdly large"),
        (np.where(np.arange(50_000) < 250, np.nan * 1j, NOISE * 2**23), None),
        (wrong_sign(NOISE / 30), "signed"),
        (wrong_sign(NOISE / 3.8), "signed"),
        (wrong_sign(NOISE / 30 + 0.047), "signed"),
        (wrong_sign(NOISE / 100 + 0.022), None),  # mostly DC
        (NOISE / abs(NOISE.view(float)).max(), None),
        (tone(0.01234, 50_000), None),
        (np.sign(NOISE.real) * (1 - abs(NOISE.imag) ** 0.2 / 2).clip(0.3) * 1.05, None),
        (np.full(99, 0.5 - 0.25j), "every sample is 0.5-0.25j"),
    ],
)
def test_only_what_no_radio_gives_is_unusable(samples, text):
    finding = level.unusable(samples.astype(np.complex64), Words())
    assert text in finding.text if text else finding is None


@pytest.mark.parametrize("bits", [7, 8, 12, 24])
@pytest.mark.parametrize("is_real", [False, True])
def test_the_level_is_too_low_under_one_and_a_half_steps_of_a_fine_converter(bits, is_real):
    def judged(steps):
        samples = np.round(steps * (NOISE.real if is_real else NOISE) + 3) / 2 ** (bits - 1)
        return level.too_low(samples.astype(np.complex64), Words())

    # Rounding adds a twelfth of a step's square.
    dbfs = 10 * np.log10((2 - is_real) * (1.37**2 + 1 / 12) / 4 ** (bits - 1))
    assert judged(1.6) is None and (judged(1.37) is None) == (bits < 8)
    assert bits < 8 or f"1.4 of its steps rms, at {max(dbfs, -100):.0f} dBFS" in judged(1.37).text
