"""Plain float64 twins of the filters, which read like the paper. The compiled ones must agree."""

import numpy as np
from scipy.linalg import toeplitz as toeplitz_matrix


def krylov_basis(R, p, D):
    S, v, largest = np.zeros((len(p), D), complex), p, 0
    for j in range(min(D, len(p))):
        for _ in range(2):
            v = v - S @ (S.conj().T @ v)
        if np.linalg.norm(v) <= 1e-5 * largest or not v.any():
            break
        S[:, j] = v / np.linalg.norm(v)
        v = R @ S[:, j]
        largest = max(largest, np.linalg.norm(v))
    return S


def estimates(u, d, forgetting, toeplitz):
    """R̂ and p̂ after each symbol."""
    R, p = np.zeros((u.shape[1],) * 2, complex), np.zeros(u.shape[1], complex)
    for u_k, d_k in zip(u, d):
        R = forgetting * R + np.outer(u_k, u_k.conj())
        p = forgetting * p + u_k * np.conj(d_k)
        yield (toeplitz_matrix(R[:, 0]) if toeplitz else R), p


def krr_apsp(
    s,
    u,
    d,
    rank=5,
    projections=5,
    order=1,
    step=0.02,
    error_bound=0.1,
    refresh=10,
    forgetting=0.999,
    weights=None,
    toeplitz=False,
):
    w = np.ones(projections) if weights is None else np.array(weights)
    w, S, h, y = w / w.sum(), None, None, []
    for k, (R, p) in enumerate(estimates(u, d, forgetting, toeplitz)):
        y.append(np.vdot(s if S is None else S @ h, u[k]))
        f, ell = 0, 0
        for w_i, iota in zip(w, range(k, -1, -1)) if S is not None else ():
            past = np.arange(iota, max(iota - order, -1), -1)
            U = S.conj().T @ u[past].T
            e = U.conj().T @ h - np.conj(d[past])
            if np.vdot(e, e).real > error_bound:
                a = U @ e
                c, gap = np.vdot(a, a).real, error_bound - np.vdot(e, e).real
                f, ell = f + w_i * gap * a / (2 * c), ell + w_i * gap**2 / (4 * c)
        if ell:
            h = h + step * ell / np.vdot(f, f).real * f
        if k % refresh == 1 % refresh:
            S = krylov_basis(R, p, rank)
            h = S.conj().T @ s if h is None else h
    return np.array(y)


def cgrrf(s, u, d, rank=5, refresh=10, forgetting=0.999, toeplitz=False):
    h, y = s, []
    for k, (R, p) in enumerate(estimates(u, d, forgetting, toeplitz)):
        y.append(np.vdot(h, u[k]))
        if k % refresh == 1 % refresh:
            h = s.astype(complex)
            v = r = p - R @ h
            solved = 1e-12 * np.vdot(r, r).real
            flat = 0.5 * np.trace(R).real / (k + 1) if toeplitz else 0
            for _ in range(rank):
                curvature, before = np.vdot(v, R @ v).real, np.vdot(r, r).real
                if before <= solved or curvature <= flat * np.vdot(v, v).real:
                    break
                h, r = h + before / curvature * v, r - before / curvature * (R @ v)
                v = r + np.vdot(r, r).real / before * v
    return np.array(y)


def nlms(s, u, d, step=0.05):
    h, y = s, []
    for u_k, d_k in zip(u, d):
        y.append(np.vdot(h, u_k))
        h = h + step * u_k * np.conj(d_k - y[-1]) / np.vdot(u_k, u_k).real
    return np.array(y)


def rls(s, u, d, forgetting=0.999, regularization=1.0):
    h, y = s, []
    for k, (R, p) in enumerate(estimates(u, d, forgetting, False)):
        y.append(np.vdot(h, u[k]))
        pull = regularization * forgetting ** (k + 1)
        h = np.linalg.solve(R + pull * np.eye(len(s)), p + pull * s)
    return np.array(y)
