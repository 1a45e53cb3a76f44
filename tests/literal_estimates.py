"""Estimators and their errors, written from their definitions. Channels are rows."""

import numpy as np
from scipy.linalg import toeplitz

import pilotlab


def fixed_map(cells, users, seed=0):
    """A map with as many points as users, so that every drop has the same gains (station, N)."""
    rng = np.random.default_rng(seed)
    cell = np.arange(cells).repeat(users)
    gains = 10 ** rng.uniform(-2.3, -1.1, (cells * users, cells))
    gains[np.arange(len(cell)), cell] = 10 ** rng.uniform(-1, 0, len(cell))
    bearings = rng.uniform(-180, 180, gains.shape)
    return gains.T, np.radians(bearings.T), {"gain": gains, "bearing_deg": bearings}


def in_order(name, cells, symbols, users):
    """P (Q, N), as `assignment="in_order"` sends it."""
    book = pilotlab.codebook(name, cells, symbols, max(symbols, users))
    return np.hstack(book[..., :users])


def exponential(bearing, antennas, factor=0.5):
    row = (factor * np.exp(1j * np.pi * np.sin(bearing))) ** np.arange(antennas)
    return toeplitz(row.conj(), row)


def white_nmse(pilots, gains, noise):
    inverse = np.linalg.inv(pilots * gains @ pilots.conj().T + noise * np.eye(len(pilots)))
    return 1 - gains * np.einsum("qn,qr,rn->n", pilots.conj(), inverse, pilots).real


def linear_nmse(weights, pilots, gains, noise, own):
    """Of the estimates weights·Y of the own users, under any fading with tr R = M·g."""
    leaks = weights @ pilots - np.eye(len(gains))[own]
    return (abs(leaks) ** 2 @ gains + noise * (abs(weights) ** 2).sum(axis=1)) / gains[own]


def _filters(pilots, covariances, noise):
    """Wₙ with ĥₙ = vec(Y)·Wₙ, and Aₙ = E[vec(Y)ᴴ·hₙ]."""
    crosses = [np.kron(p.conj()[:, None], r) for p, r in zip(pilots.T, covariances, strict=True)]
    total = sum(np.kron(p[None], a) for p, a in zip(pilots.T, crosses, strict=True))
    inverse = np.linalg.inv(total + noise * np.eye(len(total)))
    return [(inverse @ cross, cross) for cross in crosses]


def error_covariances(pilots, covariances, noise):
    return covariances - np.array([a.conj().T @ w for w, a in _filters(pilots, covariances, noise)])


def mmse(received, pilots, covariances, training_noise):
    rows = [received.ravel() @ w for w, _ in _filters(pilots, covariances, training_noise)]
    return np.array(rows), error_covariances(pilots, covariances, training_noise).sum(axis=0)


def white_mmse(received, pilots, gains, training_noise, antennas):
    covariance = pilots * gains @ pilots.conj().T + training_noise * np.eye(len(pilots))
    weights = np.linalg.solve(covariance, pilots * gains).conj().T
    errors = gains * white_nmse(pilots, gains, training_noise)
    return weights @ received, errors.sum() * np.eye(antennas)


def element_wise(received, pilots, covariances, training_noise):
    diagonals = covariances.diagonal(0, 1, 2).real.T
    parts = [
        white_mmse(column[:, None], pilots, gains, training_noise, 1)
        for column, gains in zip(received.T, diagonals, strict=True)
    ]
    return np.hstack([rows for rows, _ in parts]), np.diag([error[0, 0] for _, error in parts])
