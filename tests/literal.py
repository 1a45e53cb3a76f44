"""The model, loop by loop, as a researcher would first write it. It shares no code with pilotlab.

The tests compare the product with it, and the speed benchmark uses it as the baseline.
"""

import numpy as np
from scipy.optimize import nnls

PAPER = {
    "antennas": 128,
    "radius_m": 10.0,
    "pathloss_exponent": 2.5,
    "uplink_noise": 1e-3,
    "downlink_noise": 1e-4,
}


def pinv(matrix):
    return np.linalg.pinv(matrix, rcond=1e-11)


def gaussian(rng, rows, columns):
    return (rng.normal(size=(rows, columns)) + 1j * rng.normal(size=(rows, columns))) / np.sqrt(2)


def seven_cell_gains(rng, K, radius, exponent):
    """g[station, user] for one drop of the 7-cell wrap-around layout."""
    turns = np.exp(1j * np.pi / 3 * np.arange(6))
    stations = np.sqrt(3) * radius * np.append(0, turns)
    images = np.sqrt(3) * radius * np.append(0, (2 + turns[1]) * turns)
    users = []
    for station in stations:
        for _ in range(K):
            while True:
                x, y = rng.uniform(-radius, radius, 2)
                if abs(x) <= np.sqrt(3) / 2 * radius and abs(y) <= radius - abs(x) / np.sqrt(3):
                    break
            users.append(station + x + 1j * y)
    lines = np.array(users)[None, :, None] - stations[:, None, None] - images
    return np.abs(lines).min(axis=-1) ** -exponent


def fit_gains(P, Y, noise):
    """Equation (8): least squares on the sample covariance, with D = [vec(p·pᴴ)]."""
    Q, M = Y.shape
    D = (P[:, None, :] * P.conj()[None, :, :]).reshape(Q * Q, -1)
    target = (Y @ Y.conj().T / M / noise - np.eye(Q)).ravel()
    stacked = np.vstack([D.real, D.imag]), np.concatenate([target.real, target.imag])
    return noise * nnls(*stacked, maxiter=100 * P.shape[1])[0]


def likelihood_gains(P, Y, noise):
    Q, M = Y.shape
    S = Y @ Y.conj().T / M
    g = np.maximum(fit_gains(P, Y, noise), 1e-3 * noise)
    for _ in range(30):
        W = np.linalg.solve(P @ np.diag(g) @ P.conj().T + noise * np.eye(Q), P)
        g = g * np.diag(W.conj().T @ S @ W).real / np.diag(P.conj().T @ W).real
    return g


def apply_floor(g, own, noise):
    g = g.copy()
    for n in range(len(g)):
        if g[n] < 1e-3 * noise:
            g[n] = 1e-3 * noise if n in own else 0
    return g


def nulling_estimate(P, Y, own, g, beta, noise, independent=False):
    """Ĥᵃ of equation (11)."""
    Q, N = P.shape
    a = list(own)
    for n in sorted(range(N), key=lambda n: -g[n]):
        if n not in own and g[n] > 0 and len(a) < Q:
            if independent and np.linalg.matrix_rank(P[:, [*a, n]], tol=1e-10) == len(a):
                continue
            a.append(n)
    b = [n for n in range(N) if n not in a]
    Pa, Ga, Pb, Gb = P[:, a], np.diag(g[a]), P[:, b], np.diag(g[b])
    R = Pa @ Ga @ Pa.conj().T + beta * Pb @ Gb @ Pb.conj().T + noise * np.eye(Q)
    return Ga @ Pa.conj().T @ np.linalg.solve(R, Y)


def beams(scheme, P, Y, own, up, down, beta=0.0, gains=fit_gains, independent=False):
    """One station's unit-norm beams, M×K."""
    if scheme == "mr":
        V = (pinv(P[:, own]) @ Y).conj().T
    elif scheme == "local_zf":
        V = pinv(pinv(P[:, own]) @ Y)
    elif scheme == "full_pilot_zf":
        V = pinv(Y) @ P[:, own]
    elif scheme == "nulling_zf":
        g = apply_floor(gains(P, Y, up), own, up)
        V = pinv(nulling_estimate(P, Y, own, g, beta, up, independent))[:, : len(own)]
    else:
        G = np.diag(apply_floor(gains(P, Y, up), own, up))
        estimator = G @ P.conj().T @ np.linalg.inv(P @ G @ P.conj().T + up * np.eye(len(P)))
        H, errors = estimator @ Y, np.diag(G - estimator @ P @ G).real
        A, e = {
            "multicell_mmse": (H, errors.sum()),
            "single_cell_mmse": (H[own], errors[own].sum() + np.delete(np.diag(G), own).sum()),
            "partial_mmse": (H[own], errors[own].sum()),
            "rzf": (H[own], 0),
        }[scheme]
        V = np.linalg.solve(A.conj().T @ A + (e + down) * np.eye(Y.shape[1]), H[own].conj().T)
    return V / np.linalg.norm(V, axis=0)


def sinr(H, V, down):
    """SINR[cell, user] from each station's channels H[i] (N×M) and beams V[i] (M×K)."""
    J, K = len(V), V[0].shape[1]
    delivered = np.hstack([np.abs(H[i] @ V[i]) ** 2 for i in range(J)])  # user × beam
    signal = np.diag(delivered).copy()
    np.fill_diagonal(delivered, 0)
    return (signal / (delivered.sum(axis=1) + down)).reshape(J, K)


def rates(book, scheme, K, beta, drops, seed, **settings):
    """Effective rates (drop, cell, user) in the 7-cell network."""
    M, radius, exponent, up, down = (PAPER | settings).values()
    J, Q, codes = book.shape
    rng = np.random.default_rng(seed)
    out = np.empty((drops, J, K))
    for drop in range(drops):
        g = seven_cell_gains(rng, K, radius, exponent)
        P = np.hstack([book[j][:, rng.permutation(codes)[:K]] for j in range(J)])
        H, V = [], []
        for i in range(J):
            H.append(np.sqrt(g[i])[:, None] * gaussian(rng, J * K, M))
            Y = P @ H[i] + np.sqrt(up) * gaussian(rng, Q, M)
            V.append(beams(scheme, P, Y, list(range(i * K, (i + 1) * K)), up, down, beta))
        out[drop] = K / Q * np.log2(1 + sinr(H, V, down))
    return out
