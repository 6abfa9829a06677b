import numpy as np
import pytest
from gnuradio.dscdma.dsp.kernels.jit import kernel
from gnuradio.dscdma.dsp.kernels.matrices import add_outer_products, mirror, multiply, zero_matrix
from gnuradio.dscdma.dsp.kernels.vectors import from_planar, to_planar
from support.signals import noise


@kernel
def covariance_times(product, matrix, rows, vector):
    add_outer_products(matrix, 0.0, 2.0, rows[:3])
    add_outer_products(matrix, 0.5, 1.0, rows[3:])
    mirror(matrix)
    multiply(product, matrix, vector)


@pytest.mark.parametrize("planes", [1, 2])
@pytest.mark.parametrize("length", [1, 15, 16, 31, 33, 48, 127, 511])
def test_packed_covariance_matches_numpy(length, planes):
    rows = noise(np.random.default_rng(length), 8, length)
    vector, *rows = rows if planes == 2 else rows.real
    rows, product = np.array(rows), to_planar(vector, planes)
    covariance_times(
        product, zero_matrix(length, planes), to_planar(rows, planes), to_planar(vector, planes)
    )
    expected = rows.T @ rows.conj() @ vector
    np.testing.assert_allclose(
        from_planar(product, length), expected, atol=2e-6 * np.abs(expected).max()
    )
