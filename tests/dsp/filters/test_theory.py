"""The paper's theory, as seeded properties of the compiled filters."""

import numpy as np
from gnuradio import dscdma
from gnuradio.dscdma.dsp.kernels.vectors import from_planar
from hypothesis import given
from hypothesis import strategies as st
from support.signals import noise

seeds, lengths, ranks = st.integers(0, 2**32), st.integers(8, 40), st.integers(1, 5)
WARM_UP = 200


def coloured_problem(seed, length):
    """Noiseless data, and the system behind it."""
    rng = np.random.default_rng(seed)
    u, system = (
        noise(rng, WARM_UP + 2, length) * rng.uniform(0.4, 1, length),
        noise(rng, length) / length,
    )
    return rng, u, u @ system.conj(), system


def with_fixed_basis(u, d, **options):
    adaptive = dscdma.KrrApsp(
        np.zeros(u.shape[1]), variant="paper", refresh=WARM_UP, forgetting=1, **options
    )
    adaptive.process(u, d)
    adaptive.configure(refresh=10**9)
    return adaptive, from_planar(adaptive._state.space.basis, u.shape[1]).T.astype(complex)


@given(seeds, lengths, ranks)
def test_basis_is_orthonormal_and_spans_the_krylov_space(seed, length, rank):
    _, u, d, _ = coloured_problem(seed, length)
    _, S = with_fixed_basis(u, d, rank=rank)
    np.testing.assert_allclose(S.conj().T @ S, np.eye(rank), atol=1e-4)
    v = u.T @ d.conj()
    for j in range(rank):
        v /= np.linalg.norm(v)
        assert np.linalg.norm(v - S @ (S.conj().T @ v)) < 1e-4
        assert np.vdot(S[:, j], v).real > 0, "the basis must keep its signs"
        v = u.T @ (u.conj() @ v)


def test_missing_dimensions_are_zero_columns():
    code, d = dscdma.spreading_code("gold5:3"), dscdma.training_symbols(0, WARM_UP + 2)
    _, S = with_fixed_basis(np.outer(d, code), d)
    np.testing.assert_allclose(S[:, 0], code, atol=1e-6)
    assert not S[:, 1:].any()


@given(seeds, lengths, ranks, st.integers(1, 8))
def test_extrapolation_is_at_least_one(seed, length, rank, q):
    rng, u, d, _ = coloured_problem(seed, length)
    adaptive, S = with_fixed_basis(u, d, rank=rank, projections=q, error_bound=0, step=0)
    u, d = noise(rng, q, length), noise(rng, q)
    adaptive.process(u[:-1], d[:-1])
    adaptive.configure(step=1)
    before = adaptive.taps
    adaptive.process(u[-1:], d[-1:])
    reduced = u @ S.conj()
    f = np.mean(reduced.T * (d - u @ before.conj()).conj() / (2 * np.sum(abs(reduced) ** 2, 1)), 1)
    extrapolation = np.vdot(S @ f, adaptive.taps - before) / np.vdot(f, f)
    assert extrapolation.real > 1 - 1e-3 and abs(extrapolation.imag) < 1e-3 * extrapolation.real


@given(
    seeds,
    lengths,
    ranks,
    st.integers(1, 6),
    st.integers(1, 3),
    st.floats(0.01, 1.99),
    st.floats(0, 0.1),
)
def test_monotone_approximation_on_consistent_data(seed, length, rank, q, r, step, bound):
    rng, u, d, _ = coloured_problem(seed, length)
    adaptive, S = with_fixed_basis(
        u, d, rank=rank, projections=q, order=r, error_bound=bound, step=0
    )
    target, u = S @ (3 + noise(rng, rank)), noise(rng, 40, length)
    adaptive.process(u[:10], u[:10] @ target.conj())
    adaptive.configure(step=step)
    distances = []
    for row in u[10:, None]:
        distances.append(np.linalg.norm(adaptive.taps - target))
        adaptive.process(row, row @ target.conj())
    assert np.diff(distances).max() < 1e-5 and distances[-1] < distances[0]


@given(seeds, lengths, ranks, st.floats(0.01, 2))
def test_simplest_case_is_nlms_with_half_the_step(seed, length, rank, step):
    rng, u, d, _ = coloured_problem(seed, length)
    adaptive, S = with_fixed_basis(u, d, rank=rank, projections=1, error_bound=0, step=step)
    u, d = noise(rng, 30, length), noise(rng, 30)
    expected = dscdma.Nlms(S.conj().T @ adaptive.taps, step=step / 2).process(u @ S.conj(), d)
    np.testing.assert_allclose(adaptive.process(u, d), expected, atol=2e-3, rtol=2e-3)


def cgrrf_taps(u, d, rank):
    adaptive = dscdma.Cgrrf(np.zeros(u.shape[1]), rank=rank, refresh=WARM_UP, forgetting=1)
    adaptive.process(u, d)
    return adaptive.taps


@given(seeds, lengths)
def test_full_rank_cgrrf_is_the_wiener_solution(seed, length):
    rng, u, d, _ = coloured_problem(seed, length)
    d = d + 0.3 * noise(rng, len(d))
    np.testing.assert_allclose(
        cgrrf_taps(u, d, length), np.linalg.solve(u.T @ u.conj(), u.T @ d.conj()), atol=1e-5
    )


@given(seeds, lengths, ranks)
def test_conjugate_gradient_error_bound(seed, length, rank):
    _, u, d, system = coloured_problem(seed, length)
    root = np.sqrt(np.linalg.cond(u.T @ u.conj()))
    error = np.linalg.norm(u @ (cgrrf_taps(u, d, rank) - system).conj())
    assert error <= 2 * ((root - 1) / (root + 1)) ** rank * np.linalg.norm(d)
