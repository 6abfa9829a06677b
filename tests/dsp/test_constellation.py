import subprocess
import sys

import numpy as np
import pytest
from gnuradio.dscdma.dsp.constellation import BPSK, QPSK, constellation
from gnuradio.dscdma.dsp.kernels import slicer

BOTH = pytest.mark.parametrize("alphabet", [BPSK, QPSK], ids=lambda each: each.name)


def noise(count):
    return np.random.default_rng(0).normal(size=2 * count).view(complex)


def test_points_and_names():
    assert constellation("BPSK").points.tolist() == [1, -1]
    assert np.allclose(constellation("qpsk").points * 2**0.5, [1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])
    with pytest.raises(ValueError, match="modulation must be one of bpsk, qpsk"):
        constellation("8psk")
    with pytest.raises(ValueError, match="even number"):
        QPSK.map_bits([0, 1, 1])


@BOTH
def test_decisions_are_the_nearest_points_also_in_kernels(alphabet):
    import numba

    soft, bits = noise(200).astype(np.complex64), alphabet.bits_per_symbol
    nearest = alphabet.points[np.abs(soft[:, None] - alphabet.points).argmin(1)]
    assert np.array_equal(alphabet.decide(soft), nearest)
    assert np.array_equal(alphabet.decide(soft.reshape(4, 50)), nearest.reshape(4, 50))
    compiled = numba.njit(lambda y, b: slicer.decide(y, b))
    assert np.array_equal([compiled(y, bits) for y in soft], nearest)


@BOTH
def test_error_rate_in_gaussian_noise_meets_theory(alphabet):
    bits = np.random.default_rng(1).integers(2, size=100_000 * alphabet.bits_per_symbol)
    sent = alphabet.map_bits(bits)
    soft = sent + noise(len(sent)) / 2
    wrong = np.count_nonzero(alphabet.demap(soft) != bits)
    assert alphabet.bit_errors(soft, sent).sum() == wrong
    assert wrong / len(bits) == pytest.approx(alphabet.ber(4.0), rel=0.05)


def test_symbols_that_do_not_fit_are_named():
    assert BPSK.fits([3, -3, 0, np.nan]) and QPSK.fits([1 + 1j, -1 + 1j]) and QPSK.fits([])
    assert QPSK.misfit(QPSK.points) is None
    assert 'set modulation="qpsk"' in BPSK.misfit(QPSK.points)
    assert 'set modulation="bpsk"' in QPSK.misfit([1, -1])
    assert BPSK.misfit([1, -1, 3]) == "the symbols are not bpsk symbols"
    assert not QPSK.fits([1, 1j, -1, -1j])


def test_needs_no_compiler():
    code = "import sys, gnuradio.dscdma.dsp.constellation; sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, timeout=60)
