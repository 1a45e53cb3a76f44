"""The detectors and their error rates, written straight from their formulas."""

import numpy as np
from scipy.optimize import nnls as least_squares


def covariance(received):
    return received @ received.conj().T / received.shape[1]


def matched_filter(received, pilots):
    return np.einsum("qn,qr,rn->n", pilots.conj(), covariance(received), pilots).real


def nnls(received, pilots, training_noise):
    columns = np.einsum("qn,rn->qrn", pilots, pilots.conj()).reshape(-1, pilots.shape[1])
    target = (covariance(received) - training_noise * np.eye(len(pilots))).ravel()
    stacked = (np.concatenate([part.real, part.imag]) for part in (columns, target))
    return least_squares(*stacked, maxiter=100_000)[0]


def ml(received, pilots, training_noise, sweeps=15):
    sample, inverse = covariance(received), np.eye(len(pilots), dtype=complex) / training_noise
    gains = np.zeros(pilots.shape[1])
    for _ in range(sweeps):
        for n, code in enumerate(pilots.T):
            w = inverse @ code
            a, b = (code.conj() @ w).real, (w.conj() @ sample @ w).real
            step = max((b - a) / a**2, -gains[n])
            gains[n] += step
            inverse -= step / (1 + step * a) * np.outer(w, w.conj())
    return gains


def amp(received, pilots, gains, activity):
    symbols, antennas = received.shape
    x = damped_x = np.zeros((len(gains), antennas), complex)
    s, v, tau = 0 * received, activity * gains.sum() / symbols, np.inf
    for step in range(50):
        d = 0.3 if step else 1
        z = received - pilots @ x + v * s
        s = d * z / np.mean(abs(z) ** 2) + (1 - d) * s
        tau = 1 / (d / np.mean(abs(z) ** 2) + (1 - d) / tau)
        damped_x = d * x + (1 - d) * damped_x
        r = damped_x + tau * pilots.conj().T @ s
        a, energy = gains / (gains + tau), (abs(r) ** 2).sum(axis=1)
        ratio = a * energy / tau - antennas * np.log(1 + gains / tau)
        pi = 1 / (1 + np.exp(np.minimum(-ratio, 700)) * (1 - activity) / activity)
        x = (a * pi)[:, None] * r
        v = (
            d * np.sum(a * pi * tau + a**2 * pi * (1 - pi) * energy / antennas) / symbols
            + (1 - d) * v
        )
    return ratio


def error_rates(scores, active):
    """Return the miss rate and the false-alarm rate at every threshold."""
    thresholds = np.append(np.unique(scores), np.inf)
    misses = np.sort(scores[active]).searchsorted(thresholds) / active.sum()
    idle = np.sort(scores[~active])
    return misses, (len(idle) - idle.searchsorted(thresholds)) / len(idle)
