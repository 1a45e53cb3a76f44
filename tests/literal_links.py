"""Estimates, schemes and bounds with known covariances, block by block. No code of pilotlab's."""

import numpy as np
from scipy.stats import norm


def covariance(fading, bearing_deg, spread_deg, antennas):
    """E[hᴴh] at unit gain."""
    lag = np.pi * (np.arange(antennas) - np.arange(antennas)[:, None])
    theta, s = np.radians(bearing_deg), np.radians(spread_deg)
    if fading == "rayleigh":
        return np.eye(antennas)
    if fading == "small_angle_scattering":
        return np.exp(1j * lag * np.sin(theta) - (lag * s * np.cos(theta)) ** 2 / 2)
    steps = np.linspace(-8, 8, 801)
    return np.exp(1j * lag[..., None] * np.sin(theta + s * steps)) @ norm.pdf(steps) / 50


def kronecker_estimates(P, R, noise, Y):
    """Ĥ (N×M) and each C_n, from Y (Q×M) and the covariances R (N×M×M)."""
    S = sum(np.kron(np.outer(p.conj(), p), R_n) for p, R_n in zip(P.T, R, strict=True))
    S = S + noise * np.eye(len(S))
    A = [np.kron(p.conj()[:, None], R_n) for p, R_n in zip(P.T, R, strict=True)]
    filters = [np.linalg.solve(S, A_n) for A_n in A]
    errors = [R_n - A_n.conj().T @ F for R_n, A_n, F in zip(R, A, filters, strict=True)]
    return np.array([Y.ravel() @ F for F in filters]), np.array(errors)


def beams(scheme, H, C, R, own, noise):
    """One station's unit-norm beams, from its estimates H and their error covariances C."""
    Ho, others = H[own], np.delete(R, own, axis=0)
    if scheme in ("mr", "local_zf"):
        V = Ho.conj().T if scheme == "mr" else np.linalg.pinv(Ho)
    else:
        matrix = {
            "rzf": Ho.conj().T @ Ho,
            "partial_mmse": Ho.conj().T @ Ho + C[own].sum(axis=0),
            "single_cell_mmse": Ho.conj().T @ Ho + C[own].sum(axis=0) + others.sum(axis=0),
            "multicell_mmse": H.conj().T @ H + C.sum(axis=0),
        }[scheme]
        V = np.linalg.solve(matrix + noise * np.eye(len(matrix)), Ho.conj().T)
    return V / np.linalg.norm(V, axis=0)


def uplink_estimate_sinr(H, C, V, own, noise):
    sinr = []
    for n, v in zip(own, V.T, strict=True):
        heard = np.abs(H @ v) ** 2
        rest = (v.conj() @ C.sum(axis=0) @ v).real + noise
        sinr.append(heard[n] / (np.delete(heard, n).sum() + rest))
    return sinr


def hardening(row, n, noise):
    """log₂(1 + SINR) of user n, jackknifed over the blocks of its amplitudes [block, sender]."""

    def plain(blocks):
        coherent = np.abs(blocks[:, n].mean()) ** 2
        return np.log2(1 + coherent / ((np.abs(blocks) ** 2).mean(axis=0).sum() - coherent + noise))

    left_out = np.mean([plain(np.delete(row, block, axis=0)) for block in range(len(row))])
    return max(len(row) * plain(row) - (len(row) - 1) * left_out, 0)


def rates(link, bound, a, estimated_sinr, noise, K, Q, tau):
    """Each user's rate, from a[block, user, beam] and the uplink's SINRs [block, user]."""
    if bound == "best":
        both = [
            rates(link, b, a, estimated_sinr, noise, K, Q, tau) for b in ("hardening", "estimate")
        ]
        return np.max(both, axis=0)
    c, found = 1 - Q / tau, []
    for n in range(a.shape[1]):
        row = a[:, n] if link == "downlink" else a[:, :, n]
        heard, cell = np.abs(row) ** 2, np.arange(a.shape[1]) // K == n // K
        if bound == "none":
            rate = c * np.log2(1 + heard[:, n] / (heard.sum(axis=1) - heard[:, n] + noise)).mean()
        elif bound == "hardening":
            rate = c * hardening(row, n, noise)
        elif link == "uplink":
            rate = c * np.log2(1 + estimated_sinr[:, n]).mean()
        else:
            rest = heard[:, cell].sum(axis=1) - heard[:, n] + heard[:, ~cell].mean(axis=0).sum()
            learning = np.log2(1 + (tau - Q) * row[:, cell].var(axis=0) / noise).sum() / tau
            rate = max(c * np.log2(1 + heard[:, n] / (rest + noise)).mean() - learning, 0)
        found.append(rate)
    return np.array(found)
