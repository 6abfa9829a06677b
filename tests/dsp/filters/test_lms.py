import numpy as np
import pytest
from gnuradio import dscdma

SCENARIO = {"users": [{}, {"amplitude": 2, "delay": 5, "phase": 1}], "snr_db": 10}


def test_it_is_the_textbook_recursion_and_continues_from_a_file(tmp_path):
    x = dscdma.draw(SCENARIO | {"symbols": 300, "modulation": "qpsk"})
    taps, expected = x.signature + 0j, []
    for u, d in zip(x.chips, x.symbols):
        expected.append(np.vdot(taps, u))
        taps = taps + 0.01 * u * np.conj(d - expected[-1])
    lms = dscdma.Lms(x.signature, step=0.01, modulation="qpsk")
    first = lms.process(x.chips[:100], x.symbols[:100])
    lms.save(tmp_path / "lms.npz")
    rest = dscdma.load_filter(tmp_path / "lms.npz").process(x.chips[100:], x.symbols[100:])
    np.testing.assert_allclose(np.r_[first, rest], expected, atol=1e-4)


def test_its_misadjustment_is_half_the_step_times_the_power():
    receivers = [{"algorithm": "lms", "step": 0.02}, {"algorithm": "mmse"}]
    study = SCENARIO | {"symbols": 20_000, "warmup": 3000, "receivers": receivers}
    lms, mmse = (10 ** (row["mse_db"] / 10) for row in dscdma.monte_carlo(study, 2).rows)
    half = 0.02 * (1 + 4 + 31 * 0.2) / 2
    assert lms / mmse - 1 == pytest.approx(half / (1 - half), rel=0.15)


def test_too_large_a_step_is_reported_and_gives_no_nan():
    x = dscdma.draw(SCENARIO)
    with pytest.warns(UserWarning, match="step 1.5 diverged"):
        assert np.isfinite(dscdma.Lms(x.signature, step=1.5).process(x.chips, x.symbols)).all()
