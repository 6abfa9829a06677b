import numpy as np
import pytest
from gnuradio.dscdma.dsp.kernels import fft
from gnuradio.dscdma.dsp.kernels.krylov import orthonormal_basis
from gnuradio.dscdma.dsp.kernels.matrices import add_outer_products, mirror, multiply, zero_matrix
from gnuradio.dscdma.dsp.kernels.quantiles import nth_smallest
from gnuradio.dscdma.dsp.kernels.vectors import from_planar, to_planar
from support.kernels import kernel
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


@kernel
def transform(points, plan, is_inverse):
    if is_inverse:
        fft.inverse(points, plan)
    else:
        fft.forward(points, plan)


@pytest.mark.parametrize("size", [2, 8, 64, 2048])
def test_the_fft_matches_numpy_in_every_lane(size):
    signals, plan = noise(np.random.default_rng(size), size, 16), fft.plan_for(size)
    points = np.stack([signals.real, signals.imag], axis=1).astype(np.float32)
    for is_inverse, expected in enumerate([np.fft.fft(signals, axis=0)[plan.bins], size * signals]):
        transform(points, plan, bool(is_inverse))
        np.testing.assert_allclose(points[:, 0] + 1j * points[:, 1], expected, atol=2e-6 * size)


@kernel
def order_statistic(powers, rank):
    return nth_smallest(powers, rank)


@pytest.mark.parametrize("count", [1, 15, 16, 100])
def test_order_statistics_match_sorting(count):
    powers = (10 ** np.random.default_rng(count).uniform(-30, 30, count)).astype(np.float32)
    powers[1::7], powers[2::9] = 0, powers[0]
    found = [order_statistic(powers, rank) for rank in range(count)]
    np.testing.assert_allclose(found, np.sort(powers), rtol=1e-3)


@kernel
def krylov_basis(basis, matrix, rows, start):
    add_outer_products(matrix, 0.0, 1.0, rows)
    mirror(matrix)
    orthonormal_basis(basis, matrix, start)


@pytest.mark.parametrize("weakest", [1e-1, 1e-2])
def test_the_krylov_basis_is_orthonormal_and_has_no_column_of_rounding_errors(weakest):
    rows = noise(np.random.default_rng(0), 3, 31) * [[1], [weakest**0.5], [weakest]]
    planar, start = to_planar(np.zeros((8, 31)), 2), to_planar(rows.sum(0), 2)
    krylov_basis(planar, zero_matrix(31, 2), to_planar(rows, 2), start)
    basis = from_planar(planar, 31)
    np.testing.assert_allclose(basis[:3] @ basis[:3].conj().T, np.eye(3), atol=1e-5)
    assert not basis[4:].any()
