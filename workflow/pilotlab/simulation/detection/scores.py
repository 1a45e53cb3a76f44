"""The detectors' formulas. Each takes codes P (Q, N) of norm one, and gives scores (…, N)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pilotlab.model.array_types import Complex, Real, adjoint, power
from pilotlab.numerics import kernels

MAX_NNLS_CODES = 4096  # its normal equations have this size squared
AMP_STEPS, _AMP_DAMPING = 50, 0.95
_VALUES_AT_ONCE = 1_000_000
# Of the received power. With less noise than this, rounding would decide the fit.
LEAST_NOISE = 1e-10


@dataclass(frozen=True, eq=False)
class PoolCodes:
    """The codes of all devices, cell after cell."""

    rows: Complex  # (N, Q)

    @cached_property
    def overlaps(self) -> Real:
        return power(self.rows.conj() @ self.rows.T)

    def spans(self, values_each: int) -> Iterator[slice]:
        """Cut the codes into parts whose products stay small."""
        size = max(_VALUES_AT_ONCE // values_each, 1)
        return (slice(first, first + size) for first in range(0, len(self.rows), size))


def _narrowed(received: Complex) -> Complex:
    """Return R with R·Rᴴ = Y·Yᴴ. It has at most Q columns, and ends in a triangle of zeros."""
    upper = np.linalg.qr(adjoint(received[..., ::-1, :]), mode="r")
    return adjoint(np.asarray(upper))[..., ::-1, :]


def matched_filter(codes: PoolCodes, received: Complex, antennas: int) -> Real:
    """Return pᴴ·S·p, with S = Y·Yᴴ/M."""
    *stations, symbols, columns = received.shape
    rows = adjoint(_narrowed(received) if columns > symbols else received).reshape(-1, symbols)
    parts = (
        power(rows @ codes.rows[span].T).reshape(*stations, min(symbols, columns), -1).sum(axis=-2)
        for span in codes.spans(len(rows))
    )
    return np.asarray(np.concatenate([*parts], axis=-1) / antennas)


def nnls(codes: PoolCodes, received: Complex, antennas: int, noise: float) -> Real:
    """Return the ĝ ≥ 0 that minimises ‖S − σ²·I − P·diag(ĝ)·Pᴴ‖_F."""
    excess = matched_filter(codes, received, antennas) - noise
    flat = excess.reshape(1, -1, excess.shape[-1])
    fit = kernels.nnls.solve(codes.overlaps[None], flat, np.ones(flat.shape[1:], bool))
    return fit.reshape(excess.shape)


def ml(codes: PoolCodes, received: Complex, antennas: int, noise: float) -> Real:
    """Return ĝ ≥ 0 at a local maximum of the likelihood. The loudest codes go first."""
    roots = _narrowed(received).reshape(-1, received.shape[-2], min(received.shape[-2:]))
    orders = np.argsort(-matched_filter(codes, roots, antennas), kind="stable")
    noises = np.maximum(noise, LEAST_NOISE * power(roots).sum(axis=(1, 2)) / antennas)[:, None]
    scaled = roots / np.sqrt(antennas * noises[..., None])
    gains = noises * kernels.coordinate_descent.fit_gains(codes.rows, scaled, orders)
    return np.asarray(gains.reshape(*received.shape[:-2], -1))


def amp(
    codes: PoolCodes,
    received: Complex,
    antennas: int,
    gains: Real,
    activity: float,
    together: Callable[[Real], Real],
) -> Real:
    """Return the log-likelihood ratios of approximate message passing, after Liu and Yu (2018).

    Every step stays in the row space of Y, so at most Q columns are needed. Access points
    that detect `together` take their beliefs from the sum of their ratios.
    """
    from scipy.special import expit, logit

    signal = _narrowed(received) if received.shape[-1] > received.shape[-2] else received
    *stations, symbols, columns = signal.shape
    channels = np.zeros((*stations, len(codes.rows), columns), complex)
    residual, ratios = signal, np.empty(gains.shape)
    for step in range(AMP_STEPS):
        noise = power(residual).sum(axis=(-2, -1))[..., None] / (symbols * antennas) + 1e-300
        explained, slope = np.zeros_like(signal), np.zeros((*stations, columns, columns), complex)
        for span in codes.spans(signal.size // symbols):
            g, rows = gains[..., span], codes.rows[span]
            seen = channels[..., span, :] + rows.conj() @ residual
            share = g / (g + noise)
            ratio = share * power(seen).sum(axis=-1) / noise - antennas * np.log1p(g / noise)
            belief = expit(together(ratio) + logit(activity))
            damping = _AMP_DAMPING if step else 1
            channels[..., span, :] *= 1 - damping
            channels[..., span, :] += (damping * share * belief)[..., None] * seen
            explained += rows.T @ channels[..., span, :]
            slope += (share * belief).sum(axis=-1)[..., None, None] * np.eye(columns)
            slope += adjoint(seen) @ ((share**2 * belief * (1 - belief) / noise)[..., None] * seen)
            ratios[..., span] = ratio
        residual = signal - explained + residual @ slope / symbols
    return ratios
